//! A Hoare monitor. `signal` runs the waiter at once, with the state as the signaller left it,
//! so an `if` is enough.

use std::collections::VecDeque;

use proberen::{Condition, Monitor};

use crate::Buffer;

pub struct Hoare<T> {
    items: Monitor<VecDeque<T>>,
    not_full: Condition,
    not_empty: Condition,
    capacity: usize,
}

impl<T> Hoare<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            items: Monitor::new(VecDeque::new()),
            not_full: Condition::new(),
            not_empty: Condition::new(),
            capacity,
        }
    }
}

impl<T: Send> Buffer<T> for Hoare<T> {
    fn put(&self, item: T) {
        let mut items = self.items.enter();
        if items.len() == self.capacity {
            self.not_full.wait(&mut items);
        }
        items.push_back(item);
        self.not_empty.signal(&mut items);
    }

    fn take(&self) -> T {
        let mut items = self.items.enter();
        if items.is_empty() {
            self.not_empty.wait(&mut items);
        }
        let item = items.pop_front().expect("nobody came between");
        self.not_full.signal(&mut items);
        item
    }

    fn blocked(&self) -> usize {
        self.not_full.waiting() + self.not_empty.waiting()
    }
}
