//! What is done for a gate's line.
//!
//! What is handed to a sleeper lies idle until it gets a CPU. So unless the head is owed its turn,
//! sleepers are only woken, as many as the count admits, and those who are running may overtake them.
//! One that is woken keeps its place and has a *claim*: no other is woken for the same units. A head
//! that is owed its turn is handed it, unless it takes offers.

use super::lines::{Fronts, Tally, unbound};
use super::spare::Offers;
use super::turn::State;
use super::word::{LOOK_LATE, RESERVED, SLEEPERS, STRICT, WOKEN, Word};
use super::{Entrant, Lines, MAIN, Rule};
use crate::sys::Ordering::Relaxed;
use crate::wait::{Signal, earlier};

/// Why the line is served.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    GivenBack,
    /// A release whose caller wants no thread in line to be overtaken.
    HandOff,
    /// Somebody whom an offer may hold up wants to know if it has lapsed. That takes the clock.
    Look,
    Other,
}

impl<R: Rule> Lines<'_, R> {
    /// Does all that can be done for the line, and leaves the word describing it. It may be called
    /// at any time, and returns the word for which there was nothing more to do.
    pub(super) fn serve(&mut self, cause: Cause) -> Word {
        let mut may_spare = cause == Cause::GivenBack;
        let mut word = self.gate.load();
        let mut has_new_head = false;
        loop {
            let Some(flags) = self.pass(word, cause, &mut may_spare) else {
                self.queue.make_room();
                (word, has_new_head) = (self.gate.load(), true);
                continue;
            };
            // If the flags stay, the word need not be current: a release that we have missed saw the
            // same flags, and so has left the next step to the right thread.
            let new = word.describing(flags, has_new_head);
            if new != word
                && let Err(now) = (self.gate.word).compare_exchange(word.0, new.0, Relaxed, Relaxed)
            {
                word = Word(now);
                continue;
            }
            return self.checked(new);
        }
    }

    /// Serves the line for one who has lain down where the gate takes no notice. That can only have
    /// ended the trust in an offer.
    #[inline]
    pub(crate) fn serve_offers(&mut self) {
        if self.first(MAIN).is_some() {
            self.serve(Cause::Other);
        }
    }

    /// Gives `amount` back and serves the line.
    pub(crate) fn release(&mut self, amount: i64) {
        self.gate.add(amount);
        self.serve(Cause::GivenBack);
    }

    /// Returns the flags that describe the line, or `None` after a step that needs a new pass.
    #[inline]
    fn pass(&mut self, word: Word, cause: Cause, may_spare: &mut bool) -> Option<u64> {
        let (count, crowd) = (word.count(), R::crowd(self));
        let is_release: bool = matches!(cause, Cause::GivenBack | Cause::HandOff);
        if let Some(one) = crowd.filter(|it| is_release || R::admits(count, it.data.want.get())) {
            let signal: Signal = match one.is_task {
                true => Signal::Invited,
                false => Signal::Woken,
            };
            // SAFETY: we have just found it in line.
            unsafe { self.take_out(one, Some(signal)) };
            return None;
        }
        let fronts @ [first, _] = [self.first(MAIN), R::next(self, count)];
        let has_others: bool = crowd.or(R::bystanders(count).and(first)).is_some();
        let others: u64 = if has_others { SLEEPERS } else { 0 };
        let Some(head) = self.merge(fronts, count) else {
            return Some(others);
        };
        let (turn, is_task, is_woken) = (&head.data, head.is_task, head.data.is_woken());
        let is_offered: bool = Self::takes_offers(head) && !word.has(STRICT);
        if is_offered && is_woken && cause == Cause::Look && turn.offer_left(head.clock()).is_zero()
        {
            self.lapse(count);
            return None;
        }
        if !is_task && !word.has(STRICT) {
            turn.check_patience(head.clock());
        }
        let is_owed: bool =
            word.has(STRICT) || turn.is_owed() || !is_offered && cause == Cause::HandOff;
        if !R::admits(count, turn.want.get()) && (!is_woken || is_owed && !is_offered) {
            if self.rule().must_check(head, count) && head.signal().is_none() {
                // SAFETY: we have just found it in line, and it stays there.
                unsafe { self.queue.send(head, Signal::Woken) };
                return None;
            }
            if cause == Cause::Look {
                self.stop_readers_if_due(head, count);
            }
            return Some(Self::flags_for_sleeper(head) | SLEEPERS);
        }
        if is_owed && !is_offered {
            self.gate.take(word, turn.want.get()).ok()?;
            *may_spare = false;
            // SAFETY: we have just found it in line.
            unsafe { self.take_out(head, Some(Signal::Granted)) };
            return None;
        }
        // SAFETY: a walk takes nobody out of line.
        let fronts = unsafe { fronts.map(|it| unbound(it)) };
        // The walk may wake the last of those whom a crowd waits behind.
        let could_wake: bool = self.walk(fronts, count, may_spare)? || R::crowd(self).is_some();
        Some(match could_wake {
            _ if is_owed => WOKEN | RESERVED | SLEEPERS,
            // A task keeps track of its own patience, so looks matter only to those behind it.
            true if is_task => WOKEN | SLEEPERS | LOOK_LATE,
            true => WOKEN | SLEEPERS,
            false => WOKEN | others,
        })
    }

    /// Wakes the head, and each sleeper for as long as the count admits it beside the claims ahead.
    /// Returns whether a release could wake another.
    #[inline]
    fn walk(&mut self, fronts: Fronts<'_, R>, count: i64, may_spare: &mut bool) -> Option<bool> {
        let [mut first, mut side] = fronts;
        let is_orderly: bool = R::bystanders(count).is_none();
        let is_ahead = |tally: &Tally<_>| side.is_none_or(|it| tally.last().place() < it.place());
        let tally = first.and_then(|first| first.data.tally.take());
        let mut tally: Option<Tally<R::Want>> = tally.filter(|it| is_orderly && is_ahead(it));
        let stop: Option<&Entrant<R>> = loop {
            let main = (tally.as_ref()).map_or(first, |it| self.queue.after(it.last()));
            // SAFETY: a walk takes nobody out of line.
            let Some(next) = (unsafe { unbound(self.merge([main, side], count)) }) else {
                break None;
            };
            let (want, claimed) = (next.data.want.get(), tally.map_or(0, |it| it.claimed));
            let may_be_spare: bool = *may_spare && next.is_task && R::admits(count, want);
            let is_spare = |tally: Tally<_>| may_be_spare && Self::needs_spare(tally);
            let goes: bool = R::admits(count - claimed, want) || tally.is_none_or(is_spare);
            if !goes || self.queue.wakeups.is_full() {
                break Some(next);
            }
            if side.is_some_and(|side| std::ptr::eq(side, next)) {
                // SAFETY: it is in line, the tally is out, and a walk takes nobody out of line.
                unsafe {
                    self.move_to(self.name(MAIN), next);
                    (first, side) = (earlier([first, side]), unbound(R::next(self, count)));
                }
            }
            tally = Some(self.claim(tally, next, may_spare));
        };
        first?.data.tally.set(tally.filter(|_| is_orderly));
        let tally: Tally<R::Want> = tally.filter(|_| !self.queue.wakeups.is_full())?;
        let has_offer: bool = tally.offers != Offers::None;
        if has_offer && side.is_some() && self.post_lookout() {
            return None;
        }
        let could_go = |it: &Entrant<R>| R::admits(R::IDLE - tally.claimed, it.data.want.get());
        Some(stop.is_some_and(|it| has_offer || could_go(it)))
    }

    /// Adds the next `waiter` of the main line to the tally of those `ahead`, and wakes it if it
    /// sleeps. No other is then woken to spare.
    #[inline(always)]
    fn claim(
        &mut self,
        ahead: Option<Tally<R::Want>>,
        waiter: &Entrant<R>,
        may_spare: &mut bool,
    ) -> Tally<R::Want> {
        let tally = Tally {
            last: waiter.into(),
            claimed: ahead.map_or(0, |it| it.claimed) + R::cost(waiter.data.want.get()),
            offers: Self::offers_with(ahead.map(|it| it.offers), waiter),
        };
        if !waiter.data.is_woken() {
            *may_spare = false;
            self.set_state(waiter, State::Woken);
            if Self::takes_offers(waiter) && waiter.data.is_owed() {
                waiter.data.stop_clock();
            }
            // SAFETY: it is in line.
            unsafe { self.queue.send(waiter, Signal::Woken) };
        }
        tally
    }
}
