//! What a thread sleeps on, and how sleepers are woken together.
//!
//! A thread does not sleep on its own waiter but on a *bell*: one bit of a futex word in a
//! process-wide table. Neighbours in a queue get different bits of one word, so one system call
//! wakes any choice of up to 32 of them. If it took a call for each, the first to wake could take
//! the caller's CPU and leave the rest asleep. Strangers can share a bell, and then wake in vain.

use std::num::NonZeroU32;
use std::panic::{self, AssertUnwindSafe};
use std::task::Waker;
use std::time::Instant;

use arrayvec::ArrayVec;

use super::spin;
use crate::sys::Ordering::{Acquire, Release};
use crate::sys::{self, AtomicU32};

/// Spreads addresses evenly over `0..len`, by Fibonacci hashing.
pub(super) fn spread(address: usize, len: usize) -> usize {
    let hash: u64 = (address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
    ((hash * len as u64) >> 32) as usize
}

/// One bell, or several of the same word.
#[derive(Clone, Copy)]
pub(super) struct Bell {
    index: u32,
    bits: NonZeroU32,
}

impl Bell {
    /// The bell for the waiter with `ticket` in the queue at `address`.
    pub(super) fn new(address: usize, ticket: u64) -> Self {
        let index: u64 = spread(address, sys::BELLS) as u64 + ticket / 32;
        Self {
            index: (index % sys::BELLS as u64) as u32,
            bits: NonZeroU32::new(1 << (ticket % 32)).expect("one bit is set"),
        }
    }

    /// The word, which counts how often its bells have rung.
    fn rings(self) -> &'static AtomicU32 {
        sys::global! {
            static TABLE: [AtomicU32; sys::BELLS] = [const { AtomicU32::new(0) }; sys::BELLS];
        }
        &TABLE[self.index as usize]
    }

    /// Sleeps at most once, and returns whether the deadline passed. It does not sleep through a
    /// ring that follows a change to `should_sleep`.
    pub(super) fn sleep(self, should_sleep: impl Fn() -> bool, deadline: Option<Instant>) -> bool {
        // Acquire pairs with the release in `ring`: either this misses the ring and the futex
        // notices, or `should_sleep` sees the change.
        let rings: u32 = self.rings().load(Acquire);
        should_sleep() && sys::futex_wait(self.rings(), rings, self.bits, deadline)
    }

    fn ring(self) {
        self.rings().fetch_add(1, Release);
        spin::note_wake_up();
        sys::futex_wake(self.rings(), u32::MAX, self.bits);
    }
}

/// What is left to do for a waiter that has been signalled. It does not refer to the waiter.
pub(super) enum Wakeup {
    Thread(Bell),
    Task(Waker),
}

impl Wakeup {
    pub(super) fn deliver(self) {
        match self {
            Self::Thread(bell) => bell.ring(),
            Self::Task(waker) => contain_panic(|| waker.wake()),
        }
    }
}

/// Runs a waker's code, and never unwinds: that would leave other waiters asleep, or lose what a
/// wait has won. The panic hook has reported the panic.
pub(super) fn contain_panic(call: impl FnOnce()) {
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    // A panic's payload can panic too, when it is dropped.
    std::mem::forget(panic::catch_unwind(AssertUnwindSafe(|| drop(outcome))));
}

/// Wake-ups that are put off until a queue is unlocked.
pub(super) struct Wakeups(ArrayVec<Wakeup, 8>);

impl Wakeups {
    #[inline]
    pub(super) const fn new() -> Self {
        Self(ArrayVec::new_const())
    }

    pub(super) fn is_full(&self) -> bool {
        self.0.is_full()
    }

    /// Adds a wake-up. A task's needs room. A thread's is delivered at once if there is none.
    pub(super) fn add(&mut self, wakeup: Wakeup) {
        if let Wakeup::Thread(bell) = wakeup {
            let same_word = self.0.iter_mut().find_map(|earlier| match earlier {
                Wakeup::Thread(earlier) if earlier.index == bell.index => Some(earlier),
                _ => None,
            });
            if let Some(earlier) = same_word {
                earlier.bits |= bell.bits;
                return;
            }
            if self.is_full() {
                return bell.ring();
            }
        }
        self.0.push(wakeup);
    }

    #[inline]
    pub(super) fn deliver(&mut self) {
        if !self.0.is_empty() {
            self.0.drain(..).for_each(Wakeup::deliver);
        }
    }
}
