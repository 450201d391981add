//! The condition variable: a queue whose waiters a notification moves to their mutex's line.

use std::ptr;
use std::time::{Duration, Instant};

use lock_api::GuardNoSend;

use super::RawMutex;
use crate::wait::{Limit, Queue, Spin, Taken, Waiter};

/// The raw form of a [`Condvar`](super::Condvar).
///
/// ```
/// assert_eq!(proberen::Condvar::new().raw().waiting(), 0);
/// ```
pub struct RawCondvar {
    /// Each waiter's `context` is its mutex, and all have the same one.
    queue: Queue,
}

impl RawCondvar {
    /// Returns how many threads are waiting to be notified.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Releases `mutex`, which the caller holds, and has it again when this returns or unwinds.
    /// Returns whether the wait timed out.
    fn wait_within(&self, mutex: &RawMutex, limit: Limit<'_>) -> bool {
        let waiter = Waiter::new().with_context(ptr::from_ref(mutex).cast());
        // SAFETY: below, the waiter is either removed or waited for until it is granted.
        let joined = unsafe { self.queue.lock().push_with_same_context(&waiter, 0) };
        assert!(
            joined,
            "this Condvar has waiters that use a different Mutex"
        );
        let spin = Spin::on_condition(&self.queue);
        let mark = mutex.0.mark();
        mutex.0.release(1);

        let taken = (self.queue).wait_until_taken(&waiter, &limit.started(), spin, |_| {});
        let timed_out = taken.is_err();
        if timed_out {
            mutex.0.acquire_sole();
        } else {
            mutex.0.finish(&waiter, mark);
        }
        timed_out
    }

    /// A waiter joins before it releases the mutex, so whoever has held that since sees it here.
    #[inline]
    fn has_waiters(&self) -> bool {
        self.queue.len() != 0
    }

    #[cold]
    fn notify_first(&self) -> bool {
        let Some(waiter) = self.queue.lock().pop() else {
            return false;
        };
        send_to_mutex(waiter.dismiss_if_awake().into_iter());
        true
    }

    #[cold]
    fn notify_each(&self) -> usize {
        let mut waiters = self.queue.lock();
        send_to_mutex(std::iter::from_fn(move || waiters.pop()))
    }
}

/// Puts a condition variable's waiters in their mutex's line, and returns how many.
fn send_to_mutex(waiters: impl Iterator<Item = Taken>) -> usize {
    let mut waiters = waiters.peekable();
    let Some(first) = waiters.peek() else {
        return 0;
    };
    // SAFETY: the waiter's call borrows the mutex, and cannot return before `adopt` has unlocked
    // the mutex's line, which is its last use of the mutex.
    let mutex = unsafe { &*first.context().cast::<RawMutex>() };
    mutex.0.adopt(waiters, 0)
}

// SAFETY: a wait holds the mutex again before it returns, and panics only before releasing it.
unsafe impl lock_api::RawCondvar for RawCondvar {
    const INIT: Self = Self {
        queue: Queue::new(),
    };

    type RawMutex = RawMutex;

    #[inline]
    unsafe fn wait(&self, mutex: &RawMutex, _: &mut GuardNoSend) {
        self.wait_within(mutex, Limit::NONE);
    }

    #[inline]
    fn notify_one(&self) -> bool {
        self.has_waiters() && self.notify_first()
    }

    #[inline]
    fn notify_all(&self) -> usize {
        if self.has_waiters() {
            self.notify_each()
        } else {
            0
        }
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawCondvarTimed for RawCondvar {
    fn checked_duration_to_instant(timeout: &Duration) -> Option<Instant> {
        Instant::now().checked_add(*timeout)
    }

    #[inline]
    unsafe fn wait_until(&self, mutex: &RawMutex, _: &mut GuardNoSend, at: &Instant) -> bool {
        self.wait_within(mutex, (*at).into())
    }
}
