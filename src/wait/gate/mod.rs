//! A count of units that threads take and give back, and the line of those that must wait.
//!
//! A mutex is a gate of one unit, a semaphore a gate of any number, and a readers-writers lock a
//! gate of very many, of which a reader takes one and a writer all. This file has the paths that
//! need no waiting, `word` has the states, `spinning` waits outside the line, `line` decides
//! who goes next, and `head_start` makes threads work in batches.
//!
//! 1. `CLOSED` and `AWAKE` change only under the queue's lock. When that is free, one of them is
//!    set if and only if somebody is in line.
//! 2. Whoever changes the line, adds units to a closed gate or is nudged goes on to serve the
//!    line. So the head is never left asleep while its units are free.
//! 3. Every change to the word is a read-modify-write, so the acquire of whoever takes units
//!    pairs with the release of everyone who gave units before.

mod head_start;
mod line;
mod spinning;
#[cfg(test)]
mod tests;
mod word;

use std::hint::cold_path;

use crossbeam_utils::CachePadded;

use super::{Limit, Locked, Queue, Spin, WaitError, patience, unlimited};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU64};
use word::{AWAKE, CLOSED, COUNTING, ONE_UNIT, STRICT, Word};

pub(crate) use word::MAX_UNITS;

/// Where a gate keeps its line.
pub(crate) trait Home {
    const NEW: Self;

    /// The queue of the gate at `address`.
    fn queue(&self, address: usize) -> &Queue;
}

impl Home for Queue {
    const NEW: Self = Self::new();

    fn queue(&self, _: usize) -> &Queue {
        self
    }
}

/// A line in a process-wide table of queues, for a gate that must fit one word.
pub(crate) struct SharedQueue;

impl Home for SharedQueue {
    const NEW: Self = Self;

    fn queue(&self, address: usize) -> &Queue {
        sys::global! {
            static TABLE: [CachePadded<Queue>; sys::SHARED_QUEUES] =
                [const { CachePadded::new(Queue::new()) }; sys::SHARED_QUEUES];
        }
        // Fibonacci hashing: the product's top bits depend on all of the address.
        let hash = (address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        &TABLE[((hash * TABLE.len() as u64) >> 32) as usize]
    }
}

pub(crate) struct Gate<H = Queue> {
    word: AtomicU64,
    home: H,
}

impl Gate {
    /// The number of threads in line, without blocking.
    pub(crate) fn waiting(&self) -> usize {
        self.home.len()
    }
}

impl Gate<SharedQueue> {
    /// The number of threads in line.
    pub(crate) fn count_waiting(&self) -> usize {
        self.lock_line().iter().count()
    }
}

impl<H: Home> Gate<H> {
    /// A gate at which a running thread may overtake sleepers, within their patience.
    pub(crate) const fn new(units: u64) -> Self {
        Self::of(Word::new(units, 0))
    }

    /// The same, for units that one thread may add and another keep.
    pub(crate) const fn counting(units: u64) -> Self {
        Self::of(Word::new(units, COUNTING))
    }

    /// A gate at which nobody overtakes.
    pub(crate) const fn strict(units: u64) -> Self {
        Self::of(Word::new(units, STRICT))
    }

    const fn of(word: Word) -> Self {
        Self {
            word: AtomicU64::new(word.0),
            home: H::NEW,
        }
    }

    #[inline]
    fn load(&self) -> Word {
        Word(self.word.load(Relaxed))
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn lock_line(&self) -> Locked<'_> {
        self.home.queue(self.address()).lock_line(self.address())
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

    /// The fast path: one try at `units`, if at least `floor` are free.
    #[inline]
    pub(crate) fn grab(&self, units: u64, floor: u64) -> bool {
        let word = self.load();
        !word.has(CLOSED) && word.units() >= floor && self.take(word, word.taking(units)).is_ok()
    }

    /// The fast path of a gate that has only one unit. It is quicker than `grab`, because the
    /// atomic operation does not need the loaded value.
    ///
    /// If the gate closes between the two steps, the call overtakes once and its release serves the
    /// line. Without the load, two threads could pass the unit to and fro past an overdue head.
    #[inline]
    pub(crate) fn grab_sole(&self) -> bool {
        !self.load().has(CLOSED) && self.word.fetch_and(!ONE_UNIT, Acquire) & ONE_UNIT != 0
    }

    /// Takes `units` if that needs no waiting.
    #[inline]
    pub(crate) fn try_acquire(&self, units: u64) -> bool {
        let Some(word) = self.take_unless(CLOSED, units, units) else {
            return false;
        };
        // A semaphore's taker may never release, so it cannot leave this to `after_release`.
        if word.has(AWAKE) && word.has(COUNTING) {
            cold_path();
            if patience::time_to_look() {
                self.lock_and_serve();
            }
        }
        true
    }

    /// Takes `units` if at least `floor` are free and none of `flags` is set, and returns the word
    /// that they were taken from.
    #[inline]
    fn take_unless(&self, flags: u64, units: u64, floor: u64) -> Option<Word> {
        let mut word = self.load();
        while !word.has(flags) && word.units() >= floor {
            match self.take(word, word.taking(units)) {
                Ok(()) => return Some(word),
                Err(now) => word = now,
            }
        }
        None
    }

    /// Takes the unit of a gate that has only one, however long that takes.
    #[inline]
    pub(crate) fn acquire_sole(&self) {
        if !self.grab_sole() {
            self.wait_for_sole();
        }
    }

    #[cold]
    fn wait_for_sole(&self) {
        unlimited(self.acquire_contended(1, 0, &Limit::NONE));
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
        if self.try_acquire(units) {
            return Ok(());
        }
        match rank {
            0 => self.acquire_contended(units, 0, limit),
            // A spinner has no place in line, so a caller that asks for one spins there.
            _ => self.wait_in_line(units, rank, &limit.started(), Spin::Fully),
        }
    }

    /// The slow path that all forms share.
    #[cold]
    pub(crate) fn acquire_contended(
        &self,
        units: u64,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        let limit = &limit.started();
        if self.is_strict() {
            self.wait_in_line(units, rank, limit, Spin::Fully)
        } else {
            self.spin_then_wait(units, rank, limit)
        }
    }

    /// Gives back units that were taken, and returns how many were free before.
    #[inline]
    pub(crate) fn release(&self, units: u64) -> u64 {
        let word = Word(self.word.fetch_add(Word::release_of(units), Release));
        self.after_release(word);
        word.units()
    }

    /// Serves a line that `word` showed closed, and now and then one whose head is awake. That head
    /// may not get a CPU while others run, so it cannot be left to notice that it is overdue.
    #[inline]
    fn after_release(&self, word: Word) {
        if word.has(CLOSED | AWAKE) {
            cold_path();
            if word.has(CLOSED) || patience::time_to_look() {
                self.lock_and_serve();
            }
        }
    }

    /// Adds `units` and returns true, unless that would make more than `max` free.
    #[inline]
    pub(crate) fn release_up_to(&self, units: u64, max: u64) -> bool {
        if units == 1 {
            // Adding before checking saves a load. The word has room for the excess meanwhile.
            return self.release(1) < max || !self.take_back_excess(max);
        }
        let mut word = self.load();
        while units <= max.saturating_sub(word.units()) {
            match self.give(word, word.releasing(units)) {
                Ok(()) => {
                    self.after_release(word);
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
        self.take_unless(0, 1, max + 1).is_some()
    }

    /// Gives units straight to the first in line, so that nobody can overtake. With nobody in
    /// line it adds them, up to `max` free. Returns whether they were all given or added.
    pub(crate) fn hand_over(&self, units: u64, max: u64) -> bool {
        let mut word = self.load();
        while !word.has(CLOSED | AWAKE) {
            match self.top_up(word, units, max) {
                Ok(all) => return all,
                Err(now) => word = now,
            }
        }
        self.hand_to_line(units, max)
    }

    /// Adds `units` to `word`, up to `max` free, and closes the gate if it has a line. Returns
    /// whether they all fitted, or what the word has become.
    ///
    /// Even when nothing is added this is a write, so that the next taker sees what the caller has
    /// done.
    fn top_up(&self, word: Word, units: u64, max: u64) -> Result<bool, Word> {
        let added = units.min(max - word.units());
        let state = if word.has(CLOSED | AWAKE) { CLOSED } else { 0 };
        self.give(word, word.releasing(added).with_line(state))?;
        Ok(added == units)
    }
}
