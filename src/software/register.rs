//! The shared variables of the papers: things that can only be read and written.
//!
//! Every write releases and every read acquires, which is what carries the guarded data from one
//! holder to the next. What that does not give is a write staying ahead of a later read of
//! another variable. That takes a `SeqCst` fence, which pairs with the fences of the other seats.

use crate::sys::Ordering::{Acquire, Release, SeqCst};
use crate::sys::{AtomicUsize, RacingStore};

/// A number, at first 0.
pub(super) struct Register(AtomicUsize);

impl Register {
    pub(super) const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    #[inline]
    pub(super) fn get(&self) -> usize {
        self.0.load(Acquire)
    }

    #[inline]
    pub(super) fn set(&self, value: usize) {
        self.0.store(value, Release);
    }

    /// The same store, for a register on which seats wait while several others write it.
    #[inline]
    pub(super) fn set_racing(&self, value: usize) {
        self.0.racing_store(value, Release);
    }
}

/// A truth value, at first false.
pub(super) struct Flag(Register);

impl Flag {
    pub(super) const fn new() -> Self {
        Self(Register::new())
    }

    #[inline]
    pub(super) fn get(&self) -> bool {
        self.0.get() != 0
    }

    #[inline]
    pub(super) fn set(&self, value: bool) {
        self.0.set(value.into());
    }
}

/// A number, at first 0, with the memory that the papers assume: all seats see all accesses to such
/// registers in one order. It is for algorithms whose exclusion or bound on overtaking leans on many
/// of those orders, and it costs about as much as a fence after every write.
pub(super) struct SequentialRegister(AtomicUsize);

impl SequentialRegister {
    pub(super) const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    #[inline]
    pub(super) fn get(&self) -> usize {
        self.0.load(SeqCst)
    }

    #[inline]
    pub(super) fn set(&self, value: usize) {
        self.0.store(value, SeqCst);
    }
}

/// The seats of `N` other than `me`.
#[inline]
pub(super) fn others<const N: usize>(me: usize) -> impl Iterator<Item = usize> {
    (0..N).filter(move |&seat| seat != me)
}
