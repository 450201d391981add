//! Counting semaphores (Dijkstra): one counts empty slots, one full slots, and a third is a lock.
//!
//! The order of the two waits matters. Whoever waits for a slot while holding `mutex` waits for ever.

use std::collections::VecDeque;

use proberen::Semaphore;
use support::Shared;

use crate::Buffer;

pub struct Semaphores<T> {
    items: Shared<VecDeque<T>>,
    empty: Semaphore,
    full: Semaphore,
    mutex: Semaphore,
}

impl<T> Semaphores<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            items: Shared::new(VecDeque::new()),
            empty: Semaphore::fair(capacity),
            full: Semaphore::fair(0),
            mutex: Semaphore::fair(1),
        }
    }
}

impl<T: Send> Buffer<T> for Semaphores<T> {
    fn put(&self, item: T) {
        self.empty.wait();
        self.mutex.wait();
        self.items.get().push_back(item);
        self.mutex.signal();
        self.full.signal();
    }

    fn take(&self) -> T {
        self.full.wait();
        self.mutex.wait();
        let item = self.items.get().pop_front();
        self.mutex.signal();
        self.empty.signal();
        item.expect("`full` counted an item")
    }

    fn blocked(&self) -> usize {
        self.empty.waiting() + self.full.waiting()
    }
}
