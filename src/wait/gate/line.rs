//! A gate's line: joining it, leaving it, and who goes next.

use std::ptr;

use super::head_start::Mark;
use super::word::{AWAKE, CLOSED, STRICT, Word};
use super::{Gate, Home};
use crate::sys::Ordering::Relaxed;
use crate::wait::queue::Taken;
use crate::wait::waiter::Wake;
use crate::wait::{Limit, Locked, Spin, WaitError, Waiter, unlimited};

/// On whose behalf the line is served.
#[derive(Clone, Copy)]
enum Serve<'a> {
    /// A thread that is not in the line.
    Others,
    /// This waiter's own thread, which can use its units at once.
    Myself(&'a Waiter),
    /// A thread that wants nobody to overtake.
    ByHandOff,
}

impl<H: Home> Gate<H> {
    /// Grants waiters from the head of the line, and leaves the word saying what the next one
    /// needs. It may be called at any time, and twice is the same as once.
    ///
    /// Units handed to a sleeper are idle until it wakes. So unless order demands a hand-off, a
    /// sleeper is only nudged, and the units stay free for running threads meanwhile.
    fn serve(&self, line: &mut Locked<'_>, serve: Serve<'_>) {
        let mut word = self.load();
        loop {
            let Some(head) = line.first() else {
                match self.set_line(word, 0) {
                    Ok(()) => return,
                    Err(now) => word = now,
                }
                continue;
            };
            let hand_off = word.has(STRICT)
                || matches!(serve, Serve::ByHandOff)
                || head.patience.has_run_out()
                || matches!(serve, Serve::Myself(me) if ptr::eq(me, head))
                || head.was_overtaken.get() && head.is_spinning();
            let enough = word.units() >= head.units;

            let outcome = if hand_off && enough {
                let new = word.taking(head.units);
                self.take(word, new).map(|()| {
                    line.grant_first();
                    Some(new)
                })
            } else if !hand_off && (enough || head.is_nudged()) {
                self.set_line(word, AWAKE).map(|()| {
                    line.nudge_first();
                    None
                })
            } else {
                self.set_line(word, CLOSED).map(|()| None)
            };
            match outcome {
                Ok(Some(now)) | Err(now) => word = now,
                Ok(None) => return,
            }
        }
    }

    /// Records the line's state, if the word is still the one that it was decided on.
    ///
    /// When the state is unchanged the word need not be current: a release that we have missed
    /// saw that same state, and so has left the next step to the right thread.
    fn set_line(&self, word: Word, state: u64) -> Result<(), Word> {
        let new = word.with_line(state);
        if new == word {
            return Ok(());
        }
        let swapped = self.word.compare_exchange(word.0, new.0, Relaxed, Relaxed);
        swapped.map(drop).map_err(Word)
    }

    #[cold]
    pub(super) fn lock_and_serve(&self) {
        self.serve(&mut self.lock_line(), Serve::Others);
    }

    /// The part of [`hand_over`](Self::hand_over) that has seen somebody in line.
    #[cold]
    pub(super) fn hand_to_line(&self, mut units: u64, max: u64) -> bool {
        let mut line = self.lock_line();
        // These never show in the word, where `grab_sole` could take them.
        if let Some(left) = line.first().and_then(|head| units.checked_sub(head.units)) {
            units = left;
            line.grant_first();
        }
        let all = loop {
            if let Ok(all) = self.top_up(self.load(), units, max) {
                break all;
            }
        };
        self.serve(&mut line, Serve::ByHandOff);
        all
    }

    #[cold]
    pub(super) fn wait_in_line(
        &self,
        units: u64,
        rank: i64,
        limit: &Limit<'_>,
        spin: Spin,
    ) -> Result<(), WaitError> {
        let waiter = Waiter::wanting(units);
        let mut line = self.lock_line();
        // SAFETY: `wait_for_turn` returns only once the waiter is granted or removed.
        unsafe { line.push(&waiter, rank) };
        self.serve(&mut line, Serve::Myself(&waiter));
        drop(line);
        self.wait_for_turn(&waiter, limit, spin)
    }

    /// Waits until `waiter` is granted, or has given up and left the line. It must have been put in
    /// this line already, or be about to be granted from elsewhere.
    pub(crate) fn wait_for_turn(
        &self,
        waiter: &Waiter,
        limit: &Limit<'_>,
        mut spin: Spin,
    ) -> Result<(), WaitError> {
        loop {
            let outcome = waiter.wait(limit, spin);
            if outcome == Ok(Wake::Granted) {
                return Ok(());
            }
            let mut line = self.lock_line();
            waiter.rearm();
            if !line.contains(waiter) {
                drop(line);
                waiter.wait_for_grant(Spin::Briefly);
                return Ok(());
            }
            if let Err(error) = outcome {
                line.remove(waiter);
                self.serve(&mut line, Serve::Others);
                return Err(error);
            }
            waiter.was_overtaken.set(true);
            self.serve(&mut line, Serve::Myself(waiter));
            spin = Spin::Briefly;
        }
    }

    /// Takes the sole unit for `waiter`, which another thread has taken from some other queue and
    /// will grant, dismiss or put in this line.
    pub(crate) fn finish(&self, waiter: &Waiter, mark: Mark) {
        match unlimited(waiter.wait(&Limit::NONE, Spin::Never)) {
            Wake::Granted => {}
            Wake::Dismissed => self.after_its_run(mark, || self.acquire_sole()),
            Wake::Nudged => unlimited(self.wait_for_turn(waiter, &Limit::NONE, Spin::Never)),
        }
    }

    /// Puts waiters from another queue in the line, without waking them unless it is
    /// their turn. They end their waits with [`finish`](Self::finish). Returns how many came.
    pub(crate) fn adopt(&self, waiters: impl IntoIterator<Item = Taken>, rank: i64) -> usize {
        let mut line = self.lock_line();
        let count = (waiters.into_iter().map(|waiter| line.adopt(waiter, rank))).count();
        self.serve(&mut line, Serve::Others);
        count
    }

    /// Takes `units` from a closed gate if they are free and `rank` is ahead of the whole line.
    #[cold]
    pub(crate) fn try_acquire_ahead(&self, units: u64, rank: i64) -> bool {
        if self.free_units() < units {
            return false;
        }
        let line = self.lock_line();
        line.first().is_none_or(|head| rank < head.rank())
            && self.take_unless(0, units, units).is_some()
    }

    /// Takes the units that the head of the line cannot use, up to `max`, and returns how many.
    pub(crate) fn drain(&self, max: u64) -> u64 {
        let mut line = self.lock_line();
        loop {
            self.serve(&mut line, Serve::ByHandOff);
            let word = self.load();
            let wanted = line.first().is_some_and(|head| head.units <= word.units());
            let units = word.units().min(max);
            if !wanted && self.take(word, word.taking(units)).is_ok() {
                return units;
            }
        }
    }
}
