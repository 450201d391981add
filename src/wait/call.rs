//! What a primitive says about a wait, and a thread's way through it. `task` has a task's way.

use std::task::Waker;
use std::time::Duration;

use super::{Limit, Spin, WaitError, Waiter};
use crate::sys;
use crate::trace::Standing;

/// What a call does after it has been to its queue.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Next {
    Done,
    /// It waits for its signal.
    Sleep(Spin),
    /// It waits for its signal, but comes back within this time without one.
    RetryWithin(Duration),
}

/// What is waited for. Once the wait is over, its waiter is in no queue.
pub(crate) trait Wait {
    type Data;

    /// Makes the waiter. It is not needed until `try_now` has failed.
    fn waiter(&self) -> Waiter<Self::Data>;

    /// Returns whether the wait is over, as far as it can tell without joining a queue.
    fn try_now(&self, waiter: Option<&Waiter<Self::Data>>) -> bool;

    /// Unless the wait is over, the waiter joins a queue or keeps its place there, and has its
    /// waker swapped for `waker`.
    ///
    /// # Safety
    ///
    /// The waiter is always the same one, made by `waiter`. It and `self` stay where they are
    /// until the wait is over or `give_up` has been called.
    unsafe fn join(&self, waiter: &Waiter<Self::Data>, waker: &mut Option<Waker>) -> Next;

    /// Ends a wait that is not over, and passes on whatever the waiter has been given.
    fn give_up(&self, waiter: Option<&Waiter<Self::Data>>);

    /// Is `give_up` for a thread whose limit has run out, unless the wait turns out to be over.
    /// Returns whether it is.
    fn time_out(&self, waiter: &Waiter<Self::Data>) -> bool {
        self.give_up(Some(waiter));
        self.try_now(None)
    }

    /// Whether it is known that a newcomer would have to take a place in line.
    fn must_queue(&self) -> bool {
        false
    }

    /// Where a sleeping thread stands, if reports need to know. Any thread may ask, so it may use
    /// only what the queue's lock guards.
    fn standing(&self, _: &Waiter<Self::Data>) -> Option<Standing> {
        None
    }
}

/// Blocks until `wait` is over, or a limit that has been started runs out.
pub(crate) fn block<W: Wait>(wait: &W, limit: &Limit<'_>) -> Result<(), WaitError> {
    let waiter: Waiter<W::Data> = wait.waiter();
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
