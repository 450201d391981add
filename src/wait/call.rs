//! The [`Wait`] trait, by which a primitive describes a wait, and [`block`], which takes a thread
//! through one. The module `task` does the same for a task.

use std::task::Waker;
use std::time::Duration;

use super::{Limit, Spin, WaitError, Waiter};
use crate::sys;
use crate::trace::Standing;

/// What a waiter does after `Wait::join`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Next {
    Done,
    /// Sleep until it is signalled. A thread first spins in this way.
    Sleep(Spin),
    /// Sleep until it is signalled, but call `join` again within this time even without a signal.
    RetryWithin(Duration),
}

/// One wait at a primitive. Once the wait is over, its waiter is in no queue.
pub(crate) trait Wait {
    type Data;

    /// Makes the waiter. It is not needed until `try_now` has failed.
    fn waiter(&self) -> Waiter<Self::Data>;

    /// Returns whether the wait is over, as far as it can tell without joining a queue.
    fn try_now(&self, waiter: Option<&Waiter<Self::Data>>) -> bool;

    /// Ends the wait if it can. Otherwise it queues the waiter, or leaves it in its place, and
    /// swaps `waker` with the one that the waiter has.
    ///
    /// # Safety
    ///
    /// The waiter is always the same one, made by `waiter`. It and `self` stay where they are
    /// until the wait is over or `give_up` has been called.
    unsafe fn join(&self, waiter: &Waiter<Self::Data>, waker: &mut Option<Waker>) -> Next;

    /// Ends a wait that is not over, and passes on whatever the waiter has been given.
    fn give_up(&self, waiter: Option<&Waiter<Self::Data>>);

    /// Like `give_up`, for a thread whose limit has run out, but makes one last try. Returns true
    /// if that try succeeded.
    fn time_out(&self, waiter: &Waiter<Self::Data>) -> bool {
        self.give_up(Some(waiter));
        self.try_now(None)
    }

    /// Returns true if a newcomer is known to have to queue.
    fn must_queue(&self) -> bool {
        false
    }

    /// Returns a sleeping thread's position in its queue, for diagnostics. Any thread may call
    /// this, so it may use only what the queue's lock guards.
    fn standing(&self, _: &Waiter<Self::Data>) -> Option<Standing> {
        None
    }
}

/// Blocks until `wait` is over or `limit` runs out. The caller has called `Limit::started`.
pub(crate) fn block<W: Wait>(wait: &W, limit: &Limit<'_>) -> Result<(), WaitError> {
    let waiter = wait.waiter();
    loop {
        // SAFETY: we return only once the wait is over or has been given up.
        let (time, nap, spin) = match unsafe { wait.join(&waiter, &mut None) } {
            Next::Done => return Ok(()),
            Next::Sleep(spin) => (Duration::ZERO, None, spin),
            Next::RetryWithin(time) => (time, limit.cut_short(time), Spin::No),
        };
        let probe = || wait.standing(&waiter);
        match waiter.wait(nap.as_ref().unwrap_or(limit), spin, &probe) {
            Ok(_) if wait.try_now(Some(&waiter)) => return Ok(()),
            Ok(_) => {}
            Err(WaitError::TimedOut) if nap.is_some() => sys::let_time_pass(time),
            Err(error) => return wait.time_out(&waiter).then_some(()).ok_or(error),
        }
    }
}
