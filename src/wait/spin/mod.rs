//! What a thread does before it sleeps: pause a little, then yield a little.
//!
//! Waking a sleeper costs a hundred times as much as handing over to a spinner, but spinning in
//! vain takes the CPU from the thread that is waited for. So each thread keeps to a phase only
//! while that has been paying off (`habit`), and the whole process stops yielding while yields
//! give its time to others (`ban`).

mod ban;
mod habit;

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::{Limit, Queue};
use crate::sys;

pub(super) use ban::count_progress;
pub(super) use habit::Habit;

/// Pauses in the first phase. More rides out a partner's system calls; fewer wastes less when the
/// partner is not running.
const PAUSES: u32 = 128;

/// The length of the second phase. It must outlast a wake-up, or two threads that have once slept
/// keep missing each other; the rest is CPU time spent on a wait that ends in sleep anyway.
const LINGER: Duration = Duration::from_micros(60);

/// A longer sleep than this shows that spinning was nowhere near paying off. Lower gives spinning
/// up sooner; higher keeps trying through slow wake-ups.
const LONG_SLEEP: Duration = Duration::from_micros(250);

/// How much a wait may spin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spin {
    /// It has spun already, or has nothing to gain.
    Never,
    /// It pauses but keeps its CPU, so that it can take a hand-off at once.
    Briefly,
    /// It only yields, if it may: for a wait that takes many other threads to end.
    InCrowd,
    /// It pauses, then yields, or pauses on if it may not yield.
    Fully,
}

struct Habits {
    has_waited: Cell<bool>,
    pausing: Habit,
    lingering: Habit,
}

std::thread_local! {
    static HABITS: Habits = const {
        Habits {
            has_waited: Cell::new(false),
            pausing: Habit::new(),
            lingering: Habit::new(),
        }
    };
}

impl Spin {
    /// For a thread that has just joined a condition's `queue`.
    ///
    /// On one CPU only a lone waiter yields. If all did they would run in a fixed rotation, in which
    /// the same ones always find that the work has gone.
    pub(crate) fn on_condition(queue: &Queue) -> Self {
        if sys::REAL_TIME && !sys::several_cpus() && queue.len() > 1 {
            Self::Never
        } else {
            Self::Fully
        }
    }

    /// Calls `done` until it holds or it is time to sleep, and returns whether it held. It may not
    /// be called at all.
    #[inline]
    pub(crate) fn until(self, limit: &Limit<'_>, mut done: impl FnMut() -> bool) -> bool {
        if !sys::REAL_TIME {
            return false;
        }
        HABITS.with(|habits| {
            if !habits.has_waited.replace(true) {
                sys::prepare_to_wait();
            }
            if self == Self::Never || limit.check().is_err() {
                return false;
            }
            let paid = self != Self::InCrowd
                && sys::several_cpus()
                && (habits.pausing).try_out(Habit::SMALL_FAILURE, || pause_until(&mut done))
                || self != Self::Briefly && linger(self, &habits.lingering, limit, &mut done);
            if paid {
                count_progress(1);
            }
            paid
        })
    }
}

/// The first phase: looks at growing intervals, with no clock and no system call.
fn pause_until(done: &mut impl FnMut() -> bool) -> bool {
    let mut spent = 0;
    while !done() {
        if spent >= PAUSES {
            return false;
        }
        let pauses = 1 + spent / 8;
        sys::pause(pauses);
        spent += pauses;
    }
    true
}

/// The second phase: yields between looks, or keeps pausing while yields are banned.
fn linger(spin: Spin, habit: &Habit, limit: &Limit<'_>, done: &mut impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    let in_time = |now| now - start < LINGER && limit.check().is_ok();
    if ban::covers(start) {
        let keep_pausing = || {
            while in_time(Instant::now()) {
                if pause_until(done) {
                    return true;
                }
            }
            false
        };
        return spin == Spin::Fully
            && sys::several_cpus()
            && habit.try_out(Habit::FAILURE, keep_pausing);
    }
    habit.try_out(Habit::SMALL_FAILURE, || {
        let mut now = start;
        let mut found = done();
        while !found && in_time(now) {
            (found, now) = ban::yield_then(&mut *done);
        }
        found
    })
}

/// Runs `sleep`, and learns from how long it took.
pub(super) fn learn_from<R>(sleep: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = sleep();
    if start.elapsed() > LONG_SLEEP {
        HABITS.with(|habits| habits.lingering.failed(Habit::FAILURE));
    }
    result
}
