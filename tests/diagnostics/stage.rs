//! Making hangs, and reading reports of them.

use std::fmt::Display;
use std::ops::Range;
use std::pin::Pin;
use std::process::Command;
use std::task::{Context, Waker};
use std::thread;
use std::time::Duration;

use proberen::diagnostics::{self, Deadlock, Report, Suspicion, Wait};
use support::until;

/// How long a suspicion must last.
pub const LASTING: Duration = Duration::from_secs(1);

pub fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

pub fn named<R>(name: &str, work: impl FnOnce() -> R + Send + 'static) -> thread::JoinHandle<()> {
    thread::Builder::new()
        .name(name.into())
        .spawn(|| drop(work()))
        .unwrap()
}

pub fn is_of(wait: &Wait, name: &str) -> bool {
    wait.waiter().name() == Some(name)
}

/// Takes reports until `find` finds something in one.
#[track_caller]
pub fn eventually<T>(find: impl Fn(&Report) -> Option<T>) -> T {
    let mut found = None;
    until(|| {
        found = find(&diagnostics::report());
        found.is_some()
    });
    found.unwrap()
}

#[track_caller]
pub fn wait_of(name: &str) -> Wait {
    eventually(|report| {
        report
            .waits()
            .iter()
            .find(|wait| is_of(wait, name))
            .cloned()
    })
}

pub fn deadlock_in(report: &Report, name: &str) -> Option<Deadlock> {
    (report
        .deadlocks()
        .iter()
        .find(|knot| knot.waits().any(|wait| is_of(wait, name))))
    .cloned()
}

#[track_caller]
pub fn deadlock_of(name: &str) -> Deadlock {
    eventually(|report| deadlock_in(report, name))
}

/// It must not be reported as certain.
#[track_caller]
pub fn suspicion_of(name: &str) -> Suspicion {
    eventually(|report| {
        assert!(deadlock_in(report, name).is_none());
        (report
            .suspected()
            .iter()
            .find(|knot| knot.waits().any(|wait| is_of(wait, name))))
        .cloned()
    })
}

/// Checks that `text` has each of `parts`. In them, `@name` stands for the place in `file` of the
/// line that ends with the comment `// name`.
#[track_caller]
pub fn assert_says(text: &impl Display, parts: &[&str]) {
    let file = std::panic::Location::caller().file();
    let (source, text) = (std::fs::read_to_string(file).unwrap(), text.to_string());
    for part in parts {
        let expected = match part.split_once('@') {
            None => (*part).to_owned(),
            Some((before, mark)) => {
                let line = source
                    .lines()
                    .position(|line| line.ends_with(&format!("// {mark}")));
                format!(
                    "{before}{file}:{}:",
                    line.expect("the mark is in the file") + 1
                )
            }
        };
        assert!(text.contains(&expected), "{expected:?} is not in\n{text}");
    }
}

/// Two threads each take their own of two locks, meet, and then run `second` on the other's.
pub fn cross<L: Sync, G>(
    name: &str,
    locks: [L; 2],
    first: impl Fn(&'static L) -> G + Copy + Send + 'static,
    second: impl Fn(&'static L) + Copy + Send + 'static,
) -> &'static [L; 2] {
    let (locks, meeting) = (leak(locks), leak(std::sync::Barrier::new(2)));
    for id in 0..2 {
        named(&format!("{name}-{id}"), move || {
            let _held: G = first(&locks[id]);
            meeting.wait();
            second(&locks[1 - id]);
        });
    }
    locks
}

/// A command that runs an ignored test in a process of its own.
pub fn alone(test: &str) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--ignored", "--nocapture", test]);
    command
}

/// It is never shut down, since its tasks may never end.
pub fn runtime(workers: usize) -> &'static tokio::runtime::Runtime {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    leak(
        builder
            .worker_threads(workers)
            .enable_time()
            .build()
            .unwrap(),
    )
}

/// Polls a future once, so that it waits.
#[track_caller]
pub fn pending<F: Future>(future: F) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    let poll = future
        .as_mut()
        .poll(&mut Context::from_waker(Waker::noop()));
    assert!(poll.is_pending());
    future
}

/// The lines of one test, by which the waits of its tasks are known.
pub struct Lines(&'static str, Range<u32>);

impl Lines {
    /// Those from `start` to the caller's.
    #[track_caller]
    pub fn since(start: u32) -> Self {
        let end = std::panic::Location::caller();
        Self(end.file(), start..end.line())
    }

    pub fn have(&self, site: &std::panic::Location<'_>) -> bool {
        site.file() == self.0 && self.1.contains(&site.line())
    }

    fn suspicion_in(&self, report: &Report) -> Option<Suspicion> {
        let is_here = |it: &&Suspicion| it.waits().any(|wait| self.have(wait.location()));
        report.suspected().iter().find(is_here).cloned()
    }

    #[track_caller]
    pub fn suspicion(&self) -> Suspicion {
        eventually(|report| self.suspicion_in(report))
    }

    /// Checks every report until `count` waits here have lasted well beyond what a suspicion needs.
    #[track_caller]
    pub fn assert_healthy(&self, count: usize) {
        eventually(|report| {
            // To look without a pause would take a CPU from the other tests for seconds.
            thread::sleep(Duration::from_millis(5));
            if let Some(suspicion) = self.suspicion_in(report) {
                panic!("{suspicion}");
            }
            let is_long = |it: &&Wait| self.have(it.location()) && it.waited() > LASTING * 3 / 2;
            (report.waits().iter().filter(is_long).count() >= count).then_some(())
        });
    }
}

/// Runs an ignored test in a process of its own, and fails if that does. Returns its standard error.
#[track_caller]
pub fn pass_alone(test: &str, variables: &[(&str, &str)]) -> String {
    let mut command = alone(test);
    command.envs(variables.iter().copied());
    let output = support::watchdog(move || command.output().unwrap());
    let [said, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(said.contains("ok. 1 passed"), "{said}{errors}");
    errors
}

/// Makes a test that runs in a process of its own, with some environment variables set.
macro_rules! in_own_process {
    ($(#[$meta:meta])* fn $name:ident($($variable:ident = $value:literal),*) $body:block) => {
        $(#[$meta])*
        mod $name {
            use super::*;

            #[test]
            fn test() {
                let path = module_path!().split_once("::").unwrap().1;
                pass_alone(&format!("{path}::child"), &[$((stringify!($variable), $value)),*]);
            }

            #[test]
            #[ignore = "another test runs it in a process of its own"]
            fn child() $body
        }
    };
}

pub(crate) use in_own_process;
