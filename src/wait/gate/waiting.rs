//! A waiter's side of a gate: spinning, joining the line, and giving up.

use std::task::Waker;

use super::word::{LINE, RESERVED, STRICT, Word};
use super::{Cause, Entrant, Gate, Lines, Rule, Turn};
use crate::sys::WAITING_TAKES_TIME;
use crate::trace::Standing;
use crate::wait::{Limit, Next, Signal, Spin, Wait, WaitError, Waiter, block};

/// A wait to enter a gate.
pub(crate) struct Entering<'a, R: Rule> {
    pub(super) gate: &'a Gate<R>,
    pub(super) want: R::Want,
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

    pub(super) fn approach(&self, word: Word) -> Spin {
        match self.rank != 0 || word.has(STRICT) {
            true => Spin::No,
            false => R::approach(self.want, word.has(LINE)),
        }
    }
}

impl<R: Rule> Wait for Entering<'_, R> {
    type Data = Turn<R::Want>;

    fn waiter(&self) -> Entrant<R> {
        Waiter::new(Turn::new(self.want), self.rank)
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Entrant<R>>) -> bool {
        match waiter {
            None => self.gate.try_acquire(self.want),
            Some(waiter) => waiter.signal() == Some(Signal::Granted),
        }
    }

    #[inline]
    unsafe fn join(&self, waiter: &Entrant<R>, waker: &mut Option<Waker>) -> Next {
        if waiter.is_new() && waiter.is_task && self.is_worth_a_spin() && self.spin_as_task() {
            return Next::Done;
        }
        let mut lines: Lines<'_, R> = self.gate.lock();
        if waiter.is_new() && !self.gate.is_strict() {
            R::enrol(&lines, waiter, self.gate.count());
        }
        // SAFETY: both functions have the same contract.
        unsafe { self.enter_or_lie_down(&mut lines, waiter, waker) }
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
