//! Strong reader preference: the weak solution, with a gate that lets one writer through at a time.
//!
//! While a writer writes, the others wait at the gate. So only a reader can be next for the room.

use proberen::Semaphore;

use crate::Solution;
use crate::weak::Weak;

pub struct Strong {
    weak: Weak,
    gate: Semaphore,
}

impl Strong {
    pub fn new() -> Self {
        Self {
            weak: Weak::new(),
            gate: Semaphore::fair(1),
        }
    }
}

impl Solution for Strong {
    fn reader(&self, read: &mut dyn FnMut()) {
        self.weak.reader(read);
    }

    fn writer(&self, write: &mut dyn FnMut()) {
        self.gate.wait();
        self.weak.writer(write);
        self.gate.signal();
    }

    fn blocked(&self) -> usize {
        self.weak.blocked() + self.gate.waiting()
    }
}
