//! Weak reader preference (Courtois, Heymans and Parnas).
//!
//! The first reader in locks the room for all readers, and the last one out unlocks it. The
//! preference is weak because that first reader queues behind any writers who came before.

use proberen::Semaphore;
use support::Shared;

use crate::Solution;

pub struct Weak {
    readers: Shared<usize>,
    mutex: Semaphore,
    room: Semaphore,
}

impl Weak {
    pub fn new() -> Self {
        Self {
            readers: Shared::new(0),
            mutex: Semaphore::fair(1),
            room: Semaphore::fair(1),
        }
    }
}

impl Solution for Weak {
    fn reader(&self, read: &mut dyn FnMut()) {
        self.mutex.wait();
        *self.readers.get() += 1;
        if *self.readers.get() == 1 {
            self.room.wait();
        }
        self.mutex.signal();

        read();

        self.mutex.wait();
        *self.readers.get() -= 1;
        if *self.readers.get() == 0 {
            self.room.signal();
        }
        self.mutex.signal();
    }

    fn writer(&self, write: &mut dyn FnMut()) {
        self.room.wait();
        write();
        self.room.signal();
    }

    fn blocked(&self) -> usize {
        self.mutex.waiting() + self.room.waiting()
    }
}
