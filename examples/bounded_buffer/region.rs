//! A conditional critical region. Each side says what it needs, and nobody signals.

use std::collections::VecDeque;

use proberen::Region;

use crate::Buffer;

pub struct Conditional<T> {
    items: Region<VecDeque<T>>,
    capacity: usize,
}

impl<T> Conditional<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            items: Region::new(VecDeque::new()),
            capacity,
        }
    }
}

impl<T: Send> Buffer<T> for Conditional<T> {
    fn put(&self, item: T) {
        let mut items = self.items.enter_when(|items| items.len() < self.capacity);
        items.push_back(item);
    }

    fn take(&self) -> T {
        let mut items = self.items.enter_when(|items| !items.is_empty());
        items.pop_front().expect("the condition holds on entry")
    }

    fn blocked(&self) -> usize {
        self.items.waiting()
    }
}
