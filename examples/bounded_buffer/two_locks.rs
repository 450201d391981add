//! Counting semaphores, with one lock for the producers and another for the consumers.
//!
//! `empty` and `full` keep the two sides in different slots, so a put and a take can overlap.

use proberen::Semaphore;
use support::Shared;

use crate::Buffer;

pub struct TwoLocks<T> {
    slots: Vec<Shared<Option<T>>>,
    empty: Semaphore,
    full: Semaphore,
    rear: End,
    front: End,
}

/// One side's lock, and the slot that it uses next.
struct End {
    mutex: Semaphore,
    next: Shared<usize>,
}

impl<T> TwoLocks<T> {
    pub fn new(capacity: usize) -> Self {
        let end = || End {
            mutex: Semaphore::fair(1),
            next: Shared::new(0),
        };
        Self {
            slots: (0..capacity).map(|_| Shared::new(None)).collect(),
            empty: Semaphore::fair(capacity),
            full: Semaphore::fair(0),
            rear: end(),
            front: end(),
        }
    }

    /// Swaps `contents` with the next slot at one end. The lock covers the slot as well as its
    /// number, or the other side could be told of a later slot before this one is ready.
    fn exchange(&self, end: &End, contents: Option<T>) -> Option<T> {
        end.mutex.wait();
        let slot = *end.next.get();
        let old = std::mem::replace(&mut *self.slots[slot].get(), contents);
        *end.next.get() = (slot + 1) % self.slots.len();
        end.mutex.signal();
        old
    }
}

impl<T: Send> Buffer<T> for TwoLocks<T> {
    fn put(&self, item: T) {
        self.empty.wait();
        self.exchange(&self.rear, Some(item));
        self.full.signal();
    }

    fn take(&self) -> T {
        self.full.wait();
        let item = self.exchange(&self.front, None);
        self.empty.signal();
        item.expect("`full` counted an item")
    }

    fn blocked(&self) -> usize {
        self.empty.waiting() + self.full.waiting()
    }
}
