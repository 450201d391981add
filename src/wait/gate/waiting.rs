//! A waiter's side of a gate: spinning, joining the line, trying when woken, and giving up.

use std::ptr;
use std::task::Waker;

use super::offer::OFFER;
use super::turn::State;
use super::word::{LINE, RESERVED, STRICT, WOKEN, Word};
use super::{Cause, Entrant, Gate, Lines, Rule, Turn};
use crate::sys::WAITING_TAKES_TIME;
use crate::trace::Standing;
use crate::wait::{Limit, Next, Signal, Spin, Wait, WaitError, Waiter, block};

/// A wait to enter a gate.
pub(crate) struct Entering<'a, R: Rule> {
    gate: &'a Gate<R>,
    want: R::Want,
    rank: i64,
}

impl<R: Rule> Gate<R> {
    pub(crate) fn entering(&self, want: R::Want, rank: i64) -> Entering<'_, R> {
        let gate: &Self = self;
        Entering { gate, want, rank }
    }
}

impl<R: Rule> Entering<'_, R> {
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
        let limit: &Limit<'_> = &limit.started();
        if self.spin(limit) {
            return Ok(());
        }
        self.wait(limit)
    }

    /// What a thread does before it joins the line. Returns whether it has got in.
    pub(crate) fn spin(&self, limit: &Limit<'_>) -> bool {
        let attempt = || self.gate.try_acquire(self.want);
        attempt() || WAITING_TAKES_TIME && self.approach(self.gate.load()).until(limit, attempt)
    }

    /// Joins the line, under a limit that has been started.
    pub(crate) fn wait(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        match limit.check() {
            Ok(()) => block(self, limit),
            Err(error) => self.attempt().then_some(()).ok_or(error),
        }
    }

    /// Is `try_acquire`, but also passes a line that the rank is ahead of, for which it needs the lock.
    #[inline]
    pub(crate) fn attempt(&self) -> bool {
        self.gate.try_acquire(self.want)
            || R::admits(self.gate.count(), self.want) && self.time_out(&self.waiter())
    }

    /// Whether a task should spin before it joins the line. Unless the head has had to sleep, the one
    /// holder of a lock may be running on another CPU. Where there are several holders and a line,
    /// some are likely to be waiting for the very thread that would spin.
    #[inline]
    fn is_worth_a_spin(&self) -> bool {
        let (word, has_one_holder) = (self.gate.load(), R::cost(self.want) == R::IDLE);
        let against: u64 = if has_one_holder { RESERVED } else { LINE };
        !word.has(against) && self.approach(word) != Spin::No
    }

    #[inline(never)]
    fn spin_as_task(&self) -> bool {
        Spin::ForEvent.until(&Limit::NONE, || self.gate.try_acquire(self.want))
    }

    /// Is `join` for any waiter and any line.
    ///
    /// # Safety
    ///
    /// As for [`Wait::join`].
    #[inline(never)]
    unsafe fn enter_or_lie_down(
        &self,
        lines: &mut Lines<'_, R>,
        waiter: &Entrant<R>,
        waker: &mut Option<Waker>,
    ) -> Next {
        let (turn, is_task, is_new) = (&waiter.data, waiter.is_task, waiter.is_new());
        let (was_signalled, mut cause) = (waiter.signal().is_some(), Cause::Other);
        if turn.state.get() == State::Lookout {
            // It has been alerted, or else its time is up. It is a sleeper, and overtakes nobody.
            cause = Cause::Look;
            if !was_signalled {
                lines.set_state(waiter, State::Asleep);
            }
        } else if lines.try_for(waiter) {
            return Next::Done;
        } else if was_signalled && Lines::<R>::takes_offers(waiter) {
            let count: i64 = self.gate.count();
            turn.lose_race(count > 0 && !R::admits(count, self.want));
            // Only the head is kept its turn, and may have been set aside.
            if turn.is_owed(false) {
                cause = Cause::Look;
            }
        }
        // SAFETY: the caller's contract.
        unsafe { lines.lie_down(waiter, waker) };
        let word: Word = lines.serve(cause);
        if turn.state.get() == State::Lookout {
            Next::LookAgain(lines.time_to_lapse())
        } else if is_task && word.has(WOKEN) && R::admits(word.count(), self.want) {
            // Only an offer keeps it out, or the release came just now. No other need follow.
            Next::LookAgain(OFFER)
        } else {
            let spins: bool = !is_task && (!is_new || self.approach(word) == Spin::No);
            let leads: bool = spins
                && lines
                    .head(word.count())
                    .is_some_and(|it| ptr::eq(it, waiter));
            Next::Sleep(if leads { Spin::ForEvent } else { Spin::No })
        }
    }

    fn approach(&self, word: Word) -> Spin {
        match self.rank != 0 || word.has(STRICT) {
            true => Spin::No,
            false => R::approach(word.count(), self.want, word.has(LINE)),
        }
    }
}

impl<R: Rule> Lines<'_, R> {
    /// Enters for `waiter`, and takes it out of line, unless that would take what is reserved for one
    /// ahead of it. Returns whether it is inside.
    #[inline]
    fn try_for(&mut self, waiter: &Entrant<R>) -> bool {
        let (mut word, want, mut has_looked) = (self.gate.load(), waiter.data.want.get(), false);
        while waiter.signal() != Some(Signal::Granted) {
            let is_in_the_way = |head: &Entrant<R>| {
                // A newcomer leaves all claims alone, or it would always be the same one that gave way.
                let tally = (head.data.tally.get()).filter(|_| !waiter.data.is_woken());
                let kept: i64 = tally.map_or(R::cost(head.data.want.get()), |it| it.claimed);
                let left: i64 = word.count() - kept;
                head.place() < waiter.place() && !(word.has(WOKEN) && R::admits(left, want))
            };
            if !R::admits(word.count(), want) {
                return false;
            } else if word.has(RESERVED)
                && let Some(head) = self.head(word.count()).filter(|it| is_in_the_way(it))
            {
                let is_stuck: bool =
                    word.waits_for_sleeper() && !R::admits(word.count(), head.data.want.get());
                if is_stuck || std::mem::replace(&mut has_looked, true) {
                    return false;
                }
                // The line may have yet to hear of a release or a lapse.
                word = self.serve(Cause::Look);
            } else if let Err(now) = self.gate.take(word, want) {
                word = now;
            } else {
                return !self.leave(waiter, true);
            }
        }
        true
    }

    /// Takes the caller's own waiter out of line and serves the rest, unless it has been handed its
    /// turn. Returns whether it has.
    #[inline]
    fn leave(&mut self, waiter: &Entrant<R>, has_entered: bool) -> bool {
        let cause: Cause = match waiter.signal() {
            Some(Signal::Granted) => return true,
            // What it was woken for is free for the next again.
            Some(_) if !has_entered => Cause::GivenBack,
            _ => Cause::Other,
        };
        if self.queue.contains(waiter) {
            // SAFETY: it is in this queue, for this gate.
            unsafe { self.take_out(waiter, None) };
        }
        self.serve(cause);
        false
    }
}

impl<R: Rule> Wait for Entering<'_, R> {
    type Data = Turn<R::Want>;

    fn waiter(&self) -> Entrant<R> {
        Waiter::new(Turn::new(self.want), self.rank)
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Entrant<R>>) -> bool {
        let follows = |free: i64| R::follows(free, self.want);
        match waiter.map(Waiter::signal) {
            None => self.gate.try_acquire(self.want),
            Some(Some(Signal::Invited)) => self.gate.take_if(R::cost(self.want), follows),
            Some(signal) => signal == Some(Signal::Granted),
        }
    }

    #[inline]
    unsafe fn join(&self, waiter: &Entrant<R>, waker: &mut Option<Waker>) -> Next {
        if waiter.is_new() && waiter.is_task && self.is_worth_a_spin() && self.spin_as_task() {
            return Next::Done;
        }
        let mut lines: Lines<'_, R> = self.gate.lock();
        // SAFETY: the caller's contract.
        unsafe {
            match waiter.is_task && lines.lie_down_quickly(waiter, waker) {
                true => Next::Sleep(Spin::No),
                false => self.enter_or_lie_down(&mut lines, waiter, waker),
            }
        }
    }

    fn give_up(&self, waiter: Option<&Entrant<R>>) {
        if waiter.is_some_and(|waiter| self.gate.lock().leave(waiter, false)) {
            (self.gate).release_to_line(R::cost(self.want), Cause::GivenBack);
        }
    }

    #[cold]
    fn time_out(&self, waiter: &Entrant<R>) -> bool {
        let mut lines: Lines<'_, R> = self.gate.lock();
        lines.try_for(waiter) || lines.leave(waiter, false)
    }

    fn needs_a_place(&self) -> bool {
        let word: Word = self.gate.load();
        word.has(RESERVED) || !R::admits(word.count(), self.want)
    }

    fn standing(&self, waiter: &Entrant<R>) -> Option<Standing> {
        let (gate, queue) = (self.gate, self.gate.queue().0.lock_for_report(waiter)?);
        Some(waiter.standing(Lines { gate, queue }.head(gate.count())))
    }
}
