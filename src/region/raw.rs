//! Who is inside a region, and whose condition lets it in next.
//!
//! A thread that leaves evaluates the waiters' conditions, and wakes all whose conditions hold.
//! They compete to enter, and one that then finds its condition false goes back to its old place.
//! The oldest of them, once it has lost patience, is handed the region instead: it is the *heir*.
//!
//! 1. When nobody is inside, the condition of everyone in the `WAITING` line is false.
//! 2. Conditions are evaluated by the thread inside, under the lock of `waiters`. A waiter needs
//!    that lock to give up, so its condition outlives every call. The lock is a whole mutex of the
//!    region's own, so a slow condition holds up nothing else.
//! 3. Only the thread inside adds a waiter, so it never misses one in `waiters.len()`.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::ControlFlow::{Break, Continue};
use std::panic::{self, AssertUnwindSafe};
use std::ptr;

use crate::mutex::RawMutex;
use crate::wait::{Limit, Line, Locked, Owned, Queue, Signal, Spin, WaitError, Waiter, step_aside};

const WAITING: Line = Line(0);
/// Waiters whose conditions hold. They are woken once the region is free.
const READY: Line = Line(1);
/// It is empty whenever the queue is unlocked.
const HEIR: Line = Line(2);

/// Why a thread that is about to wait is inside.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Inside {
    /// It has changed nothing, and if it gives up it stays out.
    Entering,
    /// It may have changed the data, and comes back in even if it gives up.
    Resuming,
}

impl Inside {
    /// The limit on getting back in, for a call whose own is `limit`.
    fn at_the_gate<'a>(self, limit: &'a Limit<'a>) -> &'a Limit<'a> {
        match self {
            Self::Entering => limit,
            Self::Resuming => &Limit::NONE,
        }
    }
}

/// What a waiter's `context` points to.
struct Question<'a> {
    holds: RefCell<&'a mut dyn FnMut() -> bool>,
    /// A panic of `holds` in another thread, for the waiter to resume.
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

pub(super) struct RawRegion {
    pub(super) entry: Owned,
    waiters: Queue<RawMutex>,
}

impl RawRegion {
    pub(super) const fn new() -> Self {
        Self {
            entry: Owned::new(),
            waiters: Queue::new(),
        }
    }

    pub(super) fn waiting(&self) -> usize {
        self.entry.gate.waiting() + self.waiters.len()
    }

    #[inline]
    pub(super) fn leave(&self) {
        if self.waiters.len() == 0 {
            self.release();
        } else {
            self.evaluate_and_leave();
        }
    }

    /// Leaves without evaluating conditions, which keeps (1) if the data is as it was found.
    #[inline]
    pub(super) fn release(&self) {
        self.entry.disown();
        self.entry.gate.release(1);
    }

    #[cold]
    fn evaluate_and_leave(&self) {
        let mut waiters: Locked<'_, RawMutex> = self.waiters.lock();
        let any_ready: bool = Self::evaluate(&mut waiters);
        if let Some(heir) = waiters.pop(HEIR) {
            // Each hand-off idles the region for a wake-up, so the next must be earned afresh.
            let younger = waiters
                .iter(WAITING)
                .filter(|other| heir.is_ahead_of(other));
            younger.for_each(|other| other.patience.renew());
            self.entry.disown();
            waiters.signal(heir, Signal::Granted);
            drop(waiters);
        } else {
            drop(waiters);
            self.release();
        }
        if any_ready {
            self.waiters.lock().signal_all(READY, Signal::Woken);
        }
    }

    /// Moves the waiters whose conditions hold to `READY`, and returns whether there were any. It
    /// stops at an heir, who evaluates the rest when it leaves.
    fn evaluate(waiters: &mut Locked<'_, RawMutex>) -> bool {
        let mut any_ready: bool = false;
        waiters.sort_out(WAITING, |waiter| {
            // SAFETY: `wait` made the context, which is alive and ours to use by (2).
            let question = unsafe { &*waiter.context().cast::<Question<'_>>() };
            match panic::catch_unwind(AssertUnwindSafe(|| question.holds.borrow_mut()())) {
                Ok(false) => Continue(None),
                Ok(true) if !any_ready && waiter.patience.has_run_out() => Break(HEIR),
                Ok(true) => {
                    any_ready = true;
                    Continue(Some(READY))
                }
                Err(payload) => {
                    question.panic.set(Some(payload));
                    Break(HEIR)
                }
            }
        });
        any_ready
    }

    /// Leaves until `holds`, which is false now, is true. The thread is inside when this returns
    /// or unwinds, except when it is `Entering` and gives up.
    ///
    /// # Safety
    ///
    /// This thread is inside, and `holds` may be called by whichever thread is.
    pub(super) unsafe fn wait(
        &self,
        holds: &mut dyn FnMut() -> bool,
        limit: &Limit<'_>,
        inside: Inside,
    ) -> Result<(), WaitError> {
        let limit: &Limit<'_> = &limit.started();
        let question = Question {
            holds: RefCell::new(holds),
            panic: Cell::new(None),
        };
        let waiter = Waiter::new().with_context(ptr::from_ref(&question).cast());
        let mut must_evaluate: bool = inside == Inside::Resuming;
        // One that is resuming leaves at least once, or a caller that polls would keep others out.
        let mut outcome: Result<(), WaitError> = if must_evaluate { Ok(()) } else { limit.check() };
        while outcome.is_ok() {
            // SAFETY: `Queue::wait` returns only once the waiter is signalled or removed.
            unsafe { self.waiters.lock().push(WAITING, &waiter, 0) };
            self.leave_evaluating_if(must_evaluate);
            let signal = self.waiters.wait(&waiter, limit, Spin::Yes, |_| {});
            must_evaluate = signal == Ok(Signal::Granted);
            if must_evaluate {
                self.entry.claim();
            } else {
                self.entry.reenter(inside.at_the_gate(limit))?;
            }
            if let Some(payload) = question.panic.take() {
                panic::resume_unwind(payload);
            }
            if question.holds.borrow_mut()() {
                return Ok(());
            }
            // Another got there first. A crowd that went straight back to sleep would be woken again
            // by the very next change, and keep the threads that have work off the CPU.
            if signal == Ok(Signal::Woken) && !limit.has_deadline() {
                self.release();
                step_aside();
                self.entry.reenter(inside.at_the_gate(limit))?;
                if question.holds.borrow_mut()() {
                    return Ok(());
                }
            }
            outcome = signal.and_then(|_| limit.check());
        }
        if inside == Inside::Entering {
            self.leave_evaluating_if(must_evaluate);
        }
        outcome
    }

    fn leave_evaluating_if(&self, must_evaluate: bool) {
        if must_evaluate {
            self.leave();
        } else {
            self.release();
        }
    }
}
