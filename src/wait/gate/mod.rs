//! A count that threads and tasks take from and give back to, and the line of those that must wait.
//!
//! A [`Policy`] says what the count means. This file has the paths that need no waiting, `state` has the
//! states, `entry` one waiter and `locked` them all. `dispatch`, `offer`, `backup` and `passing` decide what
//! is done for them, `waiting` and `visit` are a waiter's side of that, and `check`
//! asserts the following in debug builds.
//!
//! 1. The flags that describe the line change only under the queue's lock. Whoever changes the
//!    line, or gives to the count and sees `SLEEPERS`, goes on to serve the line.
//! 2. Once it is served, nobody sleeps who could go on, unless somebody ahead is on the way.
//! 3. While an offer stands and threads sleep, one of them is the lookout, and sees it lapse.
//! 4. Every change to the word is a read-modify-write, and every change to the count is `AcqRel`,
//!    so it pairs with all earlier ones. A lock needs only that a taker sees what a giver did, but
//!    `task::Semaphore` promises the rest.

mod backup;
mod check;
mod dispatch;
mod entry;
mod locked;
mod offer;
mod passing;
mod policy;
mod state;
#[cfg(test)]
mod tests;
mod units;
mod visit;
mod waiting;

use super::{Limit, Queue, Waiter, spin, unlimited};
use crate::sys::AtomicU64;
use crate::sys::Ordering::{AcqRel, Acquire, Relaxed};
use state::{CLOSED, QUEUE_FLAGS, RESERVED, SLEEPERS, STRICT, State, WOKEN};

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
    /// A gate at which those who are running may overtake sleepers, within their patience.
    pub(crate) const fn new(count: i64) -> Self {
        Self::of(State::new(count, 0))
    }

    /// A gate at which nobody overtakes.
    pub(crate) const fn strict(count: i64) -> Self {
        Self::of(State::new(count, STRICT))
    }

    const fn of(state: State) -> Self {
        let state = AtomicU64::new(state.0);
        Self {
            state,
            policy: P::NEW,
        }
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

    /// Loads the word with an acquire that pairs with every change to the count that it shows (4).
    fn load_published(&self) -> State {
        State(self.state.load(Acquire))
    }

    pub(crate) fn published_count(&self) -> i64 {
        self.load_published().count()
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.load_published().has(CLOSED)
    }

    /// Orders a request for no units among the other changes to the count (4).
    #[cold]
    pub(crate) fn take_nothing(&self) {
        self.add(0);
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.load().has(STRICT)
    }

    /// Replaces the word for one who takes (4), or returns what it has become.
    fn swap(&self, state: State, new: State) -> Result<(), State> {
        let swapped = (self.state).compare_exchange_weak(state.0, new.0, AcqRel, Relaxed);
        swapped.map(drop).map_err(State)
    }

    fn take(&self, state: State, want: P::Want) -> Result<(), State> {
        self.swap(state, state.plus(-P::cost(want)))
    }

    /// Makes a `change` for one who gives (4), unless that is `None`. Returns the word as it was.
    #[inline]
    fn give(&self, change: impl Fn(State) -> Option<State>) -> Option<State> {
        let mut state: u64 = self.load().0;
        loop {
            match (self.state).compare_exchange_weak(
                state,
                change(State(state))?.0,
                AcqRel,
                Relaxed,
            ) {
                Ok(_) => return Some(State(state)),
                Err(now) => state = now,
            }
        }
    }

    /// Takes `cost` from a count that `allows` it, whoever waits, and returns whether it did.
    #[inline]
    pub(crate) fn take_if(&self, cost: i64, allows: impl Fn(i64) -> bool) -> bool {
        let mut state: State = self.load();
        while allows(state.count()) {
            match self.swap(state, state.plus(-cost)) {
                Ok(()) => return true,
                Err(now) => state = now,
            }
        }
        false
    }

    /// Enters a gate that is idle. This is quickest, as the exchange need not wait for the load.
    #[inline]
    pub(crate) fn try_acquire_idle(&self, want: P::Want) -> bool {
        let idle = State::new(P::IDLE, 0);
        self.load() == idle && self.take(idle, want).is_ok()
    }

    /// Enters if that needs no waiting. It never blocks.
    #[inline]
    pub(crate) fn try_acquire(&self, want: P::Want) -> bool {
        let state: State = self.load();
        let is_open: bool = !state.has(RESERVED | WOKEN);
        P::admits(state.count(), want)
            && (is_open && self.take(state, want).is_ok() || self.overtake(state, want, is_open))
    }

    /// Enters ahead of a woken head, unless that is owed its turn. It may not get a CPU while others
    /// run, so it cannot be left to notice that for itself.
    #[cold]
    fn overtake(&self, mut state: State, want: P::Want, mut has_collided: bool) -> bool {
        let mut has_checked: bool = false;
        loop {
            if std::mem::take(&mut has_collided) {
                spin::back_off();
                state = self.load();
            }
            let fits: bool = P::admits(state.count(), want);
            let must_check: bool = fits && state.is_check_due() && !has_checked;
            if must_check && let Some(now) = self.check_clock() {
                (state, has_checked) = (now, true);
                continue;
            }
            if !fits || state.has(RESERVED) {
                return false;
            }
            // A look that found the queue locked is left to the next thread.
            let new: State = if must_check {
                state
            } else {
                state.overtaking()
            };
            has_collided = self.swap(state, new.plus(-P::cost(want))).is_err();
            if !has_collided {
                return true;
            }
        }
    }

    /// Serves the line with a look at the clock, unless the queue is locked.
    #[inline(never)]
    fn check_clock(&self) -> Option<State> {
        let (gate, queue) = (self, self.queue().0.try_lock()?);
        Some(LockedGate { gate, queue }.dispatch(Cause::CheckClock))
    }

    /// Enters a gate that must be idle for it, however long that takes.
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

    /// Adds to the count without serving the line, and returns the word as it was.
    fn add(&self, amount: i64) -> State {
        State(self.state.fetch_add(State::new(amount, 0).0, AcqRel))
    }

    /// Gives `amount` back, and returns the count as it was.
    #[inline]
    pub(crate) fn release(&self, amount: i64) -> i64 {
        let state: State = self.add(amount);
        if state.has(SLEEPERS) {
            self.dispatch_after_release();
        }
        state.count()
    }

    #[cold]
    fn dispatch_after_release(&self) {
        self.lock().dispatch(Cause::Release);
    }

    /// Gives `amount` back so that no newcomer gets in before the line has been served for `cause`.
    /// It adds no more than makes the gate idle, and returns whether that was all. Even when nothing
    /// is added it writes, so that the next taker sees what the caller has done.
    pub(crate) fn release_to_queue(&self, amount: i64, cause: Cause) -> bool {
        let top_up = |state: State| state.plus(amount.min(P::IDLE - state.count()).max(0));
        let serving = || {
            let mut locked: LockedGate<'_, P> = self.lock();
            // A full gate has no room for more until the head has had what is there.
            locked.dispatch(cause);
            let state =
                self.give(|state| Some(top_up(state).with_queue_flags(RESERVED | SLEEPERS)));
            state.inspect(|_| _ = locked.dispatch(cause))
        };
        let state = self.give(|state| (!state.has(QUEUE_FLAGS)).then(|| top_up(state)));
        (state.or_else(serving)).is_some_and(|state| state.count() + amount <= P::IDLE)
    }
}
