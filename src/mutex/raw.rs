//! The mutex: a gate of one unit.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use lock_api::GuardNoSend;

use crate::sys;
use crate::wait::{Gate, Limit, SharedQueue};

/// The raw lock of a [`Mutex`](super::Mutex).
///
/// ```
/// use proberen::{RawMutex, lock_api::RawMutex as _};
///
/// let raw = RawMutex::INIT;
/// let held = raw.lock();
/// assert_eq!((raw.is_locked(), raw.waiting()), (true, 0));
/// // SAFETY: this thread holds the lock.
/// unsafe { raw.unlock(held) };
/// ```
#[repr(transparent)]
pub struct RawMutex(pub(super) Gate<SharedQueue>);

impl RawMutex {
    /// Returns how many threads are in line for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.count_waiting()
    }

    #[inline]
    fn lock_within(&self, limit: Limit<'_>) -> Option<GuardNoSend> {
        (self.0.acquire_within(1, 0, &limit).is_ok()).then(GuardNoSend::new)
    }
}

// SAFETY: the gate has one unit, and whoever takes it is ordered after whoever gave it back.
unsafe impl lock_api::RawMutex for RawMutex {
    const INIT: Self = Self(Gate::new(1));

    type Guard = GuardNoSend;

    #[inline]
    fn lock(&self) -> GuardNoSend {
        self.0.acquire_all();
        GuardNoSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardNoSend> {
        self.0.try_acquire(1).then(GuardNoSend::new)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardNoSend) {
        self.0.release(1);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.free_units() == 0
    }
}

// SAFETY: it gives back the same one unit.
unsafe impl lock_api::RawMutexFair for RawMutex {
    #[inline]
    unsafe fn unlock_fair(&self, _: GuardNoSend) {
        self.0.hand_over(1);
    }
}

// SAFETY: a guard is made only when the unit was taken.
unsafe impl lock_api::RawMutexTimed for RawMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    fn try_lock_for(&self, timeout: Duration) -> Option<GuardNoSend> {
        self.lock_within(timeout.into())
    }

    #[inline]
    fn try_lock_until(&self, deadline: Instant) -> Option<GuardNoSend> {
        self.lock_within(deadline.into())
    }
}

/// How a [`ReentrantMutex`](super::ReentrantMutex) tells threads apart.
///
/// ```
/// use proberen::{RawThreadId, lock_api::GetThreadId};
///
/// let id = || RawThreadId.nonzero_thread_id();
/// assert_ne!(id(), std::thread::spawn(id).join().unwrap());
/// ```
#[derive(Debug)]
pub struct RawThreadId;

// SAFETY: no two threads ever get the same number.
unsafe impl lock_api::GetThreadId for RawThreadId {
    const INIT: Self = Self;

    #[inline]
    fn nonzero_thread_id(&self) -> NonZeroUsize {
        sys::thread_id()
    }
}
