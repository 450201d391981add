//! A Mesa monitor. `notify_one` is only a hint: another thread may get in before the waiter does,
//! so the waiter looks again, in a `while`.

use std::collections::VecDeque;

use proberen::{Condition, Monitor};

use crate::Buffer;

pub struct Mesa<T> {
    items: Monitor<VecDeque<T>>,
    not_full: Condition,
    not_empty: Condition,
    capacity: usize,
}

impl<T> Mesa<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            items: Monitor::new(VecDeque::new()),
            not_full: Condition::new(),
            not_empty: Condition::new(),
            capacity,
        }
    }
}

impl<T: Send> Buffer<T> for Mesa<T> {
    fn put(&self, item: T) {
        let mut items = self.items.enter();
        while items.len() == self.capacity {
            self.not_full.wait(&mut items);
        }
        items.push_back(item);
        self.not_empty.notify_one(&items);
    }

    fn take(&self) -> T {
        let mut items = self.items.enter();
        while items.is_empty() {
            self.not_empty.wait(&mut items);
        }
        let item = items.pop_front().expect("the loop saw an item");
        self.not_full.notify_one(&items);
        item
    }

    fn blocked(&self) -> usize {
        self.not_full.waiting() + self.not_empty.waiting()
    }
}
