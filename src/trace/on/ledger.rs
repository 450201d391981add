//! Divides the time that one primitive's waiters spend among the lines that held it.
//!
//! Each release ends a *period*, and advances the clock of the holder's line by its length. A wait is
//! charged by how far each clock has run since it began, so neither a release nor a wait costs more
//! in a crowd.

use std::ptr;

use arrayvec::ArrayVec;
use slab::Slab;
use smallvec::SmallVec;

use super::{Object, Site};
use crate::sys::Moment;

/// Some of what a waiter holds, and where it took that.
pub(super) type Around = ArrayVec<(Object, Site), 3>;

/// The lines that hold a primitive, and the units that each holds.
pub(super) type Holders = [(Site, u64)];

struct Clock {
    holder: Site,
    nanos: u64,
    /// Its part of the last period, from 0 to 1.
    share: f64,
}

impl Clock {
    #[inline]
    fn part_of(&self, nanos: u64) -> u64 {
        (nanos as f64 * self.share) as u64
    }
}

/// What the clocks read when a wait began.
enum Start {
    /// That is not known until its period ends. This is its index in `newcomers`.
    Open(usize),
    Known(SmallVec<[u64; 2]>),
}

pub(super) struct Wait {
    pub(super) site: Site,
    pub(super) around: Around,
    since: Moment,
    start: Start,
}

#[derive(Default)]
pub(super) struct Ledger {
    pub(super) waits: Slab<Wait>,
    /// The keys of the waits that have begun in this period.
    newcomers: Vec<usize>,
    clocks: Vec<Clock>,
    pub(super) period_began: Moment,
}

impl Ledger {
    /// Returns the wait's key.
    #[inline]
    pub(super) fn begin_wait(&mut self, site: Site, since: Moment, around: Around) -> usize {
        if self.waits.is_empty() {
            self.clocks.clear();
            self.period_began = since;
        }
        let key = self.waits.insert(Wait {
            site,
            around,
            since,
            start: Start::Open(self.newcomers.len()),
        });
        self.newcomers.push(key);
        key
    }

    #[inline]
    pub(super) fn end_wait(&mut self, key: usize) {
        if let Start::Open(index) = self.waits.remove(key).start {
            self.newcomers.swap_remove(index);
            if let Some(&moved) = self.newcomers.get(index) {
                self.waits[moved].start = Start::Open(index);
            }
        }
    }

    /// Ends the period, and divides it among `holders` by their units. If none is known, it goes on.
    pub(super) fn end_period(&mut self, now: Moment, holders: &Holders) {
        if !holders.is_empty() {
            self.divide_period(now, holders);
        }
    }

    pub(super) fn end_period_for_nobody(&mut self, now: Moment) {
        self.divide_period(now, &[]);
    }

    fn divide_period(&mut self, now: Moment, holders: &Holders) {
        if now < self.period_began {
            return;
        }
        let length = now.nanos_since(self.period_began);
        let all: f64 = holders.iter().map(|&(_, units)| units as f64).sum();
        for clock in &mut self.clocks {
            clock.share = 0.0;
        }
        for &(holder, units) in holders {
            let clock = self.clock_of(holder);
            clock.share = units as f64 / all;
            clock.nanos += clock.part_of(length);
        }
        for key in self.newcomers.drain(..) {
            let wait = &mut self.waits[key];
            let waited = now.nanos_since(wait.since).min(length);
            let start = |clock: &Clock| clock.nanos - clock.part_of(waited);
            wait.start = Start::Known(self.clocks.iter().map(start).collect());
        }
        self.period_began = now;
    }

    fn clock_of(&mut self, holder: Site) -> &mut Clock {
        let known = (self.clocks.iter()).position(|clock| ptr::eq(clock.holder, holder));
        match known {
            Some(index) => &mut self.clocks[index],
            None => self.clocks.push_mut(Clock {
                holder,
                nanos: 0,
                share: 0.0,
            }),
        }
    }

    /// Returns the nanoseconds of a wait that are due to each line. The time from the end of the last
    /// period `until` some moment goes to those that held in that period.
    #[inline]
    pub(super) fn times(
        &self,
        wait: &Wait,
        until: Option<Moment>,
    ) -> impl Iterator<Item = (Site, u64)> {
        let rest = until.map_or(0, |it| it.nanos_since(wait.since.max(self.period_began)));
        (self.clocks.iter().enumerate()).filter_map(move |(index, clock)| {
            let start = match &wait.start {
                Start::Open(_) => clock.nanos,
                Start::Known(starts) => starts.get(index).copied().unwrap_or(0),
            };
            let nanos = clock.nanos - start + clock.part_of(rest);
            (nanos != 0).then_some((clock.holder, nanos))
        })
    }

    /// Lets every wait begin again.
    pub(super) fn restart(&mut self, now: Moment) {
        self.clocks.clear();
        self.newcomers.clear();
        self.period_began = now;
        for (key, wait) in &mut self.waits {
            wait.start = Start::Open(self.newcomers.len());
            self.newcomers.push(key);
        }
    }
}
