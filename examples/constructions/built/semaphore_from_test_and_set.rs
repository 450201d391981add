//! A busy-waiting semaphore from test-and-set. It needs no scheduler, and keeps no order.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread;

use super::Pv;
use crate::var::Var;

pub struct Semaphore {
    locked: AtomicBool,
    value: Var,
}

impl Semaphore {
    pub fn new(value: usize) -> Self {
        let (locked, value) = (AtomicBool::new(false), Var::new(value));
        Self { locked, value }
    }

    fn indivisibly<R>(&self, action: impl FnOnce() -> R) -> R {
        // Test-and-set. It acquires what the last holder released below.
        while self.locked.swap(true, Acquire) {
            thread::yield_now();
        }
        let result = action();
        self.locked.store(false, Release);
        result
    }
}

impl Pv for Semaphore {
    fn p(&self) {
        let take = || (self.value.get() > 0).then(|| self.value.add(-1));
        // The lock is let go between tries, or no V could ever get in.
        while self.indivisibly(take).is_none() {
            thread::yield_now();
        }
    }

    fn v(&self) {
        self.indivisibly(|| self.value.add(1));
    }
}
