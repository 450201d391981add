//! Who is inside a region, and whose condition lets it in next.
//!
//! A writer that leaves evaluates the waiters' conditions, and wakes all whose conditions hold.
//! They compete to enter, and one that then finds its condition false goes back to its old place.
//! The oldest of them, once it has lost patience, is handed the region instead: it is the *heir*.
//!
//! 1. When no writer is inside, the condition of everyone in the `WAITING` line is false.
//! 2. Others' conditions are evaluated by the writer inside, under the lock of `waiters`. A waiter
//!    needs that lock to give up, so its condition outlives every call. The lock is a whole mutex
//!    of the region's own, so a slow condition holds up nothing else.
//! 3. A waiter adds itself while it is inside, so a writer never misses one in `waiters.len()`.

use std::ops::ControlFlow::{Break, Continue};

use super::question::{self, Data, Question};
use crate::mutex::RawMutex;
use crate::wait::trace::Primitive;
use crate::wait::{
    Limit, Line, Locked, MAX_UNITS, Owned, Queue, Signal, Spin, WaitError, Waiter, step_aside,
};

pub(super) const WAITING: Line = Line(0);
/// Waiters whose conditions hold. They are woken once the region is free.
const READY: Line = Line(1);
/// It is empty whenever the queue is unlocked.
const HEIR: Line = Line(2);

/// The units of the entry that a writer takes. There are more than can ever be forgotten one by one
/// in practice, and a reader that found none would only wait.
pub(super) const WRITE: u64 = MAX_UNITS;
pub(super) const READ: u64 = 1;

/// Why a thread that is about to wait is inside.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Inside {
    /// It has these units and has changed nothing. If it gives up it stays out.
    Entering(u64),
    /// It is a writer that may have changed the data, and comes back in even if it gives up.
    Resuming,
}

pub(super) struct RawRegion {
    pub(super) entry: Owned<WRITE>,
    pub(super) waiters: Queue<RawMutex>,
}

impl RawRegion {
    pub(super) const fn new() -> Self {
        Self {
            entry: Owned::new(Primitive::Region),
            waiters: Queue::new(),
        }
    }

    pub(super) fn waiting(&self) -> usize {
        self.entry.gate.waiting() + self.waiters.len()
    }

    /// Leaves, for a writer.
    ///
    /// # Safety
    ///
    /// The caller is inside, and `data` is this region's, with no `&mut` to it in use.
    #[inline]
    pub(super) unsafe fn leave(&self, data: Data) {
        if self.waiters.len() == 0 {
            self.entry.leave(WRITE);
        } else {
            // SAFETY: the caller's contract.
            unsafe { self.evaluate_and_leave(data) };
        }
    }

    /// Is [`leave`](Self::leave) if `must_evaluate`. Otherwise it only gives back `units`, which
    /// keeps (1) if the data is as it was found.
    ///
    /// # Safety
    ///
    /// As for `leave`.
    pub(super) unsafe fn leave_evaluating_if(&self, must_evaluate: bool, units: u64, data: Data) {
        if must_evaluate {
            // SAFETY: the caller's contract.
            unsafe { self.leave(data) };
        } else {
            self.entry.leave(units);
        }
    }

    /// # Safety
    ///
    /// As for `leave`.
    #[cold]
    unsafe fn evaluate_and_leave(&self, data: Data) {
        // Even for a task, so that a condition which enters its own region is caught.
        self.entry.claim();
        let mut waiters: Locked<'_, RawMutex> = self.waiters.lock();
        // SAFETY: the caller's contract.
        let any_ready: bool = unsafe { Self::evaluate(&mut waiters, data) };
        self.entry.disown();
        let mut units: u64 = WRITE;
        if let Some(heir) = waiters.pop(HEIR) {
            // Each hand-off idles the region for a wake-up, so the next must be earned afresh.
            (waiters.iter(WAITING))
                .filter(|other| heir.is_ahead_of(other))
                .for_each(|younger| younger.patience.renew());
            units -= heir.units();
            waiters.signal(heir, Signal::Granted);
        }
        drop(waiters);
        if units != 0 {
            self.entry.gate.release(units);
        }
        if any_ready {
            self.waiters.lock().signal_all(READY, Signal::Woken);
        }
    }

    /// Moves the waiters whose conditions hold to `READY`, and returns whether there may be any.
    /// It stops at an heir that writes, who evaluates the rest when it leaves.
    ///
    /// # Safety
    ///
    /// As for `leave`.
    unsafe fn evaluate(waiters: &mut Locked<'_, RawMutex>, data: Data) -> bool {
        let mut any_ready: bool = false;
        waiters.sort_out(WAITING, |waiter| {
            // SAFETY: every waiter here has a question, which is alive and ours to use by (2).
            if !unsafe { question::is_settled(waiter, data) } {
                return Continue(None);
            }
            let is_heir: bool = !any_ready && waiter.is_overdue();
            if is_heir && waiter.units() == WRITE {
                return Break(HEIR);
            }
            any_ready = true;
            Continue(Some(if is_heir { HEIR } else { READY }))
        });
        any_ready
    }

    /// Leaves until `holds`, which is false now, is true. A thread that is `Entering` is outside if
    /// this fails or unwinds. Otherwise it is inside.
    ///
    /// # Safety
    ///
    /// As for `leave`, and `holds` may be called by whichever thread is inside.
    pub(super) unsafe fn wait(
        &self,
        data: Data,
        holds: &mut dyn FnMut(Data) -> bool,
        limit: &Limit<'_>,
        inside: Inside,
    ) -> Result<(), WaitError> {
        let limit: &Limit<'_> = &limit.started();
        let (units, at_the_gate): (u64, &Limit<'_>) = match inside {
            Inside::Entering(units) => (units, limit),
            Inside::Resuming => (WRITE, &Limit::NONE),
        };
        let question = Question::new(holds);
        let waiter: Waiter = question.waiter(units);
        let mut must_evaluate: bool = inside == Inside::Resuming;
        // SAFETY: it is called only while we are inside and the waiter is in no queue.
        let is_settled = || question.has_panicked() || unsafe { question.is_settled(data) };
        // SAFETY: it is called only while we are inside.
        let leave = |must_evaluate| unsafe { self.leave_evaluating_if(must_evaluate, units, data) };
        let reenter =
            || (self.entry.reenter(units, at_the_gate)).inspect_err(|_| question.resume_panic());

        // One that is resuming leaves at least once, or a caller that polls would keep others out.
        let mut outcome: Result<(), WaitError> = if must_evaluate { Ok(()) } else { limit.check() };
        while outcome.is_ok() {
            // SAFETY: `Queue::wait` returns only once the waiter is signalled or removed.
            unsafe { self.waiters.lock().push(WAITING, &waiter, 0) };
            leave(must_evaluate);
            let signal = self.waiters.wait(&waiter, limit, Spin::Yes, |_| {});
            must_evaluate = signal == Ok(Signal::Granted) && units == WRITE;
            match signal {
                Ok(Signal::Granted) => self.entry.claim_if_all(units),
                _ => reenter()?,
            }
            if is_settled() {
                break;
            }
            // Another got there first. A crowd that went straight back to sleep would be woken again
            // by the very next change, and keep the threads that have work off the CPU.
            if signal == Ok(Signal::Woken) && !limit.has_deadline() {
                leave(false);
                step_aside();
                reenter()?;
                if is_settled() {
                    break;
                }
            }
            outcome = signal.and_then(|_| limit.check());
        }
        if inside != Inside::Resuming && (outcome.is_err() || question.has_panicked()) {
            leave(must_evaluate);
        }
        question.resume_panic();
        outcome
    }
}
