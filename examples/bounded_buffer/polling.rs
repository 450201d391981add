//! A lock gives exclusion but no way to wait, so each side looks, lets go and looks again.
//!
//! Waiting with the lock held would keep out the only thread that can end the wait.

use std::collections::VecDeque;

use proberen::Mutex;
use support::clock;

use crate::Buffer;

pub struct Polling<T> {
    items: Mutex<VecDeque<T>>,
    capacity: usize,
}

impl<T> Polling<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            items: Mutex::new(VecDeque::new()),
            capacity,
        }
    }
}

impl<T: Send> Buffer<T> for Polling<T> {
    fn put(&self, item: T) {
        loop {
            let mut items = self.items.lock();
            if items.len() < self.capacity {
                return items.push_back(item);
            }
            drop(items);
            clock::sleep(1);
        }
    }

    fn take(&self) -> T {
        loop {
            if let Some(item) = self.items.lock().pop_front() {
                return item;
            }
            clock::sleep(1);
        }
    }

    fn blocked(&self) -> usize {
        0 // Both sides poll.
    }
}
