//! The gate: a count that threads and tasks take units from and give them back to, with a queue for
//! those that must wait. A mutex is a gate with one unit, and a semaphore has many. A [`Policy`] says
//! what the count means and in which order waiters go.
//!
//! A release normally wakes the *head*, the waiter that is next in order, but leaves the units
//! free. A running thread or task may then take them first, and so *overtake* the head, which then
//! *loses a race*. A head that has waited too long is *overdue*, and nobody may overtake it any
//! more.
//!
//! | File | Job |
//! |---|---|
//! | this one | acquiring and releasing without the queue's lock |
//! | `state` | the atomic state: the count, and flags that describe the queue |
//! | `policy`, `units` | what a primitive tells its gate, and the policy of the semaphores |
//! | `entry` | what the gate records about one waiter, and when that is overdue |
//! | `waiting`, `visit` | a waiter's own steps, before and after it takes the queue's lock |
//! | `locked` | finding, adding and removing waiters |
//! | `dispatch` | deciding what to do for the head |
//! | `wake`, `prefix` | waking as many waiters as the count allows, and remembering which |
//! | `offer` | wake-ups that expire, for waiters that may never use them |
//! | `passing` | letting newcomers pass a head that sleeps |
//! | `check` | asserts invariants 2 and 3 in debug builds |
//!
//! # Invariants
//!
//! 1. The queue flags change only under the queue's lock. Whoever changes the queue, or releases
//!    units and sees `SLEEPERS`, then calls `dispatch`. The exception is `notify`, which only sets
//!    `SLEEPERS`.
//! 2. After `dispatch`, the first waiter that sleeps does not fit in what is left by the claims of
//!    the woken waiters ahead of it.
//! 3. While an offer stands and threads sleep, one of them sleeps with a timeout, so that it can
//!    expire the offer.
//! 4. Every change to the state is a read-modify-write, and every change to the count is `AcqRel`,
//!    so it pairs with all earlier ones. A lock needs only that an acquire sees the last release,
//!    but `task::Semaphore` promises the rest.

mod check;
mod dispatch;
mod entry;
mod locked;
mod offer;
mod passing;
mod policy;
mod prefix;
mod state;
#[cfg(test)]
mod tests;
mod units;
mod visit;
mod waiting;
mod wake;

use super::{Limit, Queue, Waiter, spin, unlimited};
use crate::sys::AtomicU64;
use crate::sys::Ordering::{AcqRel, Acquire, Relaxed};
use state::{CLOSED, RESERVED, SLEEPERS, STRICT, State, WOKEN};

pub(crate) use dispatch::Cause;
pub(crate) use entry::{OVERTAKE_BOUND, QueueEntry};
pub(crate) use locked::LockedGate;
pub(crate) use policy::{MAIN, Policy, SIDE};
pub(crate) use units::{MAX_UNITS, Units};
pub(crate) use waiting::Entering;

pub(crate) type GateWaiter<P> = Waiter<QueueEntry<<P as Policy>::Want>>;

pub(crate) struct Gate<P = Units> {
    state: AtomicU64,
    policy: P,
}

impl<P: Policy> Gate<P> {
    /// Makes a gate at which running threads and tasks may overtake the head until it is overdue.
    pub(crate) const fn new(count: i64) -> Self {
        Self::of(State::new(count, 0))
    }

    /// Makes a fair gate, at which nobody overtakes.
    pub(crate) const fn strict(count: i64) -> Self {
        Self::of(State::new(count, STRICT))
    }

    const fn of(state: State) -> Self {
        let state = AtomicU64::new(state.0);
        let policy = P::NEW;
        Self { state, policy }
    }

    fn queue(&self) -> (&Queue<QueueEntry<P::Want>>, u64) {
        self.policy.queue(std::ptr::from_ref(self).addr())
    }

    fn load(&self) -> State {
        State(self.state.load(Relaxed))
    }

    pub(crate) fn count(&self) -> i64 {
        self.load().count()
    }

    /// Loads the state with an acquire that pairs with every change to the count that it shows
    /// (invariant 4).
    fn load_published(&self) -> State {
        State(self.state.load(Acquire))
    }

    pub(crate) fn published_count(&self) -> i64 {
        self.load_published().count()
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.load_published().has(CLOSED)
    }

    /// Orders a request for no units among the other changes to the count (invariant 4).
    #[cold]
    pub(crate) fn take_nothing(&self) {
        self.add(0);
    }

    /// Lets the model checker verify that every use of the state came before this call.
    pub(crate) fn retire(&self) {
        crate::sys::retire(&self.state);
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.load().has(STRICT)
    }

    /// Replaces `state` with `new`, or returns what the state has become. It may fail spuriously.
    fn try_replace(&self, state: State, new: State) -> Result<(), State> {
        let swapped = (self.state).compare_exchange_weak(state.0, new.0, AcqRel, Relaxed);
        swapped.map(drop).map_err(State)
    }

    fn take(&self, state: State, want: P::Want) -> Result<(), State> {
        self.try_replace(state, state.plus(-P::cost(want)))
    }

    /// Applies `change` to the state, and returns the state as it was. If `change` returns `None`,
    /// so does this, and nothing is written.
    #[inline]
    fn update(&self, change: impl Fn(State) -> Option<State>) -> Option<State> {
        let mut state = self.load();
        loop {
            match self.try_replace(state, change(state)?) {
                Ok(()) => return Some(state),
                Err(now) => state = now,
            }
        }
    }

    /// Takes `cost` if `allows` accepts the count, and returns whether it did. It ignores the
    /// queue.
    #[inline]
    pub(crate) fn take_if(&self, cost: i64, allows: impl Fn(i64) -> bool) -> bool {
        let take = |state: State| allows(state.count()).then(|| state.plus(-cost));
        self.update(take).is_some()
    }

    /// Enters if the gate is idle and has no queue. This is the quickest way in, because the
    /// operands of the exchange do not depend on the load.
    #[inline]
    pub(crate) fn try_acquire_idle(&self, want: P::Want) -> bool {
        let idle = State::new(P::IDLE, 0);
        self.load() == idle && self.take(idle, want).is_ok()
    }

    /// Enters if that needs no waiting. It never blocks.
    #[inline]
    pub(crate) fn try_acquire(&self, want: P::Want) -> bool {
        let state = self.load();
        if !P::admits(state.count(), want) {
            return false;
        }
        if state.has(RESERVED | WOKEN) {
            return self.overtake(state, want, false);
        }
        self.take(state, want).is_ok() || self.overtake(state, want, true)
    }

    /// The slow path of `try_acquire`, for a gate with queue flags or after a failed exchange. It
    /// overtakes the head unless that is overdue. The head may get no CPU, so it is the overtakers
    /// who check the clock for it.
    #[cold]
    fn overtake(&self, mut state: State, want: P::Want, mut has_collided: bool) -> bool {
        let mut has_checked = false;
        loop {
            if std::mem::take(&mut has_collided) {
                spin::back_off();
                state = self.load();
            }
            let fits = P::admits(state.count(), want);
            let must_check = fits && state.is_check_due() && !has_checked;
            if must_check && let Some(now) = self.check_clock() {
                (state, has_checked) = (now, true);
                continue;
            }
            if !fits || state.has(RESERVED) {
                return false;
            }
            // If the queue was locked we could not check. Leaving the count of overtakes as it is
            // makes the next overtaker try.
            let new = state.plus(-P::cost(want));
            let new = if must_check { new } else { new.overtaking() };
            has_collided = self.try_replace(state, new).is_err();
            if !has_collided {
                return true;
            }
        }
    }

    /// Dispatches with `Cause::CheckClock`, unless another thread has the queue's lock.
    #[inline(never)]
    fn check_clock(&self) -> Option<State> {
        let gate = self;
        let queue = self.queue().0.try_lock()?;
        Some(LockedGate { gate, queue }.dispatch(Cause::CheckClock))
    }

    /// Waits for as long as it takes, for a request that needs the whole gate.
    #[inline]
    pub(crate) fn acquire_alone(&self, want: P::Want) {
        if !self.try_acquire_idle(want) {
            self.wait_for_ever(want);
        }
    }

    #[cold]
    fn wait_for_ever(&self, want: P::Want) {
        unlimited(self.entering(want, 0).spin_and_wait(&Limit::NONE));
    }

    /// Adds to the count without dispatching, and returns the state as it was.
    fn add(&self, amount: i64) -> State {
        State(self.state.fetch_add(State::new(amount, 0).0, AcqRel))
    }

    /// Gives `amount` back, and returns the count as it was.
    #[inline]
    pub(crate) fn release(&self, amount: i64) -> i64 {
        let state = self.add(amount);
        if state.has(SLEEPERS) {
            self.dispatch_after_release();
        }
        state.count()
    }

    #[cold]
    fn dispatch_after_release(&self) {
        self.lock().dispatch(Cause::Released);
    }

    /// Like `release`, but no newcomer gets in before the queue has been dispatched for `cause`. It
    /// adds no more than makes the gate idle, and returns whether all of `amount` fitted. It writes
    /// even when it adds nothing, so that the next acquire sees what the caller has done.
    ///
    /// Once the units can be taken, it uses the state only while `SLEEPERS` is set and it has the
    /// queue's lock. So a gate with a shared queue, whose releases all come here, may be freed before
    /// this has returned, once its next holder has released it.
    #[inline]
    pub(crate) fn release_to_queue(&self, amount: i64, cause: Cause) -> bool {
        let top_up = |state: State| state.plus(amount.min(P::IDLE - state.count()).max(0));
        let fits = |before: State| before.count() + amount <= P::IDLE;
        // A woken head concerns only a hand-off. `RESERVED` comes with `SLEEPERS`.
        let flags = SLEEPERS | if cause == Cause::HandOff { WOKEN } else { 0 };
        let before = self.update(|state| (!state.has(flags)).then(|| top_up(state)));
        (before.or_else(|| self.release_locked(top_up, cause))).is_some_and(fits)
    }

    #[cold]
    fn release_locked(&self, top_up: impl Fn(State) -> State, cause: Cause) -> Option<State> {
        let mut locked = self.lock();
        // A full gate has no room for more until the head has taken what is there.
        locked.dispatch(cause);
        let before = self.update(|state| Some(top_up(state).with_queue_flags(RESERVED | SLEEPERS)));
        locked.dispatch(cause);
        before
    }
}
