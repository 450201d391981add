//! Making hangs, and reading reports of them.

use std::fmt::Display;
use std::thread;

use proberen::diagnostics::{self, Deadlock, Report, Suspicion, Wait};

use crate::support::until;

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
    let mut found: Option<T> = None;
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
    let file: &str = std::panic::Location::caller().file();
    let (source, text) = (std::fs::read_to_string(file).unwrap(), text.to_string());
    for part in parts {
        let expected: String = match part.split_once('@') {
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
