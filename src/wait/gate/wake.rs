//! Waking as many waiters as the count has room for.
//!
//! A woken waiter keeps its place and has a *claim*: no other sleeper is woken for the same units.
//! The units stay free all the same, so running threads may take them.

use std::ptr;

use super::entry::Status;
use super::locked::{Fronts, extend_lifetime};
use super::prefix::{Offers, WokenPrefix};
use super::{GateWaiter, LockedGate, MAIN, Policy, QueueEntry};
use crate::wait::{Signal, earlier};

/// How many writers are woken at once while threads come late. Whichever gets a CPU first goes in.
/// With more, a pool of workers spends its time on wake-ups.
const WOKEN_WHILE_LATE: i64 = 4;

type Prefix<P> = WokenPrefix<QueueEntry<<P as Policy>::Want>>;

impl<P: Policy> LockedGate<'_, P> {
    /// Wakes the head, and then each sleeper whose units are free beside the claims ahead of it.
    /// With `may_wake_backup` it can wake one task more, as `prefix` explains. While threads come
    /// late it wakes several of them for the same units, as `offer` explains.
    ///
    /// Returns whether a later release could wake another waiter. Returns `None` if dispatch must
    /// start again, because the buffer of wake-ups is full or a timed waiter has been appointed.
    #[inline]
    pub(super) fn wake_waiters(
        &mut self,
        [mut first, mut side]: Fronts<'_, P>,
        count: i64,
        may_wake_backup: &mut bool,
    ) -> Option<bool> {
        // The cached prefix is of no use if waiters are being skipped, or one from a side list
        // belongs within it.
        let skips_nobody = P::skipped(count).is_none();
        let is_ahead = |it: &Prefix<P>| side.is_none_or(|side| it.last().place() < side.place());
        let cached = first.and_then(|first| first.data.prefix.take());
        let mut prefix = cached.filter(|it| skips_nobody && is_ahead(it));
        let most = WOKEN_WHILE_LATE * P::IDLE;
        let left_asleep = loop {
            let main = match &prefix {
                Some(prefix) => self.queue.after(prefix.last()),
                None => first,
            };
            // SAFETY: this function keeps the queue locked, and removes nobody from it.
            let Some(next) = (unsafe { extend_lifetime(self.merge([main, side], count)) }) else {
                break None;
            };
            let want = next.data.want.get();
            // An extra thread must be a writer, since readers are not limited by their claims. Behind
            // a reservation it would only come, fail and be woken again. One that is overdue itself
            // would waste the reservation that it has earned.
            let is_open = first.is_some_and(|it| !it.data.is_overdue()) && !next.data.is_overdue();
            let may_join = is_open && P::cost(want) == P::IDLE;
            let is_extra = |ahead: Prefix<P>| match next.is_task {
                true => *may_wake_backup && ahead.needs_backup(),
                false => may_join && ahead.claimed < most && self.gate.threads_come_late(),
            };
            let must_wake = prefix.is_none_or(|ahead| {
                P::admits(count - ahead.claimed, want) || P::admits(count, want) && is_extra(ahead)
            });
            if !must_wake || self.queue.wakeups.is_full() {
                break Some(next);
            }
            if side.is_some_and(|side| ptr::eq(side, next)) {
                // SAFETY: `next` is queued here, and we have taken the prefix out of the list.
                unsafe { self.move_to(self.name(MAIN), next) };
                first = earlier([first, side]);
                // SAFETY: the queue stays locked, and nobody is removed from it.
                side = unsafe { extend_lifetime(P::next(self, count)) };
            }
            let is_head = prefix.is_none();
            prefix = Some(Self::extended(prefix, next));
            if !next.data.is_woken() {
                *may_wake_backup = false;
                self.wake(next, is_head);
            }
        };
        first?.data.prefix.set(prefix.filter(|_| skips_nobody));
        let prefix = prefix?;
        if self.queue.wakeups.is_full() {
            return None;
        }
        let has_offer = prefix.offers != Offers::None;
        if has_offer && side.is_some() && self.appoint_timed_waiter() {
            return None;
        }
        let could_fit =
            |it: &GateWaiter<P>| P::admits(P::IDLE - prefix.claimed, it.data.want.get());
        Some(left_asleep.is_some_and(|it| has_offer || could_fit(it)))
    }

    /// Returns the prefix `ahead` with `next` added to it. Call this before waking `next`.
    #[inline(always)]
    fn extended(ahead: Option<Prefix<P>>, next: &GateWaiter<P>) -> Prefix<P> {
        let want = next.data.want.get();
        // A thread always comes, and a task that has lost a race was still being polled then. A task
        // with a condition is never trusted, since each release may bring work for another one.
        let is_known_to_come = match next.is_task {
            true => next.data.has_lost_a_race() && !P::is_conditional(want),
            false => P::is_conditional(want),
        };
        let offers = match ahead.map_or(Offers::None, |it| it.offers) {
            Offers::Trusted => Offers::Trusted,
            // The trust in one that was woken earlier may have ended since.
            _ if is_known_to_come && !next.data.is_woken() => Offers::Trusted,
            _ if Self::takes_offers(next) => Offers::Doubted,
            unchanged => unchanged,
        };
        WokenPrefix {
            last: next.into(),
            claimed: ahead.map_or(0, |it| it.claimed) + P::cost(want),
            offers,
        }
    }

    /// Wakes a sleeper in the main list, and leaves it there.
    #[inline(always)]
    fn wake(&mut self, waiter: &GateWaiter<P>, is_head: bool) {
        self.set_status(waiter, Status::Woken);
        // The clock of a thread behind the head may be old, and would make it look late.
        let may_be_old = !is_head && !waiter.is_task;
        if Self::takes_offers(waiter) && (waiter.data.is_overdue() || may_be_old) {
            // Its clock now measures the offer, from when that first keeps somebody out.
            waiter.data.stop_clock();
        }
        // SAFETY: it is in this queue, which we have locked.
        unsafe { self.queue.send(waiter, Signal::Woken) };
    }
}
