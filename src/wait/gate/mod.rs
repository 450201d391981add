//! A count that threads and tasks take from and give back to, and the line of those that must wait.
//!
//! A [`Rule`] says what the count means and who is next. This file has the paths that need no
//! waiting, `word` has the states, `lines` the waiters, `serve` decides what is done for them,
//! `waiting` is a waiter's side of that, and `check` asserts the following in debug builds.
//!
//! 1. The flags that describe the line change only under the queue's lock. Whoever changes the
//!    line, or gives to the count and sees `SLEEPERS`, goes on to serve the line.
//! 2. Once it is served, nobody sleeps who could go on, unless somebody ahead is on the way.
//! 3. If it is an offer that holds the next sleeper back, a sleeping thread is the lookout.
//! 4. Every change to the word is a read-modify-write, so the acquire of whoever takes pairs with
//!    the release of everyone who gave before.

mod check;
mod close;
mod lines;
mod rule;
mod serve;
#[cfg(test)]
mod tests;
mod units;
mod waiting;
mod word;

use super::{Limit, WaitError, spin, unlimited};
use crate::sys::AtomicU64;
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use word::{LINE, RESERVED, SLEEPERS, STRICT, WOKEN, Word};

pub(crate) use lines::{Entrant, Lines, PATIENCE, Turn};
pub(crate) use rule::{Approach, FIRST_LINE, NOTIFIED, Rule, SharedQueues};
pub(crate) use serve::Cause;
pub(crate) use units::{MAX_UNITS, Units};
pub(crate) use waiting::Entering;

pub(crate) struct Gate<R = Units> {
    word: AtomicU64,
    rule: R,
}

impl<R: Rule> Gate<R> {
    /// A gate at which those who are running may overtake sleepers, within their patience.
    pub(crate) const fn new(count: i64) -> Self {
        Self::of(Word::new(count, 0))
    }

    /// A gate at which nobody overtakes.
    pub(crate) const fn strict(count: i64) -> Self {
        Self::of(Word::new(count, STRICT))
    }

    const fn of(word: Word) -> Self {
        Self {
            word: AtomicU64::new(word.0),
            rule: R::NEW,
        }
    }

    #[inline]
    fn load(&self) -> Word {
        Word(self.word.load(Relaxed))
    }

    #[inline]
    pub(crate) fn count(&self) -> i64 {
        self.load().count()
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.load().has(STRICT)
    }

    /// Replaces the word for one who takes (4), or returns what it has become.
    #[inline]
    fn take(&self, word: Word, new: Word) -> Result<(), Word> {
        let swapped = (self.word).compare_exchange_weak(word.0, new.0, Acquire, Relaxed);
        swapped.map(drop).map_err(Word)
    }

    /// Replaces the word for one who gives (4), or returns what it has become.
    #[inline]
    fn give(&self, word: Word, new: Word) -> Result<(), Word> {
        let swapped = (self.word).compare_exchange_weak(word.0, new.0, Release, Relaxed);
        swapped.map(drop).map_err(Word)
    }

    /// Takes `cost` from a count that `allows` it, whoever waits, and returns whether it did.
    #[inline]
    pub(crate) fn take_if(&self, cost: i64, allows: impl Fn(i64) -> bool) -> bool {
        let mut word: Word = self.load();
        while allows(word.count()) {
            match self.take(word, word.plus(-cost)) {
                Ok(()) => return true,
                Err(now) => word = now,
            }
        }
        false
    }

    /// The fast path: one try, which fails if anybody waits.
    #[inline]
    pub(crate) fn grab(&self, want: R::Want) -> bool {
        let word: Word = self.load();
        !word.has(LINE)
            && R::admits(word.count(), want)
            && self.take(word, word.plus(-R::cost(want))).is_ok()
    }

    /// Is `grab` at an idle gate. It is quicker, because the exchange need not wait for the load.
    #[inline]
    pub(crate) fn grab_idle(&self, want: R::Want) -> bool {
        let idle = Word::new(R::IDLE, 0);
        self.load() == idle && self.take(idle, idle.plus(-R::cost(want))).is_ok()
    }

    /// Enters if that needs no waiting. It never blocks.
    #[inline]
    pub(crate) fn try_acquire(&self, want: R::Want) -> bool {
        self.try_acquire_from(self.load(), want)
    }

    #[inline]
    fn try_acquire_from(&self, word: Word, want: R::Want) -> bool {
        if !R::admits(word.count(), want) {
            false
        } else if word.has(RESERVED | WOKEN) {
            self.overtake(word, want)
        } else {
            self.take(word, word.plus(-R::cost(want))).is_ok()
                || self.overtake(self.after_collision(), want)
        }
    }

    #[cold]
    fn after_collision(&self) -> Word {
        spin::back_off();
        self.load()
    }

    /// Enters a gate that must be idle for it, however long that takes.
    #[inline]
    pub(crate) fn acquire_alone(&self, want: R::Want) {
        if !self.grab_idle(want) {
            self.wait_for_ever(want);
        }
    }

    #[cold]
    fn wait_for_ever(&self, want: R::Want) {
        unlimited(self.acquire_contended(want, 0, &Limit::NONE));
    }

    /// Enters, unless the limit runs out first.
    #[inline]
    pub(crate) fn acquire_within(
        &self,
        want: R::Want,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        if self.grab(want) {
            return Ok(());
        }
        self.acquire_contended(want, rank, limit)
    }

    /// Adds to the count without serving the line, and returns the word as it was.
    #[inline]
    fn add(&self, amount: i64) -> Word {
        Word(self.word.fetch_add(Word::new(amount, 0).0, Release))
    }

    /// Gives `amount` back, and returns the count as it was.
    #[inline]
    pub(crate) fn release(&self, amount: i64) -> i64 {
        let word: Word = self.add(amount);
        if word.has(SLEEPERS) {
            self.after_release(word.plus(amount));
        }
        word.count()
    }

    #[cold]
    fn after_release(&self, word: Word) {
        if word.needs_serving() {
            self.serve_released();
        }
    }

    #[inline]
    pub(crate) fn serve_released(&self) {
        self.lock().serve(Cause::GivenBack);
    }

    /// Gives `amount` back so that no newcomer gets in before the line has been served for `cause`.
    /// It adds no more than makes the gate idle, and returns whether that was all.
    #[inline]
    pub(crate) fn release_to_line(&self, amount: i64, cause: Cause) -> bool {
        let mut word: Word = self.load();
        while !word.has(LINE) {
            match self.top_up(word, amount) {
                Ok(all) => return all,
                Err(now) => word = now,
            }
        }
        self.top_up_and_serve(amount, cause)
    }

    #[cold]
    fn top_up_and_serve(&self, amount: i64, cause: Cause) -> bool {
        let mut lines: Lines<'_, R> = self.lock();
        // A full gate has no room for more until the head has had what is there.
        lines.serve(cause);
        loop {
            if let Ok(all) = self.top_up(self.load(), amount) {
                lines.serve(cause);
                return all;
            }
        }
    }

    /// Even when nothing is added this is a write, so that the next taker sees what the caller has
    /// done.
    fn top_up(&self, word: Word, amount: i64) -> Result<bool, Word> {
        let added: i64 = amount.min(R::IDLE - word.count()).max(0);
        let flags: u64 = if word.has(LINE) {
            RESERVED | SLEEPERS
        } else {
            0
        };
        self.give(word, word.plus(added).with_line(flags))?;
        Ok(added == amount)
    }
}
