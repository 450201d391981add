//! Who is inside a region, and whose condition lets it in next.
//!
//! A thread whose condition is false first spins outside, and then joins `waiters`.
//! A thread that leaves *chooses* the oldest waiter whose condition holds, and moves it to the
//! gate's line, in its order of arrival. Others may get in first and make the condition false
//! again, in which case it goes back to its old place. A waiter that has lost patience is handed
//! the region instead.
//!
//! 1. When nobody is inside, either every waiter's condition is false or one waiter is `chosen`.
//! 2. While one is, nobody evaluates conditions: the chosen one will, when it leaves or waits
//!    again. If it gives up outside, it passes that duty on.
//! 3. Conditions are evaluated by the thread inside, under the lock of `waiters`. A waiter needs
//!    that lock to give up, so its condition outlives every call. The lock is a whole mutex of the
//!    region's own, so a slow condition holds up nothing else.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::ptr;

use crate::mutex::RawMutex;
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, AtomicUsize, UnorderedUsize};
use crate::wait::{Limit, Locked, Owned, Queue, Spin, Taken, WaitError, Waiter, unlimited};

const NOBODY: usize = 0;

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
    /// Ranked by order of arrival, on the same scale as the gate's line.
    waiters: Queue<RawMutex>,
    /// The address of the chosen waiter. Set under the lock of `waiters`, and cleared there or by
    /// that waiter once it is inside, so the thread inside never misses that the duty is its own.
    chosen: AtomicUsize,
    /// How often the data may have changed, wrapping. It only tells spinners when to look again.
    changes: UnorderedUsize,
}

impl RawRegion {
    pub(super) const fn new() -> Self {
        Self {
            entry: Owned::new(),
            waiters: Queue::new(),
            chosen: AtomicUsize::new(NOBODY),
            changes: UnorderedUsize::new(0),
        }
    }

    pub(super) fn waiting(&self) -> usize {
        self.entry.gate.waiting() + self.waiters.len()
    }

    #[inline]
    pub(super) fn leave(&self) {
        self.count_change();
        if self.waiters.len() == 0 || self.chosen.load(Relaxed) != NOBODY {
            self.release();
        } else {
            self.choose_and_leave();
        }
    }

    #[inline]
    fn count_change(&self) {
        (self.changes).store(self.changes.load(Relaxed).wrapping_add(1), Relaxed);
    }

    /// Leaves without evaluating conditions, which keeps (1) if the data is as it was found.
    #[inline]
    pub(super) fn release(&self) {
        self.entry.disown();
        self.entry.gate.release(1);
    }

    #[cold]
    fn choose_and_leave(&self) {
        let heir = self.choose(&mut self.waiters.lock());
        self.leave_to(heir);
    }

    fn leave_to(&self, heir: Option<Taken>) {
        match heir {
            Some(heir) => {
                self.entry.disown();
                heir.grant();
            }
            None => self.release(),
        }
    }

    /// Restores (1), for the thread inside. Returns a waiter that must be handed the region.
    fn choose(&self, waiters: &mut Locked<'_, RawMutex>) -> Option<Taken> {
        if self.chosen.load(Relaxed) != NOBODY {
            return None;
        }
        let mut panicked = false;
        let waiter = waiters.take(|waiter| {
            // SAFETY: `wait` made the context, which is alive and ours to use by (3).
            let question = unsafe { &*waiter.context().cast::<Question<'_>>() };
            let answer = panic::catch_unwind(AssertUnwindSafe(|| question.holds.borrow_mut()()));
            answer.unwrap_or_else(|payload| {
                question.panic.set(Some(payload));
                panicked = true;
                true
            })
        })?;
        if panicked || waiter.patience.has_run_out() {
            return Some(waiter);
        }
        self.send_to_gate(waiter);
        None
    }

    /// Makes `waiter` the chosen one, under the lock of `waiters`.
    fn send_to_gate(&self, waiter: Taken) {
        self.chosen.store(address(&waiter), Relaxed);
        let arrival = waiter.rank();
        self.entry.gate.adopt([waiter], arrival);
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
        let limit = &limit.started();
        let arrival = self.entry.reserve_rank();
        if self.spin(holds, arrival, limit, inside)? {
            return Ok(());
        }
        let question = Question {
            holds: RefCell::new(holds),
            panic: Cell::new(None),
        };
        let mut others_may_go = inside == Inside::Resuming;
        if others_may_go {
            self.count_change();
        }
        let mut earlier: Option<Waiter> = None;
        loop {
            let waiter = Waiter::new().with_context(ptr::from_ref(&question).cast());
            if let Some(earlier) = &earlier {
                waiter.patience.continue_from(&earlier.patience);
            }
            let mut waiters = self.waiters.lock();
            let heir = others_may_go.then(|| self.choose(&mut waiters)).flatten();
            // SAFETY: `come_back` returns only once the waiter is granted or removed.
            unsafe { waiters.push(&waiter, arrival) };
            drop(waiters);
            self.leave_to(heir);

            let outcome = self.come_back(&waiter, limit, inside);
            if inside == Inside::Entering {
                outcome?;
            }
            if let Some(payload) = question.panic.take() {
                panic::resume_unwind(payload);
            }
            if question.holds.borrow_mut()() {
                return Ok(());
            }
            outcome?;
            others_may_go = true;
            earlier = Some(waiter);
        }
    }

    /// Spins outside, going in to look after each change, and returns whether `holds` came true.
    /// While threads keep running this is much cheaper than being chosen. It ends inside, as
    /// [`wait`](Self::wait) does.
    fn spin(
        &self,
        holds: &mut dyn FnMut() -> bool,
        arrival: i64,
        limit: &Limit<'_>,
        inside: Inside,
    ) -> Result<bool, WaitError> {
        let mark = self.entry.gate.mark();
        let mut seen = None;
        let mut look = || {
            let Some(last) = seen else {
                let own_change = usize::from(inside == Inside::Resuming);
                seen = Some(self.changes.load(Relaxed).wrapping_add(own_change));
                match inside {
                    Inside::Entering => self.release(),
                    Inside::Resuming => self.leave(),
                }
                return false;
            };
            if self.changes.load(Relaxed) == last {
                return false;
            }
            if !(self.entry.gate).after_its_run(mark, || self.entry.try_enter()) {
                return false;
            }
            if holds() {
                return true;
            }
            seen = Some(self.changes.load(Relaxed));
            self.release();
            false
        };
        if Spin::Fully.until(limit, &mut look) || sys::spin_in_model(&mut look) {
            return Ok(true);
        }
        if seen.is_none() {
            return Ok(false);
        }
        self.entry.reenter(arrival, inside.at_the_gate(limit))?;
        Ok(holds())
    }

    /// Waits to be inside again. If it gives up, it is inside only if it is `Resuming`.
    fn come_back(
        &self,
        waiter: &Waiter,
        limit: &Limit<'_>,
        inside: Inside,
    ) -> Result<(), WaitError> {
        if let Err(error) = (self.waiters).wait_until_taken(waiter, limit, Spin::Never, |_| {}) {
            if inside == Inside::Resuming {
                unlimited(self.entry.reenter(waiter.rank(), &Limit::NONE));
            }
            return Err(error);
        }
        // It has been put in the gate's line or handed the region.
        (self.entry.gate)
            .wait_for_turn(waiter, inside.at_the_gate(limit), Spin::Never)
            .inspect_err(|_| self.pass_on_duty())?;
        self.entry.claim();
        if self.chosen.load(Relaxed) == address(waiter) {
            self.chosen.store(NOBODY, Relaxed);
        }
        Ok(())
    }

    /// The chosen waiter has given up outside, where it cannot evaluate conditions. The oldest
    /// waiter goes in instead, and evaluates them if its own is false (2).
    #[cold]
    fn pass_on_duty(&self) {
        let mut waiters = self.waiters.lock();
        match waiters.pop() {
            Some(oldest) => self.send_to_gate(oldest),
            None => self.chosen.store(NOBODY, Relaxed),
        }
    }
}

fn address(waiter: &Waiter) -> usize {
    ptr::from_ref(waiter).addr()
}
