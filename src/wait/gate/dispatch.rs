//! Dispatch: deciding, under the queue's lock, what to do for the waiters.
//!
//! Units that are handed to a sleeper lie idle until it gets a CPU. So a head that fits is normally
//! only woken, and may be overtaken. An overdue head is treated in one of two ways:
//!
//! - A thread gets a *hand-off*: the units are taken for it, and it wakes up owning them.
//! - A waiter that takes offers, such as a task, is woken with the gate reserved for it. See `offer`.

use super::locked::extend_lifetime;
use super::state::{CHECK_LATE, RESERVED, SLEEPERS, STRICT, State, WOKEN};
use super::{GateWaiter, LockedGate, MAIN, Policy, SIDE};
use crate::sys::Ordering::{Relaxed, Release};
use crate::wait::Signal;

/// Why `dispatch` is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Released,
    /// A fair release: a thread at the head gets a hand-off even if it is not overdue.
    HandOff,
    /// The caller may be held up by an offer. Only this cause reads the clock to expire one.
    CheckClock,
    Other,
}

impl<P: Policy> LockedGate<'_, P> {
    /// Wakes or hands off to every waiter that should be, and updates the queue flags to match
    /// (invariants 1 to 3). It may be called at any time. Returns the state for which there was
    /// nothing more to do.
    pub(super) fn dispatch(&mut self, cause: Cause) -> State {
        let mut may_wake_backup = cause == Cause::Released;
        let mut state = self.gate.load();
        let mut has_restarted = false;
        loop {
            let Some(flags) = self.dispatch_step(state, cause, &mut may_wake_backup) else {
                self.queue.flush_if_full();
                state = self.gate.load();
                has_restarted = true;
                continue;
            };
            // If the flags stay the same, `state` need not be current. A release that we have
            // missed saw these same flags, and so calls `dispatch` itself if that is needed.
            // Release pairs with the acquire of the next holder, who may go on to free the gate.
            let new = state.describing(flags, has_restarted);
            if new != state
                && let Err(now) =
                    (self.gate.state).compare_exchange(state.0, new.0, Release, Relaxed)
            {
                state = State(now);
                continue;
            }
            return self.checked(new);
        }
    }

    /// Call this after queueing on a false condition. That ends the trust in a woken waiter, so the
    /// next release may have to wake a backup.
    #[inline]
    pub(crate) fn dispatch_after_requeue(&mut self) {
        if self.first(MAIN).is_some() {
            self.dispatch(Cause::Other);
        }
    }

    /// Adds `amount` to the count and dispatches.
    pub(crate) fn release(&mut self, amount: i64) {
        self.gate.add(amount);
        self.dispatch(Cause::Released);
    }

    /// Returns the queue flags that describe the queue. Returns `None` if it has changed the queue
    /// or the count, and must be called again.
    #[inline]
    fn dispatch_step(
        &mut self,
        state: State,
        cause: Cause,
        may_wake_backup: &mut bool,
    ) -> Option<u64> {
        let count = state.count();
        let broadcast = P::next_to_broadcast(self);
        let is_release = matches!(cause, Cause::Released | Cause::HandOff);
        if let Some(waiter) = broadcast
            && (is_release || P::admits(count, waiter.data.want.get()))
        {
            // A `Region`'s task needs to know that it was woken out of turn. A thread just tries again.
            let signal = match waiter.is_task {
                true => Signal::Dequeued,
                false => Signal::Woken,
            };
            // SAFETY: the policy found it in one of this gate's lists, and we do not use it again.
            unsafe { self.take_out(waiter, Some(signal)) };
            return None;
        }

        let fronts @ [first, _] = [self.first(MAIN), P::next(self, count)];
        // Waiters that cannot be the head still need the next release to call `dispatch`.
        let has_skipped = P::skipped(count).is_some() && first.or(self.first(SIDE)).is_some();
        let has_others = broadcast.is_some() || has_skipped;
        let others = if has_others { SLEEPERS } else { 0 };
        let Some(head) = self.merge(fronts, count) else {
            return Some(others);
        };
        let entry = &head.data;
        let is_task = head.is_task;
        let is_strict = state.has(STRICT);
        let takes_offers = Self::takes_offers(head) && !is_strict;
        let has_offer = takes_offers && entry.is_woken();
        if has_offer && cause == Cause::CheckClock && entry.offer_left(head.clock()).is_zero() {
            self.expire(count);
            return None;
        }

        // A thread may get no CPU, so others check its bound. A task checks its own when it loses,
        // and so does a thread with an offer while threads come late.
        if !(is_task || is_strict || has_offer && self.gate.threads_come_late()) {
            entry.check_bound(head.clock());
        }
        let is_overdue = is_strict || entry.is_overdue();
        let gets_hand_off = !takes_offers && (is_overdue || cause == Cause::HandOff);
        if !P::admits(count, entry.want.get()) && (gets_hand_off || !entry.is_woken()) {
            // SAFETY: the queue stays locked, and the call removes nobody from it.
            let head = unsafe { extend_lifetime(Some(head)) }?;
            return self.keep_waiting(head, count, cause);
        }
        if gets_hand_off {
            self.gate.take(state, entry.want.get()).ok()?;
            *may_wake_backup = false;
            if !is_strict {
                entry.restart_clock(head.clock());
            }
            // SAFETY: the head is in one of this gate's lists, and we do not use it again.
            unsafe { self.take_out(head, Some(Signal::Granted)) };
            return None;
        }

        // SAFETY: `wake_waiters` keeps the queue locked, and removes nobody from it.
        let fronts = unsafe { fronts.map(|it| extend_lifetime(it)) };
        // At a `Region`, tasks that have not lost a race wait behind those that have. Waking the
        // last of the latter makes a broadcast possible, so we ask again.
        let could_wake_more = self.wake_waiters(fronts, count, may_wake_backup)?
            || P::next_to_broadcast(self).is_some();
        Some(match could_wake_more {
            _ if is_overdue => WOKEN | RESERVED | SLEEPERS,
            // Overtakers check the clock only to expire a task's offer, which is not urgent.
            true if is_task => WOKEN | SLEEPERS | CHECK_LATE,
            true => WOKEN | SLEEPERS,
            false => WOKEN | others,
        })
    }

    /// The part of `dispatch_step` for a head whose units are not free.
    #[inline]
    fn keep_waiting(&mut self, head: &GateWaiter<P>, count: i64, cause: Cause) -> Option<u64> {
        if self.policy().must_recheck(head, count) && head.signal().is_none() {
            // SAFETY: it is in this queue, which we have locked.
            unsafe { self.queue.send(head, Signal::Woken) };
            return None;
        }
        if cause == Cause::CheckClock {
            self.stop_passing_if_due(head, count);
        }
        (head.marks).note_missing(P::cost(head.data.want.get()) - count);
        Some(Self::flags_for_sleeper(head) | SLEEPERS)
    }
}
