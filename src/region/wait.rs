//! The conditional wait, for threads and tasks alike.
//!
//! A waiter goes through the gate like any other, and evaluates its condition once it is inside. If
//! that is false, it goes back to its old place in the queue, disables its list, and leaves.
//!
//! A writer that waits for readers to leave keeps new readers out, which it must not do if its
//! condition is false. So the gate wakes such a writer, and it evaluates its condition as a reader.

use std::cell::Cell;
use std::task::Waker;

use super::policy::{DISABLED, OldestThatCan, TASKS, WRITE, Want, shared_name};
use super::predicate::{Data, Header, History, PredicateRef, Role, Stage};
use super::raw::{LockedRegion, RawRegion, RegionWaiter};
use crate::sys::Ordering::Relaxed;
use crate::sys::{Clock, Stamp};
use crate::wait::{
    self, Entering, Limit, ListId, Next, OVERTAKE_BOUND, Policy, QueueEntry, Signal, Spin, Wait,
    WaitError, block,
};

/// How many times as long a waiter is woken in vain before it is overdue, while threads come late.
/// Each reservation then stops the region for some milliseconds.
const PATIENCE_WHILE_LATE: u32 = 50;

pub(super) struct PredicateWait<'a> {
    region: &'a RawRegion,
    data: Data,
    predicate: PredicateRef,
    header: &'a Header,
    /// The region's count of changes when this thread last found its condition false and left.
    seen: Cell<Option<usize>>,
    /// Whether this is a thread that can afford to yield.
    may_yield: Cell<bool>,
}

impl<'a> PredicateWait<'a> {
    /// # Safety
    ///
    /// `data` is the region's. The predicate outlives the result, and may be evaluated by whichever
    /// thread is inside. Its stage says where its owner really is, and no `&mut` to the data is in
    /// use.
    #[inline]
    pub(super) unsafe fn new(region: &'a RawRegion, data: Data, predicate: PredicateRef) -> Self {
        // SAFETY: the predicate outlives the result, which holds this reference.
        let header = unsafe { predicate.header() };
        Self {
            region,
            data,
            predicate,
            header,
            seen: Cell::new(None),
            may_yield: Cell::new(false),
        }
    }

    #[inline]
    fn want(&self) -> Want {
        let role = self.header.role;
        let predicate = Some(self.predicate);
        Want { role, predicate }
    }

    #[inline]
    fn entering(&self) -> Entering<'a, OldestThatCan> {
        self.region.entry.gate.entering(self.want(), 0)
    }

    #[inline]
    fn has_seen_all(&self) -> bool {
        (self.seen.get()).is_some_and(|seen| seen == self.region.changes.load(Relaxed))
    }

    /// Leaves without queueing. The thread is inside with its condition false, and means to try
    /// again.
    fn leave_for_now(&self) {
        let is_change = self.header.stage.get() == Stage::Resuming;
        let changes = self.region.changes.load(Relaxed);
        self.seen.set(Some(changes.wrapping_add(is_change.into())));
        self.give_up(None);
    }

    /// Leaves, yields and tries once more, for a thread that was woken and found its condition
    /// false. Returns whether the wait is over. If it went straight back to sleep, the very next
    /// change would wake it again, at the cost of the threads that have work.
    fn yield_cpu(&self) -> bool {
        self.leave_for_now();
        wait::yield_cpu();
        self.entering().spin(&Limit::NONE) && self.is_settled()
    }

    /// Leaves and spins, trying again after each change, for a thread that is inside with its
    /// condition false. Returns whether the wait is over. The thread is not queued meanwhile.
    fn spin_outside(&self, limit: &Limit<'_>) -> bool {
        let mut is_spinning = false;
        Spin::ForEvent.until(limit, || {
            // The first call comes even if there is to be no spin.
            if std::mem::replace(&mut is_spinning, true)
                && self.header.stage.get() != Stage::Outside
            {
                self.leave_for_now();
            }
            self.header.stage.get() == Stage::Outside && !self.has_seen_all() && self.try_now(None)
        })
    }

    /// Evaluates the condition, for a waiter that is inside. Returns whether the wait is over.
    #[inline]
    fn is_settled(&self) -> bool {
        if self.header.stage.get() == Stage::Outside {
            self.header.stage.set(Stage::Inside);
        }
        if self.has_seen_all() {
            return false;
        }
        // A task is recorded as the owner only for now, since its thread goes on to run others.
        self.region.entry.claim_if_alone(self.want());
        // SAFETY: we are inside, and no writer can be evaluating a waiter that is not queued.
        let is_settled = unsafe { self.predicate.is_settled(self.data) };
        self.region.entry.disown_if_alone(self.want());
        is_settled
    }

    /// # Safety
    ///
    /// As for [`Wait::join`], and the waiter is inside with its condition false.
    unsafe fn requeue_and_leave(&self, waiter: &RegionWaiter, waker: &mut Option<Waker>) {
        self.note_failure(waiter);
        let mut leave = |locked: &mut LockedRegion<'_>| {
            self.region.entry.disown_if_alone(self.want());
            // SAFETY: the caller keeps the waiter in place until the wait is over or given up.
            unsafe { locked.enqueue(waiter, waker) };
            disable_list_of(locked, waiter);
            locked.release(OldestThatCan::cost(self.want()));
        };
        if self.header.stage.replace(Stage::Outside) == Stage::Resuming {
            self.region.count_change();
            // SAFETY: at this stage we are the writer inside, and `new` was given this region's
            // data.
            unsafe { self.region.evaluate_all(self.data, leave) };
        } else {
            leave(&mut self.region.entry.gate.lock());
        }
    }

    /// Called by a writer that has been woken. If readers are inside, it joins them to evaluate its
    /// condition. It then disables its list, or confirms that it is worth keeping readers out for.
    ///
    /// # Safety
    ///
    /// As for [`Wait::join`].
    unsafe fn check_among_readers(&self, waiter: &RegionWaiter) {
        let gate = &self.region.entry.gate;
        if !gate.take_if(1, OldestThatCan::has_readers) {
            return;
        }
        // With this, a condition that enters its own region panics instead of hanging.
        self.region.entry.claim();
        // SAFETY: we are inside as a reader, so no writer changes the data or evaluates the
        // predicate. The data is `Sync`, or there would have been no reader to join.
        let is_settled = unsafe { self.predicate.is_settled(self.data) };
        self.region.entry.disown();
        let mut locked = gate.lock();
        if is_settled {
            locked.policy().confirm(waiter);
        } else {
            // SAFETY: the caller keeps the waiter in place. It goes on to give it a waker.
            unsafe { locked.enqueue(waiter, &mut None) };
            disable_list_of(&mut locked, waiter);
        }
        locked.release(1);
    }

    /// Called by a task that was woken out of turn. If the same condition is known to be false
    /// again, it requeues without going inside. Returns whether it did.
    ///
    /// # Safety
    ///
    /// As for [`Wait::join`].
    unsafe fn requeue_if_disabled(&self, waiter: &RegionWaiter, waker: &mut Option<Waker>) -> bool {
        let mut locked = self.region.entry.gate.lock();
        let is_disabled = self.header.history.get() == History::SteppedBack
            && shared_name(waiter)
                .is_some_and(|name| locked.first(DISABLED | TASKS | name).is_some());
        if is_disabled {
            self.note_failure(waiter);
            // SAFETY: the caller keeps the waiter in place until the wait is over or given up.
            unsafe { locked.enqueue(waiter, waker) };
            locked.dispatch_after_requeue();
        }
        is_disabled
    }

    /// Records that the condition was false. The waiter is not queued.
    fn note_failure(&self, waiter: &RegionWaiter) {
        let was_woken = waiter.signal().is_some() || waiter.data.has_lost_a_race();
        let has_been_here =
            self.header.history.replace(History::SteppedBack) == History::SteppedBack;
        let is_overdue = was_woken && has_been_here && self.note_miss(waiter.clock());
        let has_missed = self.header.missing_since.get().is_some();
        waiter.data.renew(has_missed, is_overdue);
    }

    /// Notes that it was woken in vain, and returns whether that has gone on for long enough to earn
    /// it one offer that nobody overtakes.
    fn note_miss(&self, clock: Clock) -> bool {
        let since = self.header.missing_since.get();
        let is_late = self.region.entry.gate.threads_come_late();
        let bound = OVERTAKE_BOUND * if is_late { PATIENCE_WHILE_LATE } else { 1 };
        let is_overdue = since.is_some_and(|since| since.elapsed(clock) >= bound);
        if is_overdue || since.is_none() {
            self.header.missing_since.set(Some(Stamp::now(clock)));
        }
        is_overdue
    }

    /// Every wait ends with this, once it is over or has been given up.
    #[inline]
    pub(super) fn end(&self) {
        if self.header.history.replace(History::New) != History::New {
            self.region.conditions.fetch_sub(1, Relaxed);
        }
    }

    /// A thread's wait, under a limit that has been started. One that is `Resuming` is inside
    /// afterwards. Any other is outside if this fails or unwinds.
    pub(super) fn block(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        let must_return = self.header.stage.get() == Stage::Resuming;
        let is_inside = self.header.stage.get() != Stage::Outside;
        self.may_yield
            .set(!limit.has_deadline() && wait::may_yield_cpu());
        let mut outcome = match is_inside && self.spin_outside(limit) {
            true => Ok(()),
            false => block(self, limit),
        };
        self.end();
        if outcome.is_err() && must_return {
            self.region.entry.reenter(WRITE);
            outcome = outcome.or_else(|error| self.is_settled().then_some(()).ok_or(error));
        }
        if outcome.is_ok() && !must_return && self.header.has_panicked() {
            self.region.leave_unchanged(self.want());
        } else if outcome.is_ok() || must_return {
            self.region.entry.claim_if_alone(self.want());
        }
        self.header.resume_panic();
        outcome
    }
}

/// Disables the list that `waiter` sleeps in, unless it is disabled already.
fn disable_list_of(locked: &mut LockedRegion<'_>, waiter: &RegionWaiter) {
    // Only a list's front knows whether it is disabled, so this names the enabled twin.
    let open = ListId(waiter.list().0 & !DISABLED);
    locked.queue.lists().move_to_twin(open);
}

impl Wait for PredicateWait<'_> {
    type Data = QueueEntry<Want>;

    #[inline]
    fn waiter(&self) -> RegionWaiter {
        self.entering().waiter()
    }

    #[inline]
    fn try_now(&self, waiter: Option<&RegionWaiter>) -> bool {
        (self.header.stage.get() != Stage::Outside || self.entering().try_now(waiter))
            && self.is_settled()
    }

    unsafe fn join(&self, waiter: &RegionWaiter, waker: &mut Option<Waker>) -> Next {
        if self.header.history.get() == History::New {
            self.header.history.set(History::Queued);
            self.region.conditions.fetch_add(1, Relaxed);
        }
        let is_dequeued = waiter.signal() == Some(Signal::Dequeued);
        // SAFETY: that function has the same contract as this one.
        if is_dequeued && unsafe { self.requeue_if_disabled(waiter, waker) } {
            return Next::Sleep(Spin::No);
        }
        // Tasks that were woken out of turn do not check. Each would wake the next as it left, and
        // the region would never be free.
        if self.header.role == Role::Writer && waiter.signal() == Some(Signal::Woken) {
            // SAFETY: that function has the same contract as this one.
            unsafe { self.check_among_readers(waiter) };
        }
        let mut may_yield = self.may_yield.get();
        while self.header.stage.get() == Stage::Outside {
            // SAFETY: that function has the same contract as this one.
            let next = unsafe { self.entering().join(waiter, waker) };
            if next != Next::Done || self.is_settled() {
                return next;
            }
            if std::mem::take(&mut may_yield) && waiter.signal().is_some() && self.yield_cpu() {
                return Next::Done;
            }
        }
        // SAFETY: the caller keeps the waiter in place. We are inside, and either the loop or
        // `try_now` has found the condition false.
        unsafe { self.requeue_and_leave(waiter, waker) };
        Next::Sleep(Spin::No)
    }

    fn time_out(&self, waiter: &RegionWaiter) -> bool {
        let is_inside = self.entering().time_out(waiter);
        if !is_inside {
            self.region.wait_while_evaluated(self.predicate);
        } else if self.is_settled() {
            return true;
        }
        self.give_up(None);
        false
    }

    fn give_up(&self, waiter: Option<&RegionWaiter>) {
        match self.header.stage.replace(Stage::Outside) {
            Stage::Outside if waiter.is_none() => {}
            Stage::Outside => {
                self.entering().give_up(waiter);
                self.region.wait_while_evaluated(self.predicate);
            }
            Stage::Inside => self.region.leave_unchanged(self.want()),
            // SAFETY: at this stage we are the writer inside, and `new` was given this region's
            // data.
            Stage::Resuming => unsafe { self.region.leave(self.data) },
        }
    }
}
