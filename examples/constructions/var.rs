//! The textbooks' shared integer.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A number with no synchronization of its own: even `add` is a load and then a store. If the
/// construction around it is wrong, the result is a failed check and not undefined behaviour.
#[derive(Default)]
pub struct Var(AtomicUsize);

impl Var {
    pub fn new(value: usize) -> Self {
        Self(AtomicUsize::new(value))
    }

    pub fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    pub fn set(&self, value: usize) {
        self.0.store(value, Relaxed);
    }

    /// Returns the new value.
    pub fn add(&self, change: isize) -> usize {
        let value = self.get().strict_add_signed(change);
        self.set(value);
        value
    }
}
