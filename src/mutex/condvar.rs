//! The condition variable: a queue of threads that, once notified, compete for their mutex.

use std::ptr;
use std::time::{Duration, Instant};

use lock_api::GuardNoSend;

use super::RawMutex;
use super::policy::OneAtATime;
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{ConditionQueue, Gate, Limit, WaitError, take_waiters, unlimited};

/// The raw form of a [`Condvar`](super::Condvar).
///
/// ```
/// assert_eq!(proberen::Condvar::new().raw().waiting(), 0);
/// ```
pub struct RawCondvar {
    queue: ConditionQueue,
}

impl RawCondvar {
    /// Returns how many threads are waiting to be notified.
    #[inline]
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Releases `mutex`, which the caller holds, and has it again when this returns or unwinds.
    pub(crate) fn wait_within(&self, mutex: &RawMutex, limit: Limit<'_>) -> Result<(), WaitError> {
        let lock: *const () = ptr::from_ref(&mutex.gate).cast();
        let misuse = "this Condvar has waiters that use a different Mutex";
        let _away = (mutex.tag).away(
            Access::Exclusive,
            &Tag::at(Primitive::Condvar, self),
            &limit,
        );
        let outcome = (self.queue).wait((lock, misuse), 0, &limit, || _ = mutex.gate.release(1));
        mutex.gate.acquire_alone(1);
        outcome.map(drop)
    }

    /// Notifies up to `most` waiters, and returns how many.
    #[cold]
    fn notify(&self, most: usize) -> usize {
        let queue = self.queue.lock();
        let Some(mutex) = self.queue.owner(&queue) else {
            return 0;
        };
        let when = self.queue.plan(most);
        // SAFETY: each waiter's call borrows the mutex, whose gate this is, and
        // cannot return before it is signalled.
        unsafe { Gate::<OneAtATime>::notify(mutex.cast(), take_waiters(queue, most), when) }
    }
}

// SAFETY: a wait holds the mutex again before it returns, and panics only before releasing it.
unsafe impl lock_api::RawCondvar for RawCondvar {
    const INIT: Self = Self {
        queue: ConditionQueue::new(),
    };

    type RawMutex = RawMutex;

    #[inline]
    unsafe fn wait(&self, mutex: &RawMutex, _: &mut GuardNoSend) {
        unlimited(self.wait_within(mutex, Limit::NONE));
    }

    #[inline]
    fn notify_one(&self) -> bool {
        self.waiting() != 0 && self.notify(1) != 0
    }

    #[inline]
    fn notify_all(&self) -> usize {
        match self.waiting() {
            0 => 0,
            _ => self.notify(usize::MAX),
        }
    }
}

// SAFETY: a wait that times out also holds the mutex again before it returns.
unsafe impl lock_api::RawCondvarTimed for RawCondvar {
    fn checked_duration_to_instant(timeout: &Duration) -> Option<Instant> {
        Instant::now().checked_add(*timeout)
    }

    #[inline]
    unsafe fn wait_until(&self, mutex: &RawMutex, _: &mut GuardNoSend, at: &Instant) -> bool {
        self.wait_within(mutex, (*at).into()).is_err()
    }

    #[inline]
    unsafe fn wait_for(&self, mutex: &RawMutex, _: &mut GuardNoSend, time: &Duration) -> bool {
        self.wait_within(mutex, (*time).into()).is_err()
    }
}
