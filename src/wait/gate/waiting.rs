//! A waiter's side of a gate: spinning, joining the line, trying when woken, and giving up.

use std::task::Waker;

use super::lines::{Front, OFFER};
use super::word::{RESERVED, STRICT, WOKEN, Word};
use super::{Approach, Cause, Entrant, Gate, Lines, Rule, Turn};
use crate::trace::Standing;
use crate::wait::waiter::NO_TICKET;
use crate::wait::{Limit, Next, Signal, Spin, Wait, WaitError, Waiter, block, spin};

impl<R: Rule> Gate<R> {
    /// The slow path that all of a thread's forms share.
    #[cold]
    pub(crate) fn acquire_contended(
        &self,
        want: R::Want,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        let mut limit: Limit<'_> = *limit;
        if self.spin_to_acquire(want, rank, &mut limit) {
            return Ok(());
        }
        self.wait_in_line(want, rank, &limit)
    }

    /// Joins the line, under a limit that has been started.
    pub(crate) fn wait_in_line(
        &self,
        want: R::Want,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        if let Err(error) = limit.check() {
            return self
                .try_acquire_ranked(want, rank)
                .then_some(())
                .ok_or(error);
        }
        block(&self.entering(want, rank), limit)
    }

    fn approach(word: Word, want: R::Want, rank: i64) -> Approach {
        match rank != 0 || word.has(STRICT) {
            true => Approach::InLine,
            false => R::approach(word.count(), want),
        }
    }

    /// What a thread does before it joins the line. Returns whether it has got in, and otherwise
    /// has started the limit.
    pub(crate) fn spin_to_acquire(&self, want: R::Want, rank: i64, limit: &mut Limit<'_>) -> bool {
        let word: Word = self.load();
        if self.try_acquire_from(word, want) {
            return true;
        }
        *limit = limit.started();
        match Self::approach(word, want, rank) {
            Approach::InLine => false,
            Approach::ForEvent => spin::for_event(limit, || self.try_acquire(want)),
            Approach::ForHolder => spin::for_mutex(limit, || self.try_acquire(want)),
        }
    }

    /// Is `try_acquire`, but also passes a line that `rank` is ahead of, for which it needs the lock.
    #[inline]
    pub(crate) fn try_acquire_ranked(&self, want: R::Want, rank: i64) -> bool {
        self.try_acquire(want) || R::admits(self.count(), want) && self.try_with_lock(want, rank)
    }

    #[cold]
    fn try_with_lock(&self, want: R::Want, rank: i64) -> bool {
        self.lock()
            .try_for(&Waiter::new(Turn::new(want), rank))
            .is_ok()
    }

    #[inline]
    pub(crate) fn entering(&self, want: R::Want, rank: i64) -> Entering<'_, R> {
        let gate: &Self = self;
        Entering { gate, want, rank }
    }
}

/// A name for the offer that `head` has.
fn name<T>(head: &Waiter<T>) -> u16 {
    head.place().1 as u16 | 1 << 15
}

impl<R: Rule> Lines<'_, R> {
    /// What must be left for those ahead of `waiter` who are owed their turn, or `None` for all.
    #[inline]
    fn kept_from(&self, waiter: &Entrant<R>, word: Word) -> Option<i64> {
        if !word.has(RESERVED) {
            return Some(0);
        }
        let front: Front<'_, R> = self.front(word);
        let Some(head) = front.head.filter(|head| head.place() < waiter.place()) else {
            return Some(0);
        };
        word.has(WOKEN).then(|| match waiter.data.yielded_to.get() {
            _ if waiter.alarm.signal().is_some() => R::cost(head.data.want.get()),
            // A task yields to one offer. Otherwise a run of them would keep it polling.
            offer if offer != 0 && offer != name(head) => 0,
            _ => front.claimed(),
        })
    }

    /// Enters for `waiter` if nobody ahead is owed what it wants, and then takes it out of line.
    /// Otherwise it returns the word that kept it out.
    #[inline]
    fn try_for(&mut self, waiter: &Entrant<R>) -> Result<(), Word> {
        let (mut word, want, mut has_looked) = (self.gate.load(), waiter.data.want.get(), false);
        while R::admits(word.count(), want) {
            let kept: Option<i64> = self.kept_from(waiter, word);
            if kept.is_some_and(|kept| R::admits(word.count() - kept, want)) {
                let new: Word = word.plus(-R::cost(want));
                let Err(now) = self.gate.take(word, new) else {
                    let was_lookout: bool = waiter.data.is_lookout.get();
                    self.remove(waiter);
                    self.serve_from(
                        if was_lookout { self.gate.load() } else { new },
                        Cause::Other,
                    );
                    return Ok(());
                };
                word = now;
            } else if std::mem::replace(&mut has_looked, true) {
                break;
            } else {
                // The line may have yet to hear of a release or a lapse.
                word = self.serve_from(word, Cause::Look);
                if waiter.alarm.signal() == Some(Signal::Granted) {
                    return Ok(());
                }
            }
        }
        Err(word)
    }

    /// Takes `waiter` out of line, unless it has been handed its turn. Returns whether it has.
    fn leave(&mut self, waiter: &Entrant<R>) -> bool {
        let signal: Option<Signal> = waiter.alarm.signal();
        if signal != Some(Signal::Granted) {
            self.remove(waiter);
            // What it was woken for is free for the next again.
            self.serve(signal.map_or(Cause::Other, |_| Cause::GivenBack));
        }
        signal == Some(Signal::Granted)
    }

    /// What a waiter does next that has lain down, once the line has been served.
    #[inline]
    fn next_for(&self, waiter: &Entrant<R>, word: Word, spin: Spin) -> Next {
        let turn: &Turn<R::Want> = &waiter.data;
        turn.yielded_to.set(0);
        if turn.is_lookout.get() {
            let age = self.first_offer().map(|offer| offer.data.age());
            return Next::LookAgain(OFFER.saturating_sub(age.unwrap_or_default()));
        }
        // A task that is kept out only by an offer must see for itself whether that lapses.
        if waiter.alarm.is_task
            && word.has(WOKEN)
            && R::admits(word.count(), turn.want.get())
            && let Some(offer) = self.first_offer()
        {
            turn.yielded_to.set(name(offer));
            return Next::LookAgain(OFFER);
        }
        Next::Sleep(spin)
    }
}

/// A wait to enter a gate.
pub(crate) struct Entering<'a, R: Rule> {
    gate: &'a Gate<R>,
    want: R::Want,
    rank: i64,
}

impl<R: Rule> Wait for Entering<'_, R> {
    type Data = Turn<R::Want>;

    #[inline]
    fn waiter(&self) -> Entrant<R> {
        Waiter::new(Turn::new(self.want), self.rank)
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Entrant<R>>) -> bool {
        match waiter {
            None => {
                let word: Word = self.gate.load();
                !word.has(RESERVED) && self.gate.try_acquire_from(word, self.want)
            }
            Some(waiter) => waiter.alarm.signal() == Some(Signal::Granted),
        }
    }

    unsafe fn join(&self, waiter: &Entrant<R>, waker: &mut Option<Waker>) -> Next {
        let (gate, turn) = (self.gate, &waiter.data);
        let is_new: bool = waiter.ticket.get() == NO_TICKET;
        let joins_at_once =
            |word| Gate::<R>::approach(word, self.want, self.rank) == Approach::InLine;
        // Unless the head of the line has had to sleep, the holder may be running on another CPU.
        if is_new
            && waiter.alarm.is_task
            && let word = gate.load()
            && !word.has(RESERVED)
            && !joins_at_once(word)
            && spin::for_event(&Limit::NONE, || gate.try_acquire(self.want))
        {
            return Next::Done;
        }
        let mut lines: Lines<'_, R> = gate.lock();
        let signal: Option<Signal> = waiter.alarm.signal();
        let (word, cause): (Word, Cause) = match signal {
            Some(Signal::Granted) => return Next::Done,
            // A lookout has been alerted, or its time is up. It is a sleeper, and overtakes nobody.
            Some(_) if turn.is_lookout.get() => (gate.load(), Cause::Other),
            None if turn.is_lookout.get() => {
                lines.end_watch(waiter);
                (gate.load(), Cause::Look)
            }
            _ => {
                let Err(word) = lines.try_for(waiter) else {
                    return Next::Done;
                };
                if signal.is_some() && Lines::<R>::takes_offers(waiter) {
                    turn.lose_race();
                }
                (word, Cause::Other)
            }
        };
        // SAFETY: the caller's contract.
        unsafe { lines.lie_down(waiter, waker) };
        let word: Word = lines.serve_from(word, cause);
        let spins: bool = !waiter.alarm.is_task
            && (!is_new || joins_at_once(word))
            && lines.front(word).is_head(waiter);
        lines.next_for(waiter, word, if spins { Spin::Yes } else { Spin::No })
    }

    #[inline]
    fn give_up(&self, waiter: Option<&Entrant<R>>) {
        if waiter.is_some_and(|waiter| self.gate.lock().leave(waiter)) {
            (self.gate).release_to_line(R::cost(self.want), Cause::GivenBack);
        }
    }

    fn time_out(&self, waiter: &Entrant<R>) -> bool {
        let mut lines: Lines<'_, R> = self.gate.lock();
        waiter.alarm.signal() != Some(Signal::Granted) && lines.try_for(waiter).is_ok()
            || lines.leave(waiter)
    }

    #[cfg(feature = "tokio")]
    fn needs_a_place(&self) -> bool {
        let word: Word = self.gate.load();
        word.has(RESERVED) || !R::admits(word.count(), self.want)
    }

    fn standing(&self, waiter: &Entrant<R>) -> Option<Standing> {
        let (gate, (queue, base)) = (self.gate, self.gate.queue());
        let lines = Lines {
            gate,
            queue: queue.lock_for_report(waiter)?,
            base,
        };
        let front: Front<'_, R> = lines.front(gate.load());
        let leads: bool = front.is_head(waiter) && front.claim.is_none();
        Some(Standing {
            place: waiter.place(),
            leads,
        })
    }
}
