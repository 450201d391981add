//! No lock at all (Lamport), for one producer and one consumer.
//!
//! Each counter has one writer, and a stale reading of the other's counter only causes a wait.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use support::clock;

use crate::Buffer;

pub struct Ring {
    slots: Vec<AtomicU64>,
    puts: AtomicU64,
    takes: AtomicU64,
}

impl Ring {
    pub fn new(capacity: usize) -> Self {
        Self {
            slots: (0..capacity).map(|_| AtomicU64::new(0)).collect(),
            puts: AtomicU64::new(0),
            takes: AtomicU64::new(0),
        }
    }

    fn slot(&self, turn: u64) -> &AtomicU64 {
        &self.slots[(turn % self.slots.len() as u64) as usize]
    }
}

impl Buffer<u64> for Ring {
    fn put(&self, item: u64) {
        let puts = self.puts.load(Relaxed);
        // Pairs with the store in `take`: the slot has been read before it is overwritten.
        while puts - self.takes.load(Acquire) == self.slots.len() as u64 {
            clock::sleep(1);
        }
        self.slot(puts).store(item, Relaxed);
        self.puts.store(puts + 1, Release);
    }

    fn take(&self) -> u64 {
        let takes = self.takes.load(Relaxed);
        // Pairs with the store in `put`: the slot has been written before it is read.
        while self.puts.load(Acquire) == takes {
            clock::sleep(1);
        }
        let item = self.slot(takes).load(Relaxed);
        self.takes.store(takes + 1, Release);
        item
    }

    fn blocked(&self) -> usize {
        0 // Both sides poll.
    }
}
