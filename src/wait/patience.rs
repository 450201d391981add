//! How long the first in line may be overtaken.

use std::cell::Cell;
use std::time::Duration;

use crate::sys::{self, Stamp};

/// Longer gives more throughput, since each hand-off to a sleeper idles the lock for a wake-up;
/// shorter gives a lower worst wait.
pub(super) const PATIENCE: Duration = Duration::from_millis(1);

/// How often an overtaking thread looks at the clock. More often holds [`PATIENCE`] more exactly,
/// and each look costs as much as several uncontended locks.
const LOOK_EVERY: Duration = Duration::from_micros(40);

/// The most overtakings between two looks. It bounds the delay when critical sections suddenly
/// get longer; a higher one spreads the cost of a look more thinly.
pub(super) const MAX_STRIDE: u32 = 1024;

/// One waiter's patience, which runs from when it is first in line.
pub(crate) struct Patience(Cell<Clock>);

#[derive(Clone, Copy)]
enum Clock {
    NotStarted,
    Running(Stamp),
    RunOut,
}

impl Patience {
    pub(super) const fn new() -> Self {
        Self(Cell::new(Clock::NotStarted))
    }

    /// Whether the waiter is owed a hand-off. The first call starts the clock.
    pub(crate) fn has_run_out(&self) -> bool {
        match self.0.get() {
            Clock::NotStarted => self.0.set(Clock::Running(Stamp::now())),
            Clock::Running(since) if since.elapsed() >= PATIENCE => self.0.set(Clock::RunOut),
            _ => {}
        }
        matches!(self.0.get(), Clock::RunOut)
    }

    /// Carries on from an earlier wait of the same call.
    pub(crate) fn continue_from(&self, earlier: &Self) {
        self.0.set(earlier.0.get());
    }
}

std::thread_local! {
    static UNTIL_NEXT_LOOK: Cell<u32> = const { Cell::new(0) };
    static LAST_LOOK: Cell<Option<(Stamp, u32)>> = const { Cell::new(None) };
}

/// Counts one overtaking by this thread, and says whether to check the patience of the overtaken.
#[inline]
pub(super) fn time_to_look() -> bool {
    match UNTIL_NEXT_LOOK.get().checked_sub(1) {
        Some(left) => UNTIL_NEXT_LOOK.set(left),
        None => {
            plan_next_look();
            return true;
        }
    }
    false
}

#[cold]
fn plan_next_look() {
    if sys::REAL_TIME {
        let stride = match LAST_LOOK.get() {
            Some((at, stride)) if at.elapsed() < LOOK_EVERY => (stride * 2).min(MAX_STRIDE),
            _ => 1,
        };
        LAST_LOOK.set(Some((Stamp::now(), stride)));
        UNTIL_NEXT_LOOK.set(stride - 1);
    }
}
