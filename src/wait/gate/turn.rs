//! What a gate knows of a waiter, and when that waiter is *owed* its turn.

use std::cell::Cell;
use std::time::Duration;

use super::lines::Tally;
use crate::sys::Stamp;

/// How long the head may be overtaken. Longer gives more throughput, since each hand-off to a
/// sleeper idles the lock for a wake-up; shorter gives a lower worst wait.
pub(crate) const PATIENCE: Duration = Duration::from_millis(1);

/// How many races a waiter that takes offers may lose within that time. Fewer shares a gate more
/// evenly, and costs more polls.
const RACES: u8 = 24;

/// Nobody may overtake the waiter once it is first.
const OWED: u8 = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Asleep,
    /// A thread that sleeps for a limited time, to see that offers lapse.
    Lookout,
    /// A task that sleeps at the head, and that readers may pass.
    Passed,
    /// It has been woken for its turn.
    Woken,
}

pub(crate) struct Turn<W = i64> {
    pub(crate) want: Cell<W>,
    /// Only the first in the main line has one.
    pub(super) tally: Cell<Option<Tally<W>>>,
    /// When its patience began or, once it is owed its turn, its offer.
    pub(super) since: Cell<Option<Stamp>>,
    /// How often it was woken and found that another had got there first, up to `RACES`, and the
    /// flag `OWED`. They share a byte to keep futures small.
    races: Cell<u8>,
    pub(super) state: Cell<State>,
}

impl<W> Turn<W> {
    pub(crate) fn new(want: W) -> Self {
        Self {
            want: Cell::new(want),
            tally: Cell::new(None),
            since: Cell::new(None),
            races: Cell::new(0),
            state: Cell::new(State::Asleep),
        }
    }

    /// The time on its clock, which the first call starts.
    pub(super) fn age(&self) -> Duration {
        let since: Option<Stamp> = self.since.get();
        self.since.set(since.or_else(|| Some(Stamp::now())));
        since.map_or(Duration::ZERO, Stamp::elapsed)
    }

    pub(super) fn is_woken(&self) -> bool {
        self.state.get() == State::Woken
    }

    /// Whether it is owed its turn, which with `may_look` takes a look at the clock.
    #[inline]
    pub(super) fn is_owed(&self, may_look: bool) -> bool {
        if may_look && self.races.get() & OWED == 0 && self.age() >= PATIENCE {
            self.make_owed();
        }
        self.races.get() & OWED != 0
    }

    pub(crate) fn make_owed(&self) {
        self.races.update(|races| races | OWED);
    }

    pub(crate) fn stop_clock(&self) {
        self.since.set(None);
    }

    /// Starts its patience again, as one that `has_lost` a race or none. With `is_owed`, its next
    /// offer is one that nobody overtakes.
    pub(crate) fn renew(&self, has_lost: bool, is_owed: bool) {
        self.stop_clock();
        self.races.set(has_lost.into());
        if is_owed {
            self.make_owed();
        }
    }

    fn races_lost(&self) -> u8 {
        self.races.get() & !OWED
    }

    pub(crate) fn has_lost_a_race(&self) -> bool {
        self.races_lost() != 0
    }

    /// A task's patience runs from its first lost race, and its looks at the clock grow rarer. One
    /// that has lost to a smaller request keeps what is left idle, and so does not race again.
    pub(super) fn lose_race(&self, has_units_left: bool) {
        let counts_as: u8 = if has_units_left { RACES } else { 1 };
        let lost: u8 = RACES.min(self.races_lost() + counts_as);
        self.races.update(|races| races & OWED | lost);
        if lost == RACES {
            self.make_owed();
        }
        self.is_owed(lost.is_power_of_two());
    }

    /// Has it lose at least one more race before it is owed its turn.
    pub(super) fn race_again(&self) {
        self.stop_clock();
        self.races.update(|races| races & !OWED);
    }
}
