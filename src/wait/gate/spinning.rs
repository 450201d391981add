//! Waiting at a gate without a place in its line.
//!
//! A change of owner moves several cache lines, which costs as much as dozens of short critical
//! sections. So a spinner counts the gate's turns, and leaves alone a thread that is on a run.

use super::word::{AWAKE, COUNTING};
use super::{Gate, Home};
use crate::sys;
use crate::wait::spin::{self, Habit};
use crate::wait::{Limit, Spin, WaitError};

/// The first and the last interval at which a spinner looks at a busy gate, in pauses. Longer lets
/// the running thread keep the cache line; shorter shares the gate out more finely.
const FIRST_LOOK: u32 = 16;
const LAST_LOOK: u32 = 1024;

/// The first interval for a thread that has found no runs of late. Longer delays every hand-off;
/// shorter misses more runs, since looking slows the thread that is on one.
const GLANCE: u32 = 2;

/// A gate is busy while it has a turn in this many pauses. Higher also runs on one CPU work that
/// two would do faster; lower lets short sections bounce between CPUs.
const BUSY_TURN: u32 = 4;

impl<H: Home> Gate<H> {
    /// Spins for `units` before it takes a place in line, under a limit that has been started.
    pub(crate) fn spin_then_wait(
        &self,
        units: u64,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        let mut last = None;
        let take = || {
            if last.is_none() {
                self.keep_off_while_busy();
            }
            let word = self.load();
            if let Some(last) = last.replace(word) {
                spin::count_progress(word.turns_since(last));
                if word.has(COUNTING) && word.units() >= units {
                    self.let_units_gather(word);
                }
            }
            self.try_acquire(units)
        };
        // A thread that did not spin has not had its chance to overtake.
        if Spin::Fully.until(limit, take) || self.load().has(AWAKE) && self.try_acquire(units) {
            return Ok(());
        }
        self.wait_in_line(units, rank, limit, Spin::Never)
    }

    fn keep_off_while_busy(&self) {
        std::thread_local!(static FINDING_RUNS: Habit = const { Habit::new() });
        if !sys::several_cpus() {
            return;
        }
        let (mut pauses, mut busy) = FINDING_RUNS.with(|habit| {
            if habit.skips() {
                (GLANCE, self.is_busy_for(GLANCE))
            } else {
                let busy = self.is_busy_for(FIRST_LOOK);
                (FIRST_LOOK, habit.record(Habit::FAILURE, busy))
            }
        });
        while busy && pauses < LAST_LOOK {
            pauses *= 2;
            busy = self.is_busy_for(pauses);
        }
    }

    /// Pauses, and returns whether the gate was busy meanwhile.
    fn is_busy_for(&self, pauses: u32) -> bool {
        let before = self.load();
        sys::pause(pauses);
        let turns = self.load().turns_since(before);
        spin::count_progress(turns);
        turns >= u64::from(pauses / BUSY_TURN).max(2)
    }
}
