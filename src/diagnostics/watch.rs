//! Looking at the program from a thread of its own.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle, ThreadId};
use std::time::Duration;

use super::facts::PartyKey;
use super::{Deadlock, Hold, LASTING, Report, Suspicion, Wait, census, report};
use crate::CancelToken;
use crate::sys::{self, Moment};
use crate::trace::{Claim, Site, Tenure};

/// Makes a report `every` so often, on a new thread, and passes `callback` each that has a deadlock
/// which no earlier one had. More threads that get stuck behind a deadlock do not make it new.
/// Only deadlocks that are certain count; [`watch_suspected`] speaks of the others too.
///
/// ```
/// use std::time::Duration;
///
/// let _watcher = proberen::diagnostics::watch(Duration::from_secs(5), |report| {
///     eprintln!("{report}");
///     std::process::abort();
/// });
/// ```
///
/// # Panics
///
/// If the thread cannot be started.
pub fn watch(every: Duration, callback: impl FnMut(&Report) + Send + 'static) -> Watcher {
    Watcher::of_reports(every, News::has_deadlock, callback)
}

/// Like [`watch`], but also passes `callback` each report that has a new
/// [suspicion](Report::suspected). That must have lasted a second and have been in the report
/// before. It is passed once, however long it then lasts.
///
/// A suspicion can be wrong, so `callback` should tell somebody rather than end the program.
///
/// ```
/// use std::time::Duration;
///
/// let every = Duration::from_secs(5);
/// let _watcher = proberen::diagnostics::watch_suspected(every, |report| eprintln!("{report}"));
/// ```
///
/// # Panics
///
/// If the thread cannot be started.
pub fn watch_suspected(every: Duration, callback: impl FnMut(&Report) + Send + 'static) -> Watcher {
    Watcher::of_reports(every, News::has_hang, callback)
}

/// Passes `callback` each hold that lasts `longer_than` this, once, whether or not anybody waits for it.
///
/// A new thread looks at all holds four times in that span, and at most once a millisecond. A hold's
/// age counts from the first look that sees it, so one that lasts less than one and a half times as
/// long may be missed. Permits that are kept with no guard, as by `Semaphore::wait`, are left out,
/// since they may be signals that nobody means to give back.
///
/// ```
/// use std::time::Duration;
///
/// let longer_than = Duration::from_millis(100);
/// let _watcher = proberen::diagnostics::watch_holds(longer_than, |hold| eprintln!("{hold}"));
/// ```
///
/// # Panics
///
/// If the thread cannot be started.
pub fn watch_holds(
    longer_than: Duration,
    mut callback: impl FnMut(&Hold) + Send + 'static,
) -> Watcher {
    let mut told: HashSet<(Claim, Site, Option<Moment>)> = HashSet::new();
    let look = move || {
        let mut long = HashSet::new();
        for hold in census::holds() {
            let held = hold.held;
            if hold.held_for > longer_than && held.tenure != Tenure::Kept {
                let key = (held.claim, held.site, held.since);
                if !told.contains(&key) {
                    callback(&hold);
                }
                long.insert(key);
            }
        }
        told = long;
    };
    Watcher::new((longer_than / 4).max(Duration::from_millis(1)), look)
}

/// Starts a thread that calls `work` `every` so often, until it is stopped.
pub(super) fn repeat(
    name: &str,
    every: Duration,
    stop: Arc<CancelToken>,
    mut work: impl FnMut() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    thread::Builder::new().name(name.into()).spawn(move || {
        while stop.pause(every).is_ok() {
            work();
        }
    })
}

/// What is the same in every report of one wait. A holder that has ended has no time.
pub(super) type WaitKey = (PartyKey, Option<Moment>);

pub(super) fn key(wait: &Wait) -> WaitKey {
    (wait.waiter().key(), Some(wait.intent.since))
}

fn causes(knot: &Deadlock) -> impl Iterator<Item = WaitKey> {
    (knot.cycle().iter().map(key)).chain(knot.ended_holder().map(|party| (party.key(), None)))
}

/// What a watcher has seen, so that it speaks of each hang once.
#[derive(Default)]
pub(super) struct News {
    /// A thread never gets out of a deadlock, so the threads that cause one identify it.
    deadlocked: HashSet<ThreadId>,
    /// The causes of the last report's suspicions.
    seen: HashSet<WaitKey>,
    /// The causes of those that have been passed on, for as long as they wait.
    told: HashSet<WaitKey>,
}

impl News {
    fn has_deadlock(&mut self, report: &Report) -> bool {
        let is_new = |deadlock: &&Deadlock| -> bool {
            let threads = || causes(deadlock).filter_map(|((thread, _), _)| thread);
            let is_new = !threads().any(|thread| self.deadlocked.contains(&thread));
            self.deadlocked.extend(threads());
            is_new
        };
        report.deadlocks().iter().filter(is_new).count() != 0
    }

    fn has_suspicion(&mut self, report: &Report) -> bool {
        if !self.told.is_empty() {
            let waits: HashSet<WaitKey> = report.waits().iter().map(key).collect();
            (self.told).retain(|cause| cause.1.is_none() || waits.contains(cause));
        }
        let is_new = |Suspicion { knot, .. }: &&Suspicion| -> bool {
            let is_told = causes(knot).any(|cause| self.told.contains(&cause));
            let is_ripe = has_lasted(knot) && causes(knot).all(|it| self.seen.contains(&it));
            if is_told || is_ripe {
                self.told.extend(causes(knot));
            }
            is_ripe && !is_told
        };
        let has_new = report.suspected().iter().filter(is_new).count() != 0;
        self.seen = (report.suspected().iter().flat_map(|it| causes(&it.knot))).collect();
        has_new
    }

    pub(super) fn has_hang(&mut self, report: &Report) -> bool {
        self.has_deadlock(report) | self.has_suspicion(report)
    }
}

/// A lone cause is no hang until somebody has waited long behind it, unless it waits for itself.
fn has_lasted(knot: &Deadlock) -> bool {
    let is_long = |wait: &Wait| wait.waited() >= LASTING;
    let mut behind = knot.waits().skip(knot.cycle().len()).peekable();
    knot.cycle().iter().all(is_long)
        && (knot.cycle().len() > 1 || behind.peek().is_none() || behind.any(is_long))
}

/// The thread of a [`watch`]. Dropping it stops the thread, and waits for a callback that is running.
///
/// A forked child does not have the thread, and must start a watch of its own.
#[derive(Debug)]
#[must_use = "the watch stops as soon as this is dropped"]
pub struct Watcher {
    stop: Arc<CancelToken>,
    thread: Option<JoinHandle<()>>,
    /// That of the process which has the thread.
    generation: u32,
}

impl Watcher {
    fn new(every: Duration, look: impl FnMut() + Send + 'static) -> Self {
        let stop: Arc<CancelToken> = Arc::default();
        let thread = repeat("proberen-watch", every, Arc::clone(&stop), look);
        Self {
            stop,
            thread: Some(thread.expect("the watcher's thread can be started")),
            generation: sys::generation(),
        }
    }

    fn of_reports(
        every: Duration,
        is_news: fn(&mut News, &Report) -> bool,
        mut callback: impl FnMut(&Report) + Send + 'static,
    ) -> Self {
        let mut news = News::default();
        Self::new(every, move || {
            let report = report();
            if is_news(&mut news, &report) {
                callback(&report);
            }
        })
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        if self.generation != sys::generation() {
            return std::mem::forget(self.thread.take());
        }
        self.stop.cancel();
        let is_other = |thread: &JoinHandle<()>| thread.thread().id() != thread::current().id();
        // The panic hook has reported a callback's panic.
        _ = self.thread.take().filter(is_other).map(JoinHandle::join);
    }
}
