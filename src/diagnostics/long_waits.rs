//! Which long waits `PROBEREN_WATCH` speaks of. A healthy program has many, and must not fill its log.
//!
//! A wait is *idle* if it holds nothing and nobody is known to hold it up, like that of a worker with
//! no work. The idle waits at one line are news once. Any other wait is news once too. But after a
//! report, those at the same lines must last twice as long, since an idle pool whose workers share
//! a `Mutex<Receiver>` looks just like a hang.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::watch::{self, WaitKey};
use super::{Access, Hold, Primitive, Report, Wait};
use crate::trace::Site;

/// The line of a wait, and that of a hold which it is behind or has, unless it is idle.
type Lines = (Site, Option<Site>);

pub(super) struct LongWaits {
    /// How long a wait must last at first.
    least: Duration,
    /// How long it must last at lines that have been reported.
    raised: HashMap<Lines, Duration>,
    /// The waits that have been reported, for as long as they last.
    told: HashSet<(WaitKey, Lines)>,
}

impl LongWaits {
    pub(super) fn new(least: Duration) -> Self {
        Self {
            least,
            raised: HashMap::new(),
            told: HashSet::new(),
        }
    }

    fn lines(&self, wait: &Wait) -> Lines {
        // A wait on a condition is not held up by whoever has its lock just now.
        let is_on_condition = wait.access() == Access::Signal && wait.intent.then.is_some();
        let holder = (wait.holders().first())
            .filter(|hold| !is_on_condition || hold.held_for() >= self.least);
        let hold = holder.or(wait.holds().first());
        // Nor is it idle if it waits while permits are free.
        let itself = wait
            .free()
            .filter(|&free| free != 0)
            .map(|_| wait.location());
        (wait.location(), hold.map(Hold::location).or(itself))
    }

    fn is_long(&self, wait: &Wait) -> bool {
        let least = self.raised.get(&self.lines(wait)).unwrap_or(&self.least);
        // To wait for a token is what a healthy program does until it is told to stop.
        wait.waited() >= *least && wait.primitive() != Primitive::CancelToken
    }

    fn key(&self, wait: &Wait) -> (WaitKey, Lines) {
        (watch::key(wait), self.lines(wait))
    }

    pub(super) fn has_news(&mut self, report: &Report) -> bool {
        if !self.told.is_empty() {
            let waits: HashSet<WaitKey> = report.waits().iter().map(watch::key).collect();
            self.told.retain(|(wait, _)| waits.contains(wait));
        }
        let is_news = |wait: &Wait| self.is_long(wait) && !self.told.contains(&self.key(wait));
        report.waits().iter().any(is_news)
    }

    /// Notes that a report has been printed.
    pub(super) fn note_told(&mut self, report: &Report) {
        // The waits of a hang that has been shown are no news when they grow long.
        let certain = report.deadlocks().iter().flat_map(|it| it.waits());
        let suspected = report.suspected().iter().flat_map(|it| it.waits());
        for wait in certain.chain(suspected) {
            self.told.insert(self.key(wait));
        }
        let long = Vec::from_iter(report.waits().iter().filter(|wait| self.is_long(wait)));
        let mut raised: HashSet<Lines> = HashSet::new();
        for wait in long {
            let lines = self.lines(wait);
            if self.told.insert(self.key(wait)) && raised.insert(lines) {
                let least = self.raised.entry(lines).or_insert(self.least);
                *least = match lines {
                    (_, None) => Duration::MAX,
                    (_, Some(_)) => least.saturating_mul(2),
                };
            }
        }
    }
}
