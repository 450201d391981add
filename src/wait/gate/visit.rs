//! What a waiter does while it has the queue's lock: it enters, lies down, or leaves.

use std::ptr;
use std::task::Waker;
use std::time::Duration;

use super::entry::{OVERTAKE_BOUND, Status};
use super::state::{RESERVED, State, WOKEN};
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
        let (entry, is_task, is_new) = (&waiter.data, waiter.is_task, waiter.is_new());
        let (was_signalled, mut cause) = (waiter.signal().is_some(), Cause::Other);
        if entry.status.get() == Status::Timed {
            // It has been alerted, or else its time is up. It is a sleeper, and overtakes nobody.
            cause = Cause::CheckClock;
            if !was_signalled {
                locked.set_status(waiter, Status::Asleep);
            }
        } else if locked.try_for(waiter) {
            return Next::Done;
        } else if was_signalled && LockedGate::<P>::takes_offers(waiter) {
            let count: i64 = self.gate.count();
            entry.lose_race(count > 0 && !P::admits(count, self.want), waiter.clock());
            // Only the head is kept its turn, and may have been set aside.
            if entry.is_overdue() {
                cause = Cause::CheckClock;
            }
        }
        // SAFETY: the caller's contract.
        unsafe { locked.enqueue(waiter, waker) };
        let state: State = locked.dispatch(cause);
        if entry.status.get() == Status::Timed {
            Next::RetryWithin(locked.time_to_expiry())
        } else if is_task && state.has(WOKEN) && P::admits(state.count(), self.want) {
            // Only an offer keeps it out, or the release came just now. No other need follow.
            let is_long = locked
                .first(MAIN)
                .is_some_and(|it| it.data.missed_offers() != 0);
            Next::RetryWithin(if is_long {
                OVERTAKE_BOUND
            } else {
                Duration::ZERO
            })
        } else {
            let spins: bool = !is_task && (!is_new || self.spin_kind(state) == Spin::No);
            let leads: bool = spins
                && locked
                    .head(state.count())
                    .is_some_and(|it| ptr::eq(it, waiter));
            Next::Sleep(if leads { Spin::ForEvent } else { Spin::No })
        }
    }
}

impl<P: Policy> LockedGate<'_, P> {
    /// Enters for `waiter`, and takes it out of line, unless that would take what is reserved for one
    /// ahead of it. Returns whether it is inside.
    #[inline]
    pub(super) fn try_for(&mut self, waiter: &GateWaiter<P>) -> bool {
        let (mut state, want, mut has_checked) = (self.gate.load(), waiter.data.want.get(), false);
        while waiter.signal() != Some(Signal::Granted) {
            let is_in_the_way = |head: &GateWaiter<P>| {
                // A newcomer leaves all claims alone, or it would always be the same one that gave way.
                let prefix = (head.data.prefix.get()).filter(|_| !waiter.data.is_woken());
                let kept: i64 = prefix.map_or(P::cost(head.data.want.get()), |it| it.claimed);
                let left: i64 = state.count() - kept;
                head.place() < waiter.place() && !(state.has(WOKEN) && P::admits(left, want))
            };
            if !P::admits(state.count(), want) {
                return false;
            } else if state.has(RESERVED) && self.head(state.count()).is_some_and(is_in_the_way) {
                if std::mem::replace(&mut has_checked, true) {
                    return false;
                }
                // The line may have yet to hear of a release or a lapse.
                state = self.dispatch(Cause::CheckClock);
            } else if let Err(now) = self.gate.take(state, want) {
                state = now;
            } else {
                return !self.leave(waiter, true);
            }
        }
        true
    }

    /// Takes the caller's own waiter out of line and serves the rest, unless it has been handed its
    /// turn. Returns whether it has.
    #[inline]
    pub(super) fn leave(&mut self, waiter: &GateWaiter<P>, has_entered: bool) -> bool {
        let cause: Cause = match waiter.signal() {
            Some(Signal::Granted) => return true,
            _ if has_entered => Cause::Other,
            // What it was woken for is free for the next again. One that has come back since may
            // have been woken to spare, and be the only one who would see an offer lapse.
            Some(_) => Cause::Release,
            None if waiter.is_task && waiter.data.has_lost_a_race() => Cause::Release,
            None => Cause::Other,
        };
        if self.queue.contains(waiter) {
            // SAFETY: it is in this queue, for this gate.
            unsafe { self.take_out(waiter, None) };
            if has_entered {
                self.let_readers_pass();
            }
        }
        self.dispatch(cause);
        false
    }
}
