//! One thread's recent luck with one way of spinning.

use std::cell::Cell;

/// The weight of failures in a row at which a thread gives a phase a rest.
const TOLERANCE: u8 = 32;

/// The number of waits that a rest lasts. It doubles until the phase pays off again. Longer wastes
/// less on hopeless spins; shorter notices sooner that they would pay.
const SHORTEST_REST: u16 = 16;
const LONGEST_REST: u16 = 512;

pub(crate) struct Habit {
    failures: Cell<u8>,
    resting: Cell<u16>,
    next_rest: Cell<u16>,
}

impl Habit {
    /// The weight of a failure that was brief or gave the CPU to others: a rest comes after 32.
    pub(crate) const SMALL_FAILURE: u8 = 1;
    /// The weight of any other: a rest comes after 8. Higher wastes less, and gives up by chance.
    pub(crate) const FAILURE: u8 = 4;

    pub(crate) const fn new() -> Self {
        Self {
            failures: Cell::new(0),
            resting: Cell::new(0),
            next_rest: Cell::new(SHORTEST_REST),
        }
    }

    /// Whether to leave the phase out of this wait.
    pub(crate) fn skips(&self) -> bool {
        let left = self.resting.get();
        self.resting.set(left.saturating_sub(1));
        left > 0
    }

    /// Runs `phase` unless it is resting, and returns whether it ran and paid off.
    #[inline]
    pub(crate) fn try_out(&self, weight: u8, phase: impl FnOnce() -> bool) -> bool {
        !self.skips() && self.record(weight, phase())
    }

    /// Counts a success, or a failure of `weight`, and returns `paid`.
    pub(crate) fn record(&self, weight: u8, paid: bool) -> bool {
        if paid {
            self.failures.set(0);
            self.next_rest.set(SHORTEST_REST);
        } else {
            self.failed(weight);
        }
        paid
    }

    /// Counts a failure, unless the phase is resting already.
    pub(crate) fn failed(&self, weight: u8) {
        if self.resting.get() > 0 {
            return;
        }
        self.failures.set(self.failures.get() + weight);
        if self.failures.get() >= TOLERANCE {
            self.failures.set(0);
            self.resting.set(self.next_rest.get());
            (self.next_rest).set((self.next_rest.get() * 2).min(LONGEST_REST));
        }
    }
}
