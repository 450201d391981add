//! What a waiter does while it has the queue's lock: it enters, queues, or leaves.

use std::ptr;
use std::task::Waker;
use std::time::Duration;

use super::entry::{OVERTAKE_BOUND, Status};
use super::state::{RESERVED, WOKEN};
use super::{Cause, Entering, GateWaiter, LockedGate, MAIN, Policy};
use crate::wait::{Next, Signal, Spin};

impl<P: Policy> Entering<'_, P> {
    /// The part of `join` that is done under the queue's lock.
    ///
    /// # Safety
    ///
    /// As for [`Wait::join`](crate::wait::Wait::join).
    pub(super) unsafe fn enter_or_enqueue(
        &self,
        locked: &mut LockedGate<'_, P>,
        waiter: &GateWaiter<P>,
        waker: &mut Option<Waker>,
    ) -> Next {
        let entry = &waiter.data;
        let is_task = waiter.is_task;
        let is_new = waiter.is_new();
        let was_signalled = waiter.signal().is_some();
        let mut cause = Cause::Other;
        if entry.status.get() == Status::Timed {
            // The timed waiter has been appointed just now, or its timeout has run out. It has not
            // been woken for its turn, so it checks the clock and does not try to overtake.
            cause = Cause::CheckClock;
            if !was_signalled {
                locked.set_status(waiter, Status::Asleep);
            }
        } else if locked.try_for(waiter) {
            return Next::Done;
        } else if was_signalled && LockedGate::<P>::takes_offers(waiter) {
            let count = self.gate.count();
            entry.lose_race(count > 0 && !P::admits(count, self.want), waiter.clock());
            // This waiter may be behind a head that was set aside. Once it is overdue itself, it
            // sees to it that such an offer expires.
            if entry.is_overdue() {
                cause = Cause::CheckClock;
            }
        }
        // SAFETY: the caller keeps the waiter in place until the wait is over or given up.
        unsafe { locked.enqueue(waiter, waker) };
        let state = locked.dispatch(cause);
        if entry.status.get() == Status::Timed {
            Next::RetryWithin(locked.time_to_expiry())
        } else if is_task && state.has(WOKEN) && P::admits(state.count(), self.want) {
            // Its units are free, so either an offer keeps it out or the release came just now. No
            // later release need follow, so it must come back by itself. Behind a head that has
            // missed an offer, that may be a little later: see `sys::wake_within`.
            match locked.first(MAIN) {
                Some(head) if head.data.missed_offers() != 0 => Next::RetryWithin(OVERTAKE_BOUND),
                _ => Next::RetryWithin(Duration::ZERO),
            }
        } else {
            let spins = !is_task && (!is_new || self.spin_kind(state) == Spin::No);
            let is_own = |head: &_| ptr::eq(head, waiter);
            let leads = spins && locked.head(state.count()).is_some_and(is_own);
            Next::Sleep(if leads { Spin::ForEvent } else { Spin::No })
        }
    }
}

impl<P: Policy> LockedGate<'_, P> {
    /// Takes the units for `waiter` and removes it from the queue, unless they are reserved for a
    /// waiter ahead of it. Returns whether it has its units.
    #[inline]
    pub(super) fn try_for(&mut self, waiter: &GateWaiter<P>) -> bool {
        let mut state = self.gate.load();
        let want = waiter.data.want.get();
        let mut has_checked = false;
        while waiter.signal() != Some(Signal::Granted) {
            let is_in_the_way = |head: &GateWaiter<P>| {
                // A woken waiter need leave only the head's units. A newcomer leaves those of all
                // woken waiters, or the same one would lose every time.
                let prefix = (head.data.prefix.get()).filter(|_| !waiter.data.is_woken());
                let kept = prefix.map_or(P::cost(head.data.want.get()), |it| it.claimed);
                let left = state.count() - kept;
                head.place() < waiter.place() && !(state.has(WOKEN) && P::admits(left, want))
            };
            if !P::admits(state.count(), want) {
                return false;
            } else if state.has(RESERVED) && self.head(state.count()).is_some_and(is_in_the_way) {
                if std::mem::replace(&mut has_checked, true) {
                    return false;
                }
                // A release may not have dispatched yet, or the offer may have expired.
                state = self.dispatch(Cause::CheckClock);
            } else if let Err(now) = self.gate.take(state, want) {
                state = now;
            } else {
                return !self.leave(waiter, true);
            }
        }
        true
    }

    /// Removes the caller's own waiter and dispatches. If it turns out to have had a hand-off, this
    /// returns true instead, and the caller owns the units.
    #[inline]
    pub(super) fn leave(&mut self, waiter: &GateWaiter<P>, has_entered: bool) -> bool {
        let cause = match waiter.signal() {
            Some(Signal::Granted) => return true,
            _ if has_entered => Cause::Other,
            // Giving up after a wake-up counts as a release, so that it can wake a backup. A task
            // that has lost a race may have been the backup itself, and the only one who would
            // expire an offer.
            Some(_) => Cause::Released,
            None if waiter.is_task && waiter.data.has_lost_a_race() => Cause::Released,
            None => Cause::Other,
        };
        if self.queue.contains(waiter) {
            // SAFETY: `contains` says that it is in this queue, and it waits at this gate.
            unsafe { self.take_out(waiter, None) };
            if has_entered && !self.gate.is_strict() {
                P::on_entry(self, self.gate.count());
            }
        }
        self.dispatch(cause);
        false
    }
}
