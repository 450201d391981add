//! Looking at the program from a thread of its own.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::Arc;
use std::thread::{self, JoinHandle, ThreadId};
use std::time::{Duration, Instant};

use super::{Deadlock, Report, Wait, report};
use crate::CancelToken;
use crate::sys::Ordering::Relaxed;
use crate::sys::UnorderedUsize;

const VARIABLE: &str = "PROBEREN_WATCH";

/// Makes a report `every` so often, on a new thread, and passes `callback` each that has a deadlock
/// which no earlier one had. More threads that get stuck behind a deadlock do not make it new.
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
pub fn watch(every: Duration, mut callback: impl FnMut(&Report) + Send + 'static) -> Watcher {
    let stop: Arc<CancelToken> = Arc::default();
    let mut known: HashSet<ThreadId> = HashSet::new();
    let look = move |report: Report| {
        if has_new_deadlock(&report, &mut known) {
            callback(&report);
        }
    };
    let thread =
        start(every, Arc::clone(&stop), look).expect("the watcher's thread can be started");
    Watcher {
        stop,
        thread: Some(thread),
    }
}

fn start(
    every: Duration,
    stop: Arc<CancelToken>,
    mut look: impl FnMut(Report) + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    thread::Builder::new()
        .name("proberen-watch".into())
        .spawn(move || {
            while stop.pause(every).is_ok() {
                look(report());
            }
        })
}

/// A thread never gets out of a deadlock, so the threads that cause one identify it.
fn has_new_deadlock(report: &Report, known: &mut HashSet<ThreadId>) -> bool {
    let is_new = |deadlock: &&Deadlock| -> bool {
        let causes = deadlock
            .cycle()
            .iter()
            .map(Wait::waiter)
            .chain(deadlock.ended_holder());
        let causes: Vec<ThreadId> = causes.filter_map(|party| party.thread_id()).collect();
        let is_new: bool = !causes.iter().any(|thread| known.contains(thread));
        known.extend(causes);
        is_new
    };
    report.deadlocks().iter().filter(is_new).count() != 0
}

/// The thread of a [`watch`]. Dropping it stops the thread, and waits for a callback that is running.
#[derive(Debug)]
#[must_use = "the watch stops as soon as this is dropped"]
pub struct Watcher {
    stop: Arc<CancelToken>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.stop.cancel();
        let is_other = |thread: &JoinHandle<()>| thread.thread().id() != thread::current().id();
        // The panic hook has reported a callback's panic.
        _ = self.thread.take().filter(is_other).map(JoinHandle::join);
    }
}

/// The first call starts the watch that the environment asks for, if any.
pub(crate) fn watch_if_asked() {
    static CALLED: UnorderedUsize = UnorderedUsize::new(0);
    if CALLED.load(Relaxed) != 0 || CALLED.swap(1, Relaxed) != 0 {
        return;
    }
    let Some(value) = std::env::var_os(VARIABLE).filter(|value| !value.is_empty()) else {
        return;
    };
    let every: Option<Duration> = value
        .to_str()
        .and_then(|text| humantime::parse_duration(text).ok());
    let Some(every) = every.filter(|every| !every.is_zero()) else {
        return say(&format!(
            "{VARIABLE}={value:?} is ignored: give a time above zero, such as 5s or 500ms\n"
        ));
    };
    let mut deadlocked: HashSet<ThreadId> = HashSet::new();
    let mut long_waits: HashSet<(String, Instant)> = HashSet::new();
    let look = move |report: Report| {
        let long = report.waits().iter().filter(|wait| wait.waited() >= every);
        let long: HashSet<(String, Instant)> = long
            .map(|wait| (wait.waiter().to_string(), wait.since))
            .collect();
        if has_new_deadlock(&report, &mut deadlocked) || !long.is_subset(&long_waits) {
            say(&format!("report\n{report}"));
        }
        long_waits = long;
    };
    if let Err(error) = start(every, Arc::default(), look) {
        say(&format!("{VARIABLE} is ignored: {error}\n"));
    }
}

/// Unlike `eprint!`, it does not panic if standard error is closed.
fn say(text: &str) {
    _ = io::stderr().write_all(format!("proberen: {text}").as_bytes());
}
