//! A count that threads and tasks take from and give back to, and the line of those that must wait.
//!
//! A [`Rule`] says what the count means. This file has the paths that need no waiting, `word` has the
//! states, `turn` one waiter and `lines` them all. `serve`, `offer`, `spare` and `passing` decide what
//! is done for them, `waiting` and `visit` are a waiter's side of that, and `check`
//! asserts the following in debug builds.
//!
//! 1. The flags that describe the line change only under the queue's lock. Whoever changes the
//!    line, or gives to the count and sees `SLEEPERS`, goes on to serve the line.
//! 2. Once it is served, nobody sleeps who could go on, unless somebody ahead is on the way.
//! 3. While an offer stands and threads sleep, one of them is the lookout, and sees it lapse.
//! 4. Every change to the word is a read-modify-write, and every change to the count is `AcqRel`,
//!    so it pairs with all earlier ones. A lock needs only that a taker sees what a giver did, but
//!    `task::Semaphore` promises the rest.

mod check;
mod lines;
mod offer;
mod passing;
mod rule;
mod serve;
mod spare;
#[cfg(test)]
mod tests;
mod turn;
mod units;
mod visit;
mod waiting;
mod word;

use super::{Limit, Queue, Waiter, spin, unlimited};
use crate::sys::AtomicU64;
use crate::sys::Ordering::{AcqRel, Acquire, Relaxed};
use word::{CLOSED, LINE, RESERVED, SLEEPERS, STRICT, WOKEN, Word};

pub(crate) use lines::Lines;
pub(crate) use rule::{MAIN, Rule, SIDE};
pub(crate) use serve::Cause;
pub(crate) use turn::{PATIENCE, Turn};
pub(crate) use units::{MAX_UNITS, Units};
pub(crate) use waiting::Entering;

pub(crate) type Entrant<R> = Waiter<Turn<<R as Rule>::Want>>;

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
        let word = AtomicU64::new(word.0);
        Self { word, rule: R::NEW }
    }

    fn queue(&self) -> (&Queue<Turn<R::Want>>, u64) {
        self.rule.queue(std::ptr::from_ref(self).addr())
    }

    fn load(&self) -> Word {
        Word(self.word.load(Relaxed))
    }

    pub(crate) fn count(&self) -> i64 {
        self.load().count()
    }

    /// Loads the word with an acquire that pairs with every change to the count that it shows (4).
    fn load_published(&self) -> Word {
        Word(self.word.load(Acquire))
    }

    pub(crate) fn published_count(&self) -> i64 {
        self.load_published().count()
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.load_published().has(CLOSED)
    }

    /// Orders a request for no units among the other changes to the count (4).
    #[cold]
    pub(crate) fn take_nothing(&self) {
        self.add(0);
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.load().has(STRICT)
    }

    /// Replaces the word for one who takes (4), or returns what it has become.
    fn swap(&self, word: Word, new: Word) -> Result<(), Word> {
        let swapped = (self.word).compare_exchange_weak(word.0, new.0, AcqRel, Relaxed);
        swapped.map(drop).map_err(Word)
    }

    fn take(&self, word: Word, want: R::Want) -> Result<(), Word> {
        self.swap(word, word.plus(-R::cost(want)))
    }

    /// Makes a `change` for one who gives (4), unless that is `None`. Returns the word as it was.
    #[inline]
    fn give(&self, change: impl Fn(Word) -> Option<Word>) -> Option<Word> {
        let mut word: u64 = self.load().0;
        loop {
            match (self.word).compare_exchange_weak(word, change(Word(word))?.0, AcqRel, Relaxed) {
                Ok(_) => return Some(Word(word)),
                Err(now) => word = now,
            }
        }
    }

    /// Takes `cost` from a count that `allows` it, whoever waits, and returns whether it did.
    #[inline]
    pub(crate) fn take_if(&self, cost: i64, allows: impl Fn(i64) -> bool) -> bool {
        let mut word: Word = self.load();
        while allows(word.count()) {
            match self.swap(word, word.plus(-cost)) {
                Ok(()) => return true,
                Err(now) => word = now,
            }
        }
        false
    }

    /// Enters a gate that is idle. This is quickest, as the exchange need not wait for the load.
    #[inline]
    pub(crate) fn grab_idle(&self, want: R::Want) -> bool {
        let idle = Word::new(R::IDLE, 0);
        self.load() == idle && self.take(idle, want).is_ok()
    }

    /// Enters if that needs no waiting. It never blocks.
    #[inline]
    pub(crate) fn try_acquire(&self, want: R::Want) -> bool {
        let word: Word = self.load();
        let is_open: bool = !word.has(RESERVED | WOKEN);
        R::admits(word.count(), want)
            && (is_open && self.take(word, want).is_ok() || self.overtake(word, want, is_open))
    }

    /// Enters ahead of a woken head, unless that is owed its turn. It may not get a CPU while others
    /// run, so it cannot be left to notice that for itself.
    #[cold]
    fn overtake(&self, mut word: Word, want: R::Want, mut has_collided: bool) -> bool {
        let mut has_looked: bool = false;
        loop {
            if std::mem::take(&mut has_collided) {
                spin::back_off();
                word = self.load();
            }
            let fits: bool = R::admits(word.count(), want);
            let must_look: bool = fits && word.is_time_to_look() && !has_looked;
            if must_look && let Some(now) = self.look() {
                (word, has_looked) = (now, true);
                continue;
            }
            if !fits || word.has(RESERVED) {
                return false;
            }
            // A look that found the queue locked is left to the next thread.
            let new: Word = if must_look { word } else { word.overtaking() };
            has_collided = self.swap(word, new.plus(-R::cost(want))).is_err();
            if !has_collided {
                return true;
            }
        }
    }

    /// Serves the line with a look at the clock, unless the queue is locked.
    #[inline(never)]
    fn look(&self) -> Option<Word> {
        let (gate, queue) = (self, self.queue().0.try_lock()?);
        Some(Lines { gate, queue }.serve(Cause::Look))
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
        unlimited(self.entering(want, 0).spin_and_wait(&Limit::NONE));
    }

    /// Adds to the count without serving the line, and returns the word as it was.
    fn add(&self, amount: i64) -> Word {
        Word(self.word.fetch_add(Word::new(amount, 0).0, AcqRel))
    }

    /// Gives `amount` back, and returns the count as it was.
    #[inline]
    pub(crate) fn release(&self, amount: i64) -> i64 {
        let word: Word = self.add(amount);
        if word.has(SLEEPERS) {
            self.serve_released();
        }
        word.count()
    }

    #[cold]
    fn serve_released(&self) {
        self.lock().serve(Cause::GivenBack);
    }

    /// Gives `amount` back so that no newcomer gets in before the line has been served for `cause`.
    /// It adds no more than makes the gate idle, and returns whether that was all. Even when nothing
    /// is added it writes, so that the next taker sees what the caller has done.
    pub(crate) fn release_to_line(&self, amount: i64, cause: Cause) -> bool {
        let top_up = |word: Word| word.plus(amount.min(R::IDLE - word.count()).max(0));
        let serving = || {
            let mut lines: Lines<'_, R> = self.lock();
            // A full gate has no room for more until the head has had what is there.
            lines.serve(cause);
            let word = self.give(|word| Some(top_up(word).with_line(RESERVED | SLEEPERS)));
            word.inspect(|_| _ = lines.serve(cause))
        };
        let word = self.give(|word| (!word.has(LINE)).then(|| top_up(word)));
        (word.or_else(serving)).is_some_and(|word| word.count() + amount <= R::IDLE)
    }
}
