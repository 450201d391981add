//! Offers: the claims of waiters that may not use their turn.
//!
//! A task may never be polled, and a waiter with a condition may find it false. So such a waiter is
//! handed nothing. When it is owed its turn the gate is only reserved for it, and its claim *lapses*:
//! it is taken out of line, and gets its place back if it does come. There is no timer thread, so
//! those whom an offer holds up see to that: newcomers, and one sleeping thread, the *lookout*.
//!
//! An offer's time runs from when it first keeps somebody out, and a waiter that has come too late
//! gets a longer offer. So no delay in polling a task can starve it.

use std::time::Duration;

use super::entry::{OFFER, Status};
use super::state::HAS_TIMED_WAITER;
use super::{GateWaiter, LockedGate, MAIN, Policy};
use crate::sys::Ordering::Relaxed;
use crate::wait::Signal;

impl<P: Policy> LockedGate<'_, P> {
    pub(super) fn takes_offers(waiter: &GateWaiter<P>) -> bool {
        waiter.is_task || P::is_conditional(waiter.data.want.get())
    }

    /// Takes out the head, which has an offer. The next may have been set aside too, and must not hold
    /// the line up anew: it has to race once more, and any offer that it has counts as no younger.
    pub(super) fn expire(&mut self, count: i64) {
        let first = self.first(MAIN).expect("an offer is in the main line");
        let since = first.data.since.get();
        first.data.note_missed_offer();
        // SAFETY: we have just found it in line.
        unsafe { self.take_out(first, None) };
        if let Some(next) = self.head(count).filter(|next| Self::takes_offers(next)) {
            let since = next.data.since.get().or(since);
            next.data.race_again();
            if next.data.is_woken() {
                next.data.since.set(since);
            }
        }
    }

    /// Alerts a lookout, unless there is one or no thread sleeps, and returns whether it did.
    pub(super) fn appoint_timed_waiter(&mut self) -> bool {
        let Some(threads) = P::threads(self).filter(|_| !self.gate.load().has(HAS_TIMED_WAITER))
        else {
            return false;
        };
        // The last will sleep for longest, and so can watch many offers.
        let timed: &GateWaiter<P> = self.queue.last_of(threads);
        timed.data.status.set(Status::Timed);
        self.gate.state.fetch_add(HAS_TIMED_WAITER, Relaxed);
        // SAFETY: we have just found it in line.
        unsafe { self.queue.send(timed, Signal::Woken) };
        true
    }

    /// How long the lookout may sleep. A long offer may be used and followed by a short one.
    pub(super) fn time_to_expiry(&self) -> Duration {
        match self.first(MAIN) {
            Some(first) if first.data.is_woken() => OFFER.min(first.data.offer_left(first.clock())),
            _ => OFFER,
        }
    }

    /// Changes a waiter's state, which ends its watch if it is the lookout.
    pub(super) fn set_status(&self, waiter: &GateWaiter<P>, status: Status) {
        if waiter.data.status.replace(status) == Status::Timed {
            self.gate.state.fetch_sub(HAS_TIMED_WAITER, Relaxed);
        }
    }
}
