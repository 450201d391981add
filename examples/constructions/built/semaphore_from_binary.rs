//! A counting semaphore from two binary ones, after Barz.
//!
//! The obvious way, to count below zero and sleep on a second semaphore, is wrong: two Vs can come
//! before either sleeper has lain down, and a binary semaphore remembers only one. Here the gate
//! is open only while the value is positive, and one thread at a time is past it.

use proberen::BinarySemaphore;

use super::Pv;
use crate::var::Var;

pub struct Semaphore {
    mutex: BinarySemaphore,
    gate: BinarySemaphore,
    value: Var,
}

impl Semaphore {
    pub fn new(value: usize) -> Self {
        Self {
            mutex: BinarySemaphore::new(true),
            gate: BinarySemaphore::new(value > 0),
            value: Var::new(value),
        }
    }
}

impl Pv for Semaphore {
    fn p(&self) {
        self.gate.wait();
        self.mutex.wait();
        if self.value.add(-1) > 0 {
            self.gate.signal();
        }
        self.mutex.signal();
    }

    fn v(&self) {
        self.mutex.wait();
        if self.value.add(1) == 1 {
            self.gate.signal();
        }
        self.mutex.signal();
    }
}
