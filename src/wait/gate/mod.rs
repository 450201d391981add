//! A count of units that threads take and give back, and the line of those that must wait.
//!
//! A mutex is a gate of one unit, a semaphore a gate of any number, and a readers-writers lock a
//! gate of very many, of which a reader takes a few and a writer all. This file has the paths that
//! need no waiting, `word` has the states, `lines` the waiters, `serve` decides who goes next,
//! `waiting` and `task` are a thread's and a task's side of that, and `upgrade` has upgradable reads.
//!
//! 1. The flags that describe the line change only under the queue's lock.
//! 2. Whoever changes the line, or releases units and sees `SLEEPERS`, goes on to serve the line.
//!    So nobody is left asleep while there are units for it that no woken waiter has claimed.
//! 3. Every change to the word is a read-modify-write, so the acquire of whoever takes units
//!    pairs with the release of everyone who gave units before.

mod kind;
mod lines;
mod serve;
mod task;
#[cfg(test)]
mod tests;
mod upgrade;
mod waiting;
mod word;

use super::{Limit, Queue, WaitError, spin, unlimited};
use crate::sys::AtomicU64;
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use kind::Kind;
use lines::Lines;
use word::{LINE, RESERVED, SLEEPERS, STRICT, WOKEN, Word};

pub(crate) use kind::{OwnQueue, SharedQueue};
pub(crate) use task::Units;
pub(crate) use word::MAX_UNITS;

pub(crate) struct Gate<K = OwnQueue> {
    word: AtomicU64,
    kind: K,
}

impl<const CAPACITY: u64> Gate<OwnQueue<CAPACITY>> {
    /// The number of waiters, without blocking.
    pub(crate) fn waiting(&self) -> usize {
        self.kind.0.len()
    }
}

impl<const READERS: u32> Gate<SharedQueue<READERS>> {
    /// The number of waiters.
    pub(crate) fn count_waiting(&self) -> usize {
        self.lock_lines().count()
    }
}

impl<K: Kind> Gate<K> {
    pub(crate) const CAPACITY: u64 = K::CAPACITY;

    /// A gate at which a running thread may overtake sleepers, within their patience.
    pub(crate) const fn new(units: u64) -> Self {
        Self::of(Word::new(units, 0))
    }

    /// A gate at which nobody overtakes.
    pub(crate) const fn strict(units: u64) -> Self {
        Self::of(Word::new(units, STRICT))
    }

    const fn of(word: Word) -> Self {
        Self {
            word: AtomicU64::new(word.0),
            kind: K::NEW,
        }
    }

    #[inline]
    fn load(&self) -> Word {
        Word(self.word.load(Relaxed))
    }

    fn queue(&self) -> (&Queue, usize) {
        self.kind.queue(std::ptr::from_ref(self).addr())
    }

    #[inline]
    fn lock_lines(&self) -> Lines<'_> {
        let (queue, base) = self.queue();
        let queue = queue.lock();
        Lines { queue, base }
    }

    fn try_lock_lines(&self) -> Option<Lines<'_>> {
        let (queue, base) = self.queue();
        queue.try_lock().map(|queue| Lines { queue, base })
    }

    #[inline]
    pub(crate) fn free_units(&self) -> u64 {
        self.load().units()
    }

    #[inline]
    pub(crate) fn is_strict(&self) -> bool {
        self.load().has(STRICT)
    }

    /// Replaces the word with one that has fewer units (3), or returns what it has become.
    #[inline]
    fn take(&self, word: Word, new: Word) -> Result<(), Word> {
        let swapped = (self.word).compare_exchange_weak(word.0, new.0, Acquire, Relaxed);
        swapped.map(drop).map_err(Word)
    }

    /// Replaces the word with one that has no fewer units (3), or returns what it has become.
    #[inline]
    fn give(&self, word: Word, new: Word) -> Result<(), Word> {
        let swapped = (self.word).compare_exchange_weak(word.0, new.0, Release, Relaxed);
        swapped.map(drop).map_err(Word)
    }

    /// The fast path: one try at `units`, which fails if anybody waits.
    #[inline]
    pub(crate) fn grab(&self, units: u64) -> bool {
        let word: Word = self.load();
        !word.has(LINE) && units <= word.units() && self.take(word, word.taking(units)).is_ok()
    }

    /// Is `grab` for all units. It is quicker, because the exchange need not wait for the load.
    #[inline]
    pub(crate) fn grab_all(&self) -> bool {
        let idle = Word::new(K::CAPACITY, 0);
        self.load() == idle && self.take(idle, Word::new(0, 0)).is_ok()
    }

    /// Takes `units` if that needs no waiting.
    #[inline]
    pub(crate) fn try_acquire(&self, units: u64) -> bool {
        self.try_acquire_from(self.load(), units)
    }

    /// Is `try_acquire` for a caller that has just loaded `word`.
    #[inline]
    fn try_acquire_from(&self, word: Word, units: u64) -> bool {
        if word.has(RESERVED) || word.units() < units {
            false
        } else if word.has(WOKEN) {
            self.overtake(word, units)
        } else {
            self.take(word, word.taking(units)).is_ok()
                || self.overtake(self.after_collision(), units)
        }
    }

    /// Takes `units` from a word that `allows` it, and returns whether it did.
    #[inline]
    fn take_if(&self, units: u64, allows: impl Fn(Word) -> bool) -> bool {
        let mut word: Word = self.load();
        while allows(word) {
            match self.take(word, word.taking(units)) {
                Ok(()) => return true,
                Err(now) => word = now,
            }
        }
        false
    }

    #[cold]
    fn after_collision(&self) -> Word {
        spin::back_off();
        self.load()
    }

    /// Takes all units, however long that takes.
    #[inline]
    pub(crate) fn acquire_all(&self) {
        if !self.grab_all() {
            self.wait_for_all();
        }
    }

    #[cold]
    fn wait_for_all(&self) {
        unlimited(self.acquire_contended(K::CAPACITY, 0, &Limit::NONE));
    }

    /// Takes `units`, unless the limit runs out first.
    #[inline]
    pub(crate) fn acquire_within(
        &self,
        units: u64,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        if self.grab(units) {
            return Ok(());
        }
        self.acquire_contended(units, rank, limit)
    }

    /// Gives back units that were taken, and returns how many were free before.
    #[inline]
    pub(crate) fn release(&self, units: u64) -> u64 {
        let word = Word(self.word.fetch_add(Word::new(units, 0).0, Release));
        self.after_release(word, units);
        word.units()
    }

    #[inline]
    fn after_release(&self, word: Word, units: u64) {
        if word.has(SLEEPERS) {
            self.serve_released(units);
        }
    }

    /// Adds `units` and returns true, unless that would make more than `max` free.
    #[inline]
    pub(crate) fn release_up_to(&self, units: u64, max: u64) -> bool {
        if units == 1 {
            // Adding before checking saves a load. The word has room for the excess meanwhile.
            return self.release(1) < max || !self.take_back_excess(max);
        }
        let mut word: Word = self.load();
        while units <= max.saturating_sub(word.units()) + word.debt() {
            match self.give(word, word.releasing(units)) {
                Ok(()) => {
                    self.after_release(word, units);
                    return true;
                }
                Err(now) => word = now,
            }
        }
        false
    }

    /// Takes back one unit if more than `max` are free, and returns whether it did. If it does not,
    /// another thread has made room, and the release counts as having come after that.
    #[cold]
    fn take_back_excess(&self, max: u64) -> bool {
        self.take_if(1, |word| word.units() > max)
    }

    /// Takes `units` whether they are free or not, and returns true, unless that would leave more
    /// than `max` owed. Later releases pay the debt first.
    pub(crate) fn overdraw(&self, units: u64, max: u64) -> bool {
        self.take_if(units, |word| units + word.debt() <= max + word.units())
    }

    /// Gives units straight to the first in line, so that nobody can overtake. With nobody in
    /// line it adds them, up to the capacity. Returns whether they were all given or added.
    pub(crate) fn hand_over(&self, units: u64) -> bool {
        let mut word: Word = self.load();
        while !word.has(LINE) {
            match self.top_up(word, units) {
                Ok(all) => return all,
                Err(now) => word = now,
            }
        }
        self.hand_to_line(units)
    }

    /// Adds `units` to `word`, up to the capacity, and reserves them if there is a line. Returns
    /// whether they all fitted, or what the word has become.
    ///
    /// Even when nothing is added this is a write, so that the next taker sees what the caller has
    /// done.
    fn top_up(&self, word: Word, units: u64) -> Result<bool, Word> {
        let added: u64 = units.min(K::CAPACITY.saturating_sub(word.units()));
        let flags: u64 = if word.has(LINE) {
            RESERVED | SLEEPERS
        } else {
            0
        };
        self.give(word, word.releasing(added).with_line(flags))?;
        Ok(added == units)
    }
}
