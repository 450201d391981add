//! A split binary semaphore, for one slot.
//!
//! At most one of `empty` and `full` is open, so together they are also the slot's lock.

use proberen::BinarySemaphore;
use support::Shared;

use crate::Buffer;

pub struct Split<T> {
    slot: Shared<Option<T>>,
    empty: BinarySemaphore,
    full: BinarySemaphore,
}

impl<T> Split<T> {
    pub fn new() -> Self {
        Self {
            slot: Shared::new(None),
            empty: BinarySemaphore::new(true),
            full: BinarySemaphore::new(false),
        }
    }
}

impl<T: Send> Buffer<T> for Split<T> {
    fn put(&self, item: T) {
        self.empty.wait();
        *self.slot.get() = Some(item);
        self.full.signal();
    }

    fn take(&self) -> T {
        self.full.wait();
        let item = self.slot.get().take();
        self.empty.signal();
        item.expect("`full` was open")
    }

    fn blocked(&self) -> usize {
        self.empty.waiting() + self.full.waiting()
    }
}
