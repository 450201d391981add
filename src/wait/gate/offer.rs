//! Offers: wake-ups that expire, for waiters that may never use them.
//!
//! A future may be *set aside*, which means kept but no longer polled. A waiter with a condition
//! may find that false. So these waiters are never handed units. When one is overdue the gate is
//! only reserved for it, and its offer can *expire*: it is removed from the queue, and gets its old
//! place back if it does come later.
//!
//! There is no timer thread, so those whom an offer holds up must expire it. Newcomers check the
//! clock, a task that is kept out polls until the offer ends, and one sleeping thread, the *timed
//! waiter*, sleeps with a timeout. A task that is already asleep does nothing, and needs a later
//! release.
//!
//! A reserved offer's time runs from when it first keeps somebody out, and a waiter that has missed
//! one gets a longer one. So no delay in polling a task can starve it. An offer that is not
//! reserved keeps nobody out. It goes by the waiter's clock, which may already be running.
//!
//! A thread that lets an offer expire shows that woken threads get no CPU. Waiting for each in turn
//! would then make the gate as slow as the slowest. So while that is recent, *threads come late*:
//! several are woken at once (`wake`), and none becomes overdue while it is woken. One that
//! sleeps, or runs and loses a race, still does, so none starves.

use std::time::Duration;

use super::entry::{OFFER, Status};
use super::state::HAS_TIMED_WAITER;
use super::{Gate, GateWaiter, LockedGate, MAIN, Policy};
use crate::sys::{Lateness, Ordering::Relaxed};
use crate::wait::{Signal, spin};

impl<P: Policy> Gate<P> {
    #[inline]
    pub(crate) fn threads_come_late(&self) -> bool {
        self.policy.lateness().is_some_and(Lateness::is_recent)
    }
}

impl<P: Policy> LockedGate<'_, P> {
    pub(super) fn takes_offers(waiter: &GateWaiter<P>) -> bool {
        waiter.is_task || P::is_conditional(waiter.data.want.get())
    }

    /// Removes the head, whose offer has run out.
    ///
    /// The next waiter may have been set aside too, and must not hold everyone up for another
    /// offer. So the next waiter is no longer overdue until it loses a race. If it is already woken
    /// and has no start time, it gets the old head's, and so expires now too. A thread does not get
    /// a task's, which says nothing about the host.
    pub(super) fn expire(&mut self, count: i64) {
        let first = self.first(MAIN).expect("an offer is in the main list");
        debug_assert!(P::skipped(count).is_none(), "the head may not be the front");
        let since = first.data.since.get();
        let was_task = first.is_task;
        first.data.note_missed_offer();
        if let Some(lateness) = self.policy().lateness().filter(|_| !was_task) {
            lateness.note();
            spin::note_arrival(true);
        }
        // SAFETY: it is the front of this gate's main list, and we send it no signal.
        unsafe { self.take_out(first, None) };
        if let Some(next) = self.head(count).filter(|next| Self::takes_offers(next)) {
            let since = (next.data.since.get()).or(since.filter(|_| next.is_task || !was_task));
            next.data.race_again();
            if next.data.is_woken() {
                next.data.since.set(since);
            }
        }
    }

    /// Makes a sleeping thread the timed waiter (invariant 3), and wakes it so that it goes back to
    /// sleep with a timeout. Returns false if there already is one, or no thread sleeps.
    pub(super) fn appoint_timed_waiter(&mut self) -> bool {
        let Some(threads) = P::threads(self).filter(|_| !self.gate.load().has(HAS_TIMED_WAITER))
        else {
            return false;
        };
        // The last thread will be queued for longest, and so can watch many offers.
        let timed = self.queue.last_of(threads);
        timed.data.status.set(Status::Timed);
        self.gate.state.fetch_add(HAS_TIMED_WAITER, Relaxed);
        // SAFETY: it is in this queue, which we have locked.
        unsafe { self.queue.send(timed, Signal::Woken) };
        true
    }

    /// Returns how long the timed waiter may sleep. That is never more than a first offer lasts,
    /// because a long offer may be used at once and be followed by a short one.
    pub(super) fn time_to_expiry(&self) -> Duration {
        match self.first(MAIN) {
            Some(first) if first.data.is_woken() => OFFER.min(first.data.offer_left(first.clock())),
            _ => OFFER,
        }
    }

    /// Changes a waiter's status, and clears `HAS_TIMED_WAITER` if it was the timed waiter.
    pub(super) fn set_status(&self, waiter: &GateWaiter<P>, status: Status) {
        if waiter.data.status.replace(status) == Status::Timed {
            self.gate.state.fetch_sub(HAS_TIMED_WAITER, Relaxed);
        }
    }
}
