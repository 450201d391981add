//! A waiter's side of a gate: spinning, queueing and giving up.

use std::task::Waker;

use super::state::{QUEUE_FLAGS, RESERVED, STRICT, State};
use super::{Cause, Gate, GateWaiter, LockedGate, OVERTAKE_BOUND, Policy, QueueEntry};
use crate::sys::WAITING_TAKES_TIME;
use crate::trace::Standing;
use crate::wait::{Limit, Next, Signal, Spin, Wait, WaitError, Waiter, block, spin};

/// A wait to enter a gate.
pub(crate) struct Entering<'a, P: Policy> {
    pub(super) gate: &'a Gate<P>,
    pub(super) want: P::Want,
    rank: i64,
}

impl<P: Policy> Gate<P> {
    pub(crate) fn entering(&self, want: P::Want, rank: i64) -> Entering<'_, P> {
        let gate = self;
        Entering { gate, want, rank }
    }
}

impl<P: Policy> Entering<'_, P> {
    /// Enters, unless the limit runs out first.
    #[inline]
    pub(crate) fn within(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        match self.gate.try_acquire(self.want) {
            true => Ok(()),
            false => self.spin_and_wait(limit),
        }
    }

    /// The slow path that all of a thread's forms share.
    #[cold]
    pub(crate) fn spin_and_wait(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        let limit = &limit.started();
        if self.spin(limit) {
            return Ok(());
        }
        self.wait(limit)
    }

    /// Spins before queueing, as the policy says. Returns whether the thread got in.
    pub(crate) fn spin(&self, limit: &Limit<'_>) -> bool {
        let attempt = || self.gate.try_acquire(self.want);
        attempt() || WAITING_TAKES_TIME && self.spin_kind(self.gate.load()).until(limit, attempt)
    }

    /// Queues and sleeps. The caller has called `Limit::started`.
    pub(crate) fn wait(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        match limit.check() {
            Ok(()) => block(self, limit),
            Err(error) => self.attempt().then_some(()).ok_or(error),
        }
    }

    /// Like `try_acquire`, but also goes ahead of waiters whose rank comes later. That takes the
    /// queue's lock.
    #[inline]
    pub(crate) fn attempt(&self) -> bool {
        self.gate.try_acquire(self.want)
            || P::admits(self.gate.count(), self.want) && self.time_out(&self.waiter())
    }

    /// Returns whether a task should spin before it queues. The one holder of a lock may be running
    /// on another CPU, unless the head has already had to sleep. Where there are several holders
    /// and a queue, some holders probably wait for the very thread that would spin.
    #[inline]
    fn is_worth_a_spin(&self) -> bool {
        let state = self.gate.load();
        let has_one_holder = P::cost(self.want) == P::IDLE;
        let against = RESERVED | if has_one_holder { 0 } else { QUEUE_FLAGS };
        !state.has(against) && self.spin_kind(state) != Spin::No
    }

    #[inline(never)]
    fn spin_as_task(&self) -> bool {
        Spin::ForEvent.until(&Limit::NONE, || self.gate.try_acquire(self.want))
    }

    pub(super) fn spin_kind(&self, state: State) -> Spin {
        match self.rank != 0 || state.has(STRICT) {
            true => Spin::No,
            false => P::spin_kind(self.want, state.has(QUEUE_FLAGS)),
        }
    }
}

impl<P: Policy> Wait for Entering<'_, P> {
    type Data = QueueEntry<P::Want>;

    fn waiter(&self) -> GateWaiter<P> {
        Waiter::new(QueueEntry::new(self.want), self.rank)
    }

    #[inline]
    fn try_now(&self, waiter: Option<&GateWaiter<P>>) -> bool {
        let Some(waiter) = waiter else {
            return self.gate.try_acquire(self.want);
        };
        let is_granted = waiter.signal() == Some(Signal::Granted);
        if is_granted && WAITING_TAKES_TIME && !self.gate.is_strict() {
            // Others soon sleep behind a hand-off. If it lies unused, other work has the CPUs.
            spin::note_arrival(waiter.data.age(waiter.clock()) >= OVERTAKE_BOUND);
        }
        is_granted
    }

    #[inline]
    unsafe fn join(&self, waiter: &GateWaiter<P>, waker: &mut Option<Waker>) -> Next {
        if waiter.is_new() && waiter.is_task && self.is_worth_a_spin() && self.spin_as_task() {
            return Next::Done;
        }
        let mut locked = self.gate.lock();
        if waiter.is_new() && !self.gate.is_strict() {
            P::on_arrival(&locked, waiter, self.gate.count());
        }
        // SAFETY: both functions have the same contract.
        unsafe { self.enter_or_enqueue(&mut locked, waiter, waker) }
    }

    fn give_up(&self, waiter: Option<&GateWaiter<P>>) {
        if waiter.is_some_and(|waiter| self.gate.lock().leave(waiter, false)) {
            (self.gate).release_to_queue(P::cost(self.want), Cause::Released);
        }
    }

    #[cold]
    fn time_out(&self, waiter: &GateWaiter<P>) -> bool {
        let mut locked = self.gate.lock();
        locked.try_for(waiter) || locked.leave(waiter, false)
    }

    fn must_queue(&self) -> bool {
        let state = self.gate.load();
        state.has(RESERVED) || !P::admits(state.count(), self.want)
    }

    fn standing(&self, waiter: &GateWaiter<P>) -> Option<Standing> {
        let gate = self.gate;
        let queue = self.gate.queue().0.lock_for_report(waiter)?;
        Some(waiter.standing(LockedGate { gate, queue }.head(gate.count())))
    }
}
