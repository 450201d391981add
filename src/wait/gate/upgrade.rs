//! What a readers-writers lock needs beyond taking and giving: upgradable and recursive reads.
//!
//! An *upgrader*, which holds or wants an upgradable read, takes more than half of the units, so
//! there is one inside at most. A writer or another upgrader that waits for it must not keep readers
//! out, as the head of the line would. So it stands *aside*, and comes back to its old place when the
//! upgrader has gone or has become a writer.

use std::ops::ControlFlow::Break;

use super::kind::READER;
use super::lines::{Front, Lines};
use super::serve::Serve;
use super::word::{LINE, SLEEPERS, Word};
use super::{Gate, Kind, SharedQueue};
use crate::wait::{Limit, Line, WaitError, Waiter};

/// The rank of an upgrade. Waiting writers wait for the upgrader, so it must go ahead of them.
const AHEAD: i64 = -1;

impl<K: Kind> Gate<K> {
    /// Whether `waiter` must wait for an upgrader that is inside, or is itself an upgrader behind
    /// one on its way in.
    pub(super) fn stands_aside(front: Front<'_>, word: Word, waiter: &Waiter) -> bool {
        if K::UPGRADER == 0 {
            return false;
        }
        let has_upgrader: bool = word.units() % READER == 1;
        let is_behind = || front.head().is_some_and(|head| head.is_ahead_of(waiter));
        match waiter.units == K::UPGRADER {
            true => has_upgrader || front.claimed() >= K::UPGRADER && is_behind(),
            false => has_upgrader && waiter.units == K::CAPACITY,
        }
    }

    /// Moves one waiter aside or back, and returns whether there was one to move.
    pub(super) fn move_aside_or_back(lines: &mut Lines<'_>, word: Word) -> bool {
        if K::UPGRADER == 0 {
            return false;
        }
        let front: Front<'_> = lines.front();
        let sleeper: Option<&Waiter> = front.asleep;
        let comes_back = |aside: &Waiter| {
            sleeper.is_none_or(|sleeper| aside.is_ahead_of(sleeper))
                && !Self::stands_aside(front, word, aside)
        };
        let (from, to): (Line, Line) = if lines.queue.first(lines.aside()).is_some_and(comes_back) {
            (lines.aside(), lines.asleep())
        } else if sleeper.is_some_and(|sleeper| Self::stands_aside(front, word, sleeper)) {
            (lines.asleep(), lines.aside())
        } else {
            return false;
        };
        (lines.queue).sort_out(from, |_| Break(to));
        true
    }

    /// The flag that makes a release serve those who stand aside, if there are any.
    pub(super) fn flags_for_aside(lines: &Lines<'_>) -> u64 {
        let is_needed: bool = K::UPGRADER != 0 && lines.queue.first(lines.aside()).is_some();
        if is_needed { SLEEPERS } else { 0 }
    }
}

impl<const READERS: u32> Gate<SharedQueue<READERS>> {
    pub(crate) const READER: u64 = READER;
    pub(crate) const UPGRADER: u64 = SharedQueue::<READERS>::UPGRADER;

    /// Takes the rest of the units for the upgrader that is inside.
    pub(crate) fn upgrade(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.acquire_within(Self::CAPACITY - Self::UPGRADER, AHEAD, limit)?;
        // Whoever stands aside now waits for a writer, and can be owed the lock like anyone else.
        self.after_release(self.load(), 0);
        Ok(())
    }

    /// Gives back `units` of an upgrader, which then is one no longer.
    ///
    /// With a plain release, newcomers could slip in before the line is served, again and again:
    /// those who stand aside have reserved nothing.
    #[inline]
    pub(crate) fn release_upgrader(&self, units: u64) {
        if self.load().has(LINE) {
            self.reserve_and_serve(units);
        } else {
            self.release(units);
        }
    }

    #[cold]
    fn reserve_and_serve(&self, units: u64) {
        let mut lines: Lines<'_> = self.lock_lines();
        while self.top_up(self.load(), units).is_err() {}
        self.serve(&mut lines, Serve::AsUsual);
    }

    /// Takes a reader's units if there is room and another reader is inside, whoever is waiting.
    #[inline]
    pub(crate) fn join_readers(&self) -> bool {
        self.take_if(READER, |word| {
            (READER..Self::CAPACITY).contains(&word.units())
        })
    }
}
