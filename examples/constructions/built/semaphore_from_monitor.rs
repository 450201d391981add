//! A semaphore from a monitor, after Hoare.

use proberen::{Condition, Monitor};

use super::Pv;

pub struct Semaphore {
    value: Monitor<usize>,
    positive: Condition,
}

impl Semaphore {
    pub fn new(value: usize) -> Self {
        let (value, positive) = (Monitor::new(value), Condition::new());
        Self { value, positive }
    }
}

impl Pv for Semaphore {
    fn p(&self) {
        let mut value = self.value.enter();
        // `if` is enough: nobody runs between a signal and the thread that it wakes.
        if *value == 0 {
            self.positive.wait(&mut value);
        }
        *value -= 1;
    }

    fn v(&self) {
        let mut value = self.value.enter();
        *value += 1;
        self.positive.signal(&mut value);
    }
}
