//! The lock of a queue: the three-state mutex of Drepper's "Futexes Are Tricky".
//!
//! It is held for a few pointer updates at a time and is never held around user code. It sleeps
//! rather than spins for long, because its holder may have been preempted.

use std::num::NonZeroU32;

use super::{Limit, Spin};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU32};

const FREE: u32 = 0;
const HELD: u32 = 1;
/// Held, and somebody may be asleep. Wrongly set, it costs one needless wake-up call.
const CONTENDED: u32 = 2;

const ANYONE: NonZeroU32 = NonZeroU32::MAX;

/// Only a change away from `FREE` takes the lock, and only `unlock` stores `FREE`. Both acquires
/// pair with the release there.
pub(super) struct QueueLock(AtomicU32);

impl QueueLock {
    pub(super) const fn new() -> Self {
        Self(AtomicU32::new(FREE))
    }

    #[inline]
    pub(super) fn lock(&self) {
        if !self.try_lock() {
            self.lock_contended();
        }
    }

    #[inline]
    pub(super) fn try_lock(&self) -> bool {
        (self.0.compare_exchange(FREE, HELD, Acquire, Relaxed)).is_ok()
    }

    pub(super) fn is_locked(&self) -> bool {
        self.0.load(Relaxed) != FREE
    }

    #[cold]
    fn lock_contended(&self) {
        let take = || !self.is_locked() && self.try_lock();
        let spin = Spin::for_holder(false).sparing_a_busy_host();
        // The diagnostics are not told of these yields, since another queue may be locked.
        if spin.until_with(|| {}, &Limit::NONE, take) {
            return;
        }
        while self.0.swap(CONTENDED, Acquire) != FREE {
            sys::futex_wait(&self.0, CONTENDED, ANYONE, None);
        }
    }

    /// Only the holder may call this.
    #[inline]
    pub(super) fn unlock(&self) {
        if self.0.swap(FREE, Release) == CONTENDED {
            sys::futex_wake(&self.0, 1, ANYONE);
        }
    }
}
