//! A Mesa monitor that notifies only when the buffer stops being empty, or stops being full.
//!
//! That is enough for one producer and one consumer. With two consumers asleep, a second item can
//! arrive before the first is taken, and then nobody is told of it. Waking all of them mends that.

use std::collections::VecDeque;

use proberen::{Condition, Monitor, MonitorGuard};

use crate::Buffer;

type Inside<'a, T> = MonitorGuard<'a, VecDeque<T>>;

#[derive(Clone, Copy)]
pub enum Wake {
    One,
    All,
}

pub struct Transitions<T> {
    wake: Wake,
    capacity: usize,
    items: Monitor<VecDeque<T>>,
    no_longer_empty: Condition,
    no_longer_full: Condition,
}

impl<T> Transitions<T> {
    pub fn new(capacity: usize, wake: Wake) -> Self {
        Self {
            wake,
            capacity,
            items: Monitor::default(),
            no_longer_empty: Condition::new(),
            no_longer_full: Condition::new(),
        }
    }

    /// Puts items with no take between them, as happens whenever a producer gets back into the
    /// monitor ahead of the consumer that it woke.
    pub fn put_in_a_row(&self, row: impl IntoIterator<Item = T>) {
        let mut items = self.items.enter();
        for item in row {
            self.no_longer_full
                .wait_while(&mut items, |items| items.len() == self.capacity);
            items.push_back(item);
            if items.len() == 1 {
                self.notify(&self.no_longer_empty, &items);
            }
        }
    }

    /// Wakes the consumers that were forgotten, and returns how many items they had left lying.
    pub fn rescue(&self) -> usize {
        let items = self.items.enter();
        self.no_longer_empty.notify_all(&items);
        items.len()
    }

    fn notify(&self, condition: &Condition, items: &Inside<T>) {
        match self.wake {
            Wake::One => _ = condition.notify_one(items),
            Wake::All => _ = condition.notify_all(items),
        }
    }
}

impl<T: Send> Buffer<T> for Transitions<T> {
    fn put(&self, item: T) {
        self.put_in_a_row([item]);
    }

    fn take(&self) -> T {
        let mut items = self.items.enter();
        self.no_longer_empty
            .wait_while(&mut items, |items| items.is_empty());
        if items.len() == self.capacity {
            self.notify(&self.no_longer_full, &items);
        }
        items.pop_front().expect("the wait saw an item")
    }

    fn blocked(&self) -> usize {
        self.no_longer_empty.waiting() + self.no_longer_full.waiting()
    }
}
