//! The mutexes: gates of one unit.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use lock_api::GuardNoSend;

use super::policy::OneAtATime;
use crate::sys;
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Cause, Gate, Limit, WaitError};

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
pub struct RawMutex {
    pub(super) gate: Gate<OneAtATime>,
    pub(super) tag: Tag,
}

/// The raw lock of a [`FairMutex`](super::FairMutex).
///
/// ```
/// use proberen::{lock_api::Mutex, mutex::RawFairMutex};
///
/// assert_eq!(*Mutex::<RawFairMutex, _>::new(1).lock(), 1);
/// ```
pub struct RawFairMutex {
    gate: Gate<OneAtATime>,
    tag: Tag,
}

/// A raw mutex whose wait takes a limit. Users cannot name it.
///
/// # Safety
///
/// A call that returns `Ok` has taken the lock.
pub unsafe trait RawMutexWithin: lock_api::RawMutex {
    fn lock_within(&self, limit: &Limit<'_>) -> Result<Self::Guard, WaitError>;
}

macro_rules! implement_lock_api {
    ($lock:ident, $gate:expr) => {
        impl $lock {
            /// Returns how many threads are in the queue for the lock.
            #[must_use]
            pub fn waiting(&self) -> usize {
                self.gate.waiting()
            }
        }

        // SAFETY: the gate has one unit, and whoever takes it is ordered after whoever gave it.
        unsafe impl lock_api::RawMutex for $lock {
            const INIT: Self = Self {
                gate: $gate,
                tag: Tag::new(Primitive::Mutex),
            };

            type Guard = GuardNoSend;

            #[inline]
            #[track_caller]
            fn lock(&self) -> GuardNoSend {
                let call = self.tag.call(Access::Exclusive, &Limit::NONE);
                self.gate.acquire_alone(1);
                call.acquired();
                GuardNoSend::new()
            }

            #[inline]
            #[track_caller]
            fn try_lock(&self) -> Option<GuardNoSend> {
                let token = self.gate.try_acquire(1).then(GuardNoSend::new)?;
                self.tag.tried(Access::Exclusive);
                Some(token)
            }

            #[inline]
            unsafe fn unlock(&self, _: GuardNoSend) {
                self.tag.release(Access::Exclusive);
                self.gate.release(1);
            }

            #[inline]
            fn is_locked(&self) -> bool {
                self.gate.count() == 0
            }
        }

        // SAFETY: it gives back the same one unit.
        unsafe impl lock_api::RawMutexFair for $lock {
            #[inline]
            unsafe fn unlock_fair(&self, _: GuardNoSend) {
                self.tag.release(Access::Exclusive);
                self.gate.release_to_queue(1, Cause::HandOff);
            }
        }

        // SAFETY: a guard is made only when the unit was taken.
        unsafe impl RawMutexWithin for $lock {
            #[inline]
            #[track_caller]
            fn lock_within(&self, limit: &Limit<'_>) -> Result<GuardNoSend, WaitError> {
                let call = self.tag.call(Access::Exclusive, limit);
                self.gate.entering(1, 0).within(limit)?;
                call.acquired();
                Ok(GuardNoSend::new())
            }
        }

        // SAFETY: a timed call, too, returns a guard only when it has taken the unit.
        unsafe impl lock_api::RawMutexTimed for $lock {
            type Duration = Duration;
            type Instant = Instant;

            #[inline]
            #[track_caller]
            fn try_lock_for(&self, timeout: Duration) -> Option<GuardNoSend> {
                self.lock_within(&timeout.into()).ok()
            }

            #[inline]
            #[track_caller]
            fn try_lock_until(&self, deadline: Instant) -> Option<GuardNoSend> {
                self.lock_within(&deadline.into()).ok()
            }
        }
    };
}

impl RawMutex {
    pub(crate) fn retire(self) {
        self.gate.retire();
    }

    /// Unlocks so that the mutex may be freed as soon as its next holder has unlocked it.
    #[inline]
    pub(crate) fn unlock_for_good(&self) {
        self.tag.release(Access::Exclusive);
        self.gate.release_to_queue(1, Cause::Released);
    }
}

implement_lock_api!(RawMutex, Gate::new(1));
implement_lock_api!(RawFairMutex, Gate::strict(1));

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
