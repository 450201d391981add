//! A thread's wait at a gate: spinning, joining the line, trying when woken, and giving up.

use super::lines::Lines;
use super::serve::Serve;
use super::word::{RESERVED, Word};
use super::{Gate, Kind};
use crate::wait::{Limit, Signal, Spin, WaitError, Waiter, spin};

impl<K: Kind> Gate<K> {
    /// The slow path that all forms share.
    #[cold]
    pub(crate) fn acquire_contended(
        &self,
        units: u64,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        let word: Word = self.load();
        if self.try_acquire_from(word, units) {
            return Ok(());
        }
        let limit: &Limit<'_> = &limit.started();
        let in_line: bool = word.needs_a_place(units, rank);
        let try_acquire = || self.try_acquire(units);
        let taken: bool = match units == K::CAPACITY {
            _ if in_line => false,
            true => spin::for_mutex(limit, try_acquire),
            false => spin::for_event(limit, try_acquire),
        };
        if taken {
            return Ok(());
        }
        if let Err(error) = limit.check() {
            return (self.try_acquire_ranked(units, rank).then_some(())).ok_or(error);
        }
        self.wait_in_line(units, rank, limit, in_line)
    }

    /// Takes `units` if they are free, and either not reserved or `rank` is ahead of the line.
    #[inline]
    pub(crate) fn try_acquire_ranked(&self, units: u64, rank: i64) -> bool {
        self.try_acquire(units) || units <= self.free_units() && self.take_ahead(units, rank)
    }

    #[cold]
    fn take_ahead(&self, units: u64, rank: i64) -> bool {
        let mut lines: Lines<'_> = self.lock_lines();
        // The units may have come from a release that has not got to the line yet.
        self.serve(&mut lines, Serve::AsUsual);
        let is_ahead: bool = lines.head().is_none_or(|head| rank < head.rank());
        self.take_if(units, |word| {
            units <= word.units() && (!word.has(RESERVED) || is_ahead)
        })
    }

    fn wait_in_line(
        &self,
        units: u64,
        rank: i64,
        limit: &Limit<'_>,
        mut may_spin: bool,
    ) -> Result<(), WaitError> {
        let waiter = Waiter::wanting(units);
        let mut lines: Lines<'_> = self.lock_lines();
        // SAFETY: we return only once the waiter is granted or removed.
        unsafe { lines.queue.push(lines.asleep(), &waiter, rank) };
        if self.try_from_line(&mut lines, &waiter) {
            return Ok(());
        }
        loop {
            self.serve(&mut lines, Serve::AsUsual);
            let spins: bool = may_spin && lines.is_head(&waiter);
            drop(lines);
            let outcome = waiter.wait(limit, if spins { Spin::Yes } else { Spin::No });
            if outcome == Ok(Signal::Granted) {
                return Ok(());
            }
            lines = self.lock_lines();
            // Only a grant takes it out, and that is made under this lock.
            if !lines.queue.contains(&waiter) || self.try_from_line(&mut lines, &waiter) {
                return Ok(());
            }
            if let Err(error) = outcome {
                lines.remove(&waiter);
                self.serve(&mut lines, Serve::AsUsual);
                return Err(error);
            }
            // SAFETY: we have just seen that it is in the line.
            unsafe { lines.put_back(&waiter) };
            may_spin = true;
        }
    }

    /// Takes the units of the caller's own waiter if it may have them, and then leaves the line.
    pub(super) fn try_from_line(&self, lines: &mut Lines<'_>, waiter: &Waiter) -> bool {
        let taken: bool = self.take_if(waiter.units, |word| {
            waiter.units <= word.units() && (!word.has(RESERVED) || lines.is_head(waiter))
        });
        if taken {
            lines.remove(waiter);
            self.serve(lines, Serve::AsUsual);
        }
        taken
    }
}
