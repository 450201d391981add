//! What a gate records about one waiter, and when that waiter becomes overdue.

use std::cell::Cell;
use std::time::Duration;

use super::prefix::WokenPrefix;
use crate::sys::{Clock, Stamp};

/// How long the head may be overtaken. Longer gives more throughput, since each hand-off to a
/// sleeper idles the lock for a wake-up; shorter gives a lower worst wait.
pub(crate) const OVERTAKE_BOUND: Duration = Duration::from_millis(1);

/// How many races a waiter that takes offers may lose before it is overdue, however little time has
/// passed. Fewer shares a gate more evenly, and costs more polls.
const RACES: u8 = 24;

/// How long an offer lasts at first. Longer keeps the order on a busier host; shorter holds others
/// up less.
pub(super) const OFFER: Duration = Duration::from_millis(4);

/// After this many doublings an offer is longer than a [`Stamp`] can measure, and never expires.
const DOUBLINGS: u8 = 20;

/// The flag in `setbacks` that says that nobody may overtake the waiter once it is the head.
const OVERDUE: u8 = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Asleep,
    /// A thread that sleeps with a timeout, so that it can expire the offers ahead of it.
    Timed,
    /// A task that sleeps at the head, and that newcomers may pass.
    Passed,
    /// It has been woken, and has not yet come to take its units.
    Woken,
}

pub(crate) struct QueueEntry<W = i64> {
    pub(crate) want: Cell<W>,
    /// Only the front of the main list has one.
    pub(super) prefix: Cell<Option<WokenPrefix<Self>>>,
    /// When the waiter's clock started. The clock measures how long it has been overtaken, and an
    /// offer expires by it too. It is restarted when an overdue waiter is given an offer or a
    /// hand-off.
    pub(super) since: Cell<Option<Stamp>>,
    /// How often it was woken in vain. This is one byte, to keep futures small.
    ///
    /// | Low seven bits | Meaning |
    /// |---|---|
    /// | below `RACES` | it has lost that many races |
    /// | `RACES + n` | it has lost all that it may, and has missed `n` reserved offers |
    ///
    /// The top bit is the flag `OVERDUE`.
    setbacks: Cell<u8>,
    pub(super) status: Cell<Status>,
}

impl<W> QueueEntry<W> {
    pub(crate) fn new(want: W) -> Self {
        Self {
            want: Cell::new(want),
            prefix: Cell::new(None),
            since: Cell::new(None),
            setbacks: Cell::new(0),
            status: Cell::new(Status::Asleep),
        }
    }

    /// Returns the time on its clock. If the clock is stopped, this starts it.
    pub(super) fn age(&self, clock: Clock) -> Duration {
        if let Some(since) = self.since.get() {
            return since.elapsed(clock);
        }
        self.restart_clock(clock);
        Duration::ZERO
    }

    pub(super) fn restart_clock(&self, clock: Clock) {
        self.since.set(Some(Stamp::now(clock)));
    }

    pub(super) fn is_woken(&self) -> bool {
        self.status.get() == Status::Woken
    }

    #[inline]
    pub(super) fn is_overdue(&self) -> bool {
        self.setbacks.get() & OVERDUE != 0
    }

    /// Reads the clock, and marks the waiter overdue if the overtaking bound has passed.
    #[inline]
    pub(super) fn check_bound(&self, clock: Clock) {
        if !self.is_overdue() && self.age(clock) >= OVERTAKE_BOUND {
            self.mark_overdue();
        }
    }

    pub(crate) fn mark_overdue(&self) {
        self.setbacks.set(self.setbacks.get() | OVERDUE);
    }

    pub(crate) fn stop_clock(&self) {
        self.since.set(None);
    }

    /// Starts over, for a waiter that got in and found its condition false. It then counts as
    /// having lost one race or none, and as overdue or not. One that has missed offers keeps its
    /// longer ones.
    pub(crate) fn renew(&self, has_lost: bool, is_overdue: bool) {
        self.race_again();
        if self.missed_offers() == 0 {
            self.setbacks.set(has_lost.into());
        }
        if is_overdue {
            self.mark_overdue();
        }
    }

    fn setbacks(&self) -> u8 {
        self.setbacks.get() & !OVERDUE
    }

    pub(super) fn missed_offers(&self) -> u8 {
        self.setbacks().saturating_sub(RACES)
    }

    pub(crate) fn has_lost_a_race(&self) -> bool {
        self.setbacks() != 0
    }

    /// Records that the waiter was woken and found its units taken. It reads the clock after 1, 2,
    /// 4, 8 and 16 such races, so its bound runs from the first.
    ///
    /// With `has_units_left`, it lost to a smaller request. Small requests could overlap for ever,
    /// so it is overdue at once.
    pub(super) fn lose_race(&self, has_units_left: bool, clock: Clock) {
        let lost = self.setbacks() + 1;
        if lost >= RACES || has_units_left {
            self.setbacks.set(OVERDUE | (RACES + self.missed_offers()));
            return;
        }
        self.setbacks.set(self.setbacks.get() + 1);
        if lost.is_power_of_two() {
            self.check_bound(clock);
        }
    }

    /// Clears the overdue flag and stops the clock. The next lost race may set the flag again.
    pub(super) fn race_again(&self) {
        self.stop_clock();
        self.setbacks.set(self.setbacks());
    }

    /// Returns how much longer its offer stands. If its clock is stopped, this starts it.
    ///
    /// Each reserved offer that it misses doubles the next. So a waiter that comes back, however
    /// late, gets an offer that outlasts its delay, and one that never comes back costs one short
    /// offer.
    pub(super) fn offer_left(&self, clock: Clock) -> Duration {
        let missed = self.missed_offers();
        let doublings = if self.is_overdue() { missed } else { 0 };
        (OFFER * (1 << doublings)).saturating_sub(self.age(clock))
    }

    pub(super) fn note_missed_offer(&self) {
        if self.is_overdue() {
            let missed_offers = DOUBLINGS.min(self.missed_offers() + 1);
            self.setbacks.set(OVERDUE | (RACES + missed_offers));
        }
    }
}
