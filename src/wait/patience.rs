//! How long the first in line may be overtaken.

use std::cell::Cell;
use std::time::Duration;

use crate::sys::Stamp;

/// Longer gives more throughput, since each hand-off to a sleeper idles the lock for a wake-up;
/// shorter gives a lower worst wait.
pub(super) const PATIENCE: Duration = Duration::from_millis(1);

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

    /// Whether the waiter is overdue, and so is owed a hand-off. The first call starts the clock.
    pub(crate) fn has_run_out(&self) -> bool {
        match self.0.get() {
            Clock::NotStarted => self.0.set(Clock::Running(Stamp::now())),
            Clock::Running(since) if since.elapsed() >= PATIENCE => self.0.set(Clock::RunOut),
            _ => {}
        }
        matches!(self.0.get(), Clock::RunOut)
    }

    pub(crate) fn renew(&self) {
        self.0.set(Clock::NotStarted);
    }
}
