//! Runs a model under each way in which time can pass.
//!
//! loom chooses among threads but has no clock, so the choices about time are made here, one
//! whole exploration for each. A model that never asks about time is explored once.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use loom::model::Builder;

use super::execution::Execution;

/// How many looks at the clock find the first in the queue still patient: all, none or one.
const PATIENT_READINGS: [usize; 3] = [usize::MAX, 0, 1];

/// Whether a timed sleeper lets the others run before its deadline passes.
const DEADLINES_WAIT: [bool; 2] = [true, false];

/// A choice about time, and whether any execution has asked for it.
struct Choice<T> {
    value: Cell<T>,
    asked: Cell<bool>,
}

impl<T: Copy> Choice<T> {
    const fn new(value: T) -> Self {
        Self {
            value: Cell::new(value),
            asked: Cell::new(false),
        }
    }

    fn ask(&self) -> T {
        self.asked.set(true);
        self.value.get()
    }

    /// Calls `explore` with each value in turn, or with the first alone if nobody asks.
    fn try_each(&self, values: &[T], explore: impl Fn()) {
        self.asked.set(false);
        for &value in values {
            self.value.set(value);
            explore();
            if !self.asked.get() {
                break;
            }
        }
        self.value.set(values[0]);
    }
}

std::thread_local! {
    static PATIENCE: Choice<usize> = const { Choice::new(PATIENT_READINGS[0]) };
    static DEADLINES: Choice<bool> = const { Choice::new(DEADLINES_WAIT[0]) };
}

/// The time that a look at the clock finds to have passed.
pub(super) fn time_at(earlier_readings: usize) -> Duration {
    match earlier_readings.checked_sub(PATIENCE.with(Choice::ask)) {
        None => Duration::ZERO,
        Some(late_readings) => Duration::from_millis(1 + late_readings as u64),
    }
}

pub(super) fn deadlines_wait_for_others() -> bool {
    DEADLINES.with(Choice::ask)
}

/// Checks `program` as `loom::model` does, and also tries the ways in which time can pass:
/// deadlines early and late, and a waiter that is overtaken or served by hand-off.
///
/// It allows two preemptions unless `LOOM_MAX_PREEMPTIONS` says otherwise. Each further one costs
/// several times as much, and with no bound even two contending threads can take many minutes.
pub fn model(program: impl Fn() + Send + Sync + 'static) {
    let mut builder = Builder::new();
    builder.preemption_bound.get_or_insert(2);
    model_with(&builder, program);
}

/// Like [`model`], but with loom's settings, such as a bound on preemptions, taken from `builder`.
pub fn model_with(builder: &Builder, program: impl Fn() + Send + Sync + 'static) {
    let program = Arc::new(program);
    let explore = || {
        let program = program.clone();
        builder.check(move || {
            // Making this orders its maker before every later user. In a spawned thread that
            // could hide a missing acquire.
            Execution::current();
            program();
        });
    };
    let explore = || DEADLINES.with(|choice| choice.try_each(&DEADLINES_WAIT, explore));
    PATIENCE.with(|choice| choice.try_each(&PATIENT_READINGS, explore));
}
