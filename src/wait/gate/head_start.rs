//! Letting another thread finish its run at a gate.
//!
//! A producer and a consumer that take turns at every item move the gate and its data between
//! their CPUs each time. If the one that could go on holds back for a moment, each gets through a
//! batch instead.

use std::cell::Cell;

use super::word::Word;
use super::{Gate, Home};
use crate::sys;
use crate::wait::spin::Habit;

/// The limits of a head start, in pauses. The shortest is about what a change of owner costs.
/// Longer makes larger batches, and idles longer after each.
const SHORTEST: u32 = 6;
const LONGEST: u32 = 48;

/// A head start that was long enough loses one part in this many. Higher cuts fewer runs short;
/// lower is quicker to follow runs that have become shorter.
const DECAY: u32 = 16;

impl<H: Home> Gate<H> {
    /// Notes how things stand, for a holder that is about to let another thread work.
    pub(crate) fn mark(&self) -> Mark {
        Mark(sys::REAL_TIME.then(|| self.load()))
    }

    /// Runs `go_on` once the thread that has worked since `mark` has had time to finish its run.
    pub(crate) fn after_its_run<R>(&self, mark: Mark, go_on: impl FnOnce() -> R) -> R {
        std::thread_local!(static RUNS: (Habit, Length) = const { (Habit::new(), Length::new()) });
        let Mark(Some(before)) = mark else {
            return go_on();
        };
        // Strict alternation makes three turns: ours, the other's work, and its next wait.
        let had_a_run = || self.load().turns_since(before) > 3;
        RUNS.with(|(habit, length)| {
            if !give_head_start(habit, length.pauses()) {
                return go_on();
            }
            length.learn(self.free_units() == 0);
            let result = go_on();
            habit.record(Habit::FAILURE, had_a_run());
            result
        })
    }

    /// Lets more units gather, when some have just come free in `word`.
    pub(super) fn let_units_gather(&self, word: Word) {
        std::thread_local!(static BATCHES: Habit = const { Habit::new() });
        BATCHES.with(|habit| {
            if give_head_start(habit, SHORTEST) {
                habit.record(Habit::FAILURE, self.free_units() > word.units());
            }
        });
    }
}

/// A gate's word when a thread left it to another, unless spinning is switched off.
#[derive(Clone, Copy)]
pub(crate) struct Mark(Option<Word>);

/// Pauses, unless other threads have made no use of that of late, and returns whether it did.
fn give_head_start(habit: &Habit, pauses: u32) -> bool {
    let give = sys::several_cpus() && !habit.skips();
    if give {
        sys::pause(pauses);
    }
    give
}

/// How long a head start must be to outlast a run, in units of 1/`DECAY` of a pause.
///
/// No constant will do: a pause and an atomic operation each vary severalfold between processors.
struct Length(Cell<u32>);

impl Length {
    const fn new() -> Self {
        Self(Cell::new(SHORTEST * DECAY))
    }

    fn pauses(&self) -> u32 {
        self.0.get() / DECAY
    }

    /// Grows by half if the other thread was still at work when the head start ended.
    fn learn(&self, too_short: bool) {
        let old = self.0.get();
        let new = if too_short {
            old + old / 2
        } else {
            old - old / DECAY
        };
        self.0.set(new.clamp(SHORTEST * DECAY, LONGEST * DECAY));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The next hundred head starts, if each run takes `run` pauses.
    fn head_starts(length: &Length, run: u32) -> Vec<u32> {
        let next = |_| {
            let pauses = length.pauses();
            length.learn(pauses < run);
            pauses
        };
        (0..100).map(next).collect()
    }

    #[test]
    fn most_head_starts_outlast_the_run_but_not_by_much() {
        for run in [10, 20, 30] {
            let given = head_starts(&Length::new(), run);
            let enough = given.iter().filter(|&&pauses| pauses >= run).count();
            assert!(enough >= 80, "{run}: {given:?}");
            assert!(given.iter().all(|&pauses| pauses <= run * 3 / 2));
        }
    }

    #[test]
    fn a_head_start_keeps_to_its_limits() {
        let length = Length::new();
        assert_eq!(head_starts(&length, u32::MAX).last(), Some(&LONGEST));
        assert_eq!(head_starts(&length, 0).last(), Some(&SHORTEST));
    }
}
