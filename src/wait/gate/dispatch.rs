//! What is done for a gate's line.
//!
//! What is handed to a sleeper lies idle until it gets a CPU. So unless the head is owed its turn,
//! sleepers are only woken, as many as the count admits, and those who are running may overtake them.
//! One that is woken keeps its place and has a *claim*: no other is woken for the same units. A head
//! that is owed its turn is handed it, unless it takes offers.

use super::backup::Offers;
use super::entry::Status;
use super::locked::{Fronts, WokenPrefix, extend_lifetime};
use super::state::{CHECK_LATE, RESERVED, SLEEPERS, STRICT, State, WOKEN};
use super::{GateWaiter, LockedGate, MAIN, Policy};
use crate::sys::Ordering::Relaxed;
use crate::wait::{Signal, earlier};

/// Why the line is served.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    Release,
    /// A release whose caller wants no thread in line to be overtaken.
    HandOff,
    /// Somebody whom an offer may hold up wants to know if it has lapsed. That takes the clock.
    CheckClock,
    Other,
}

impl<P: Policy> LockedGate<'_, P> {
    /// Does all that can be done for the line, and leaves the word describing it. It may be called
    /// at any time, and returns the word for which there was nothing more to do.
    pub(super) fn dispatch(&mut self, cause: Cause) -> State {
        let mut may_wake_backup = cause == Cause::Release;
        let mut state = self.gate.load();
        let mut has_new_head = false;
        loop {
            let Some(flags) = self.dispatch_step(state, cause, &mut may_wake_backup) else {
                self.queue.flush_if_full();
                (state, has_new_head) = (self.gate.load(), true);
                continue;
            };
            // If the flags stay, the word need not be current: a release that we have missed saw the
            // same flags, and so has left the next step to the right thread.
            let new = state.describing(flags, has_new_head);
            if new != state
                && let Err(now) =
                    (self.gate.state).compare_exchange(state.0, new.0, Relaxed, Relaxed)
            {
                state = State(now);
                continue;
            }
            return self.checked(new);
        }
    }

    /// Serves the line for one who has lain down where the gate takes no notice. That can only have
    /// ended the trust in an offer.
    #[inline]
    pub(crate) fn dispatch_after_requeue(&mut self) {
        if self.first(MAIN).is_some() {
            self.dispatch(Cause::Other);
        }
    }

    /// Gives `amount` back and serves the line.
    pub(crate) fn release(&mut self, amount: i64) {
        self.gate.add(amount);
        self.dispatch(Cause::Release);
    }

    /// Returns the flags that describe the line, or `None` after a step that needs a new pass.
    #[inline]
    fn dispatch_step(
        &mut self,
        state: State,
        cause: Cause,
        may_wake_backup: &mut bool,
    ) -> Option<u64> {
        let (count, next_to_broadcast) = (state.count(), P::next_to_broadcast(self));
        let is_release: bool = matches!(cause, Cause::Release | Cause::HandOff);
        if let Some(one) =
            next_to_broadcast.filter(|it| is_release || P::admits(count, it.data.want.get()))
        {
            let signal: Signal = match one.is_task {
                true => Signal::Dequeued,
                false => Signal::Woken,
            };
            // SAFETY: we have just found it in line.
            unsafe { self.take_out(one, Some(signal)) };
            return None;
        }
        let fronts @ [first, _] = [self.first(MAIN), P::next(self, count)];
        let has_others: bool = next_to_broadcast.or(P::skipped(count).and(first)).is_some();
        let others: u64 = if has_others { SLEEPERS } else { 0 };
        let Some(head) = self.merge(fronts, count) else {
            return Some(others);
        };
        let (entry, is_task, is_woken) = (&head.data, head.is_task, head.data.is_woken());
        let is_offered: bool = Self::takes_offers(head) && !state.has(STRICT);
        if is_offered
            && is_woken
            && cause == Cause::CheckClock
            && entry.offer_left(head.clock()).is_zero()
        {
            self.expire(count);
            return None;
        }
        if !is_task && !state.has(STRICT) {
            entry.check_bound(head.clock());
        }
        let is_overdue: bool =
            state.has(STRICT) || entry.is_overdue() || !is_offered && cause == Cause::HandOff;
        if !P::admits(count, entry.want.get()) && (!is_woken || is_overdue && !is_offered) {
            if self.policy().must_recheck(head, count) && head.signal().is_none() {
                // SAFETY: we have just found it in line, and it stays there.
                unsafe { self.queue.send(head, Signal::Woken) };
                return None;
            }
            if cause == Cause::CheckClock {
                self.stop_readers_if_due(head, count);
            }
            return Some(Self::flags_for_sleeper(head) | SLEEPERS);
        }
        if is_overdue && !is_offered {
            self.gate.take(state, entry.want.get()).ok()?;
            *may_wake_backup = false;
            // SAFETY: we have just found it in line.
            unsafe { self.take_out(head, Some(Signal::Granted)) };
            return None;
        }
        // SAFETY: a walk takes nobody out of line.
        let fronts = unsafe { fronts.map(|it| extend_lifetime(it)) };
        // The walk may wake the last of those whom a crowd waits behind.
        let could_wake: bool =
            self.walk(fronts, count, may_wake_backup)? || P::next_to_broadcast(self).is_some();
        Some(match could_wake {
            _ if is_overdue => WOKEN | RESERVED | SLEEPERS,
            // A task keeps track of its own patience, so looks matter only to those behind it.
            true if is_task => WOKEN | SLEEPERS | CHECK_LATE,
            true => WOKEN | SLEEPERS,
            false => WOKEN | others,
        })
    }

    /// Wakes the head, and each sleeper for as long as the count admits it beside the claims ahead.
    /// Returns whether a release could wake another.
    #[inline]
    fn walk(
        &mut self,
        fronts: Fronts<'_, P>,
        count: i64,
        may_wake_backup: &mut bool,
    ) -> Option<bool> {
        let [mut first, mut side] = fronts;
        let is_orderly: bool = P::skipped(count).is_none();
        let is_ahead =
            |prefix: &WokenPrefix<_>| side.is_none_or(|it| prefix.last().place() < it.place());
        let prefix = first.and_then(|first| first.data.prefix.take());
        let mut prefix: Option<WokenPrefix<P::Want>> =
            prefix.filter(|it| is_orderly && is_ahead(it));
        let stop: Option<&GateWaiter<P>> = loop {
            let main = (prefix.as_ref()).map_or(first, |it| self.queue.after(it.last()));
            // SAFETY: a walk takes nobody out of line.
            let Some(next) = (unsafe { extend_lifetime(self.merge([main, side], count)) }) else {
                break None;
            };
            let (want, claimed) = (next.data.want.get(), prefix.map_or(0, |it| it.claimed));
            let may_be_backup: bool = *may_wake_backup && next.is_task && P::admits(count, want);
            let is_backup = |prefix: WokenPrefix<_>| may_be_backup && Self::needs_backup(prefix);
            let goes: bool = P::admits(count - claimed, want) || prefix.is_none_or(is_backup);
            if !goes || self.queue.wakeups.is_full() {
                break Some(next);
            }
            if side.is_some_and(|side| std::ptr::eq(side, next)) {
                // SAFETY: it is in line, the tally is out, and a walk takes nobody out of line.
                unsafe {
                    self.move_to(self.name(MAIN), next);
                    (first, side) = (
                        earlier([first, side]),
                        extend_lifetime(P::next(self, count)),
                    );
                }
            }
            prefix = Some(self.claim(prefix, next, may_wake_backup));
        };
        first?.data.prefix.set(prefix.filter(|_| is_orderly));
        let prefix: WokenPrefix<P::Want> = prefix.filter(|_| !self.queue.wakeups.is_full())?;
        let has_offer: bool = prefix.offers != Offers::None;
        if has_offer && side.is_some() && self.appoint_timed_waiter() {
            return None;
        }
        let could_go = |it: &GateWaiter<P>| P::admits(P::IDLE - prefix.claimed, it.data.want.get());
        Some(stop.is_some_and(|it| has_offer || could_go(it)))
    }

    /// Adds the next `waiter` of the main line to the tally of those `ahead`, and wakes it if it
    /// sleeps. No other is then woken to spare.
    #[inline(always)]
    fn claim(
        &mut self,
        ahead: Option<WokenPrefix<P::Want>>,
        waiter: &GateWaiter<P>,
        may_wake_backup: &mut bool,
    ) -> WokenPrefix<P::Want> {
        let prefix = WokenPrefix {
            last: waiter.into(),
            claimed: ahead.map_or(0, |it| it.claimed) + P::cost(waiter.data.want.get()),
            offers: Self::offers_with(ahead.map(|it| it.offers), waiter),
        };
        if !waiter.data.is_woken() {
            *may_wake_backup = false;
            self.set_status(waiter, Status::Woken);
            if Self::takes_offers(waiter) && waiter.data.is_overdue() {
                waiter.data.stop_clock();
            }
            // SAFETY: it is in line.
            unsafe { self.queue.send(waiter, Signal::Woken) };
        }
        prefix
    }
}
