//! Four classic hangs of threads and three of tasks, and what the `diagnostics` feature says of each.
//!
//! ```text
//! cargo run --features diagnostics --example hang
//! ```
//!
//! The hangs are real. Their threads stay stuck until the program ends.

#[macro_use]
extern crate support;

mod blocker;
mod tasks;

use std::process::ExitCode;
// Reports cannot see std's barrier, so the waits that set the scene stay out of them.
use std::sync::{Arc, Barrier};
use std::thread::{self, ThreadId};

use clap::{Parser, ValueEnum};
use proberen::diagnostics::{self, Reason, Wait};
use proberen::{Condition, Monitor, Mutex, RwLock, Semaphore};

use support::{Choice, Outcome, heading, title_of, wait_until};

/// Makes seven hangs, and prints the report of each.
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    show: Choice<Show>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Show {
    /// Two mutexes, taken in opposite orders
    Crossed,
    /// A second read behind a waiting writer
    SecondRead,
    /// Five philosophers who each hold one fork
    Philosophers,
    /// A wait in a monitor inside another
    NestedMonitors,
    /// Two tasks that wait for each other, one inside `buffer_unordered`
    CrossedTasks,
    /// A future that has its turn, and is never polled again
    SetAside,
    /// A task that keeps a lock while it waits for a channel
    Blocker,
}

fn start<S: Send + Sync + 'static>(
    name: &str,
    shared: &Arc<S>,
    work: impl FnOnce(&S) + Send + 'static,
) -> ThreadId {
    let shared = Arc::clone(shared);
    let thread = thread::Builder::new()
        .name(name.into())
        .spawn(move || work(&shared));
    thread.expect("a thread can be started").thread().id()
}

fn crossed() -> Vec<ThreadId> {
    let shared = Arc::new((Mutex::new(()), Mutex::new(()), Barrier::new(2)));
    let flush = start("flush", &shared, |(log, accounts, both_hold_one)| {
        let _log = log.lock();
        both_hold_one.wait();
        let _accounts = accounts.lock();
    });
    let request = start("request", &shared, |(log, accounts, both_hold_one)| {
        let _accounts = accounts.lock();
        both_hold_one.wait();
        let _log = log.lock();
    });
    vec![flush, request]
}

fn second_read() -> Vec<ThreadId> {
    let config: Arc<RwLock<()>> = Arc::default();
    let reader = start("reader", &config, |config| {
        let _outer = config.read();
        wait_until(|| config.try_read().is_none());
        let _inner = config.read();
    });
    wait_until(|| config.is_locked());
    vec![
        reader,
        start("writer", &config, |config| drop(config.write())),
    ]
}

fn philosophers() -> Vec<ThreadId> {
    let table = Arc::new(([(); 5].map(|()| Semaphore::new(1)), Barrier::new(5)));
    let seat = |seat: usize| {
        start(
            &format!("philosopher-{seat}"),
            &table,
            move |(forks, all_hold_one)| {
                forks[seat].wait();
                all_hold_one.wait();
                forks[(seat + 1) % 5].wait();
            },
        )
    };
    (0..5).map(seat).collect()
}

fn nested_monitors() -> Vec<ThreadId> {
    let shared = Arc::new((Monitor::new(()), Monitor::new(()), Condition::new()));
    let consumer = start("consumer", &shared, |(outer, inner, filled)| {
        let _outer = outer.enter();
        filled.wait(&mut inner.enter()); // leaves only the inner one
    });
    wait_until(|| shared.2.waiting() == 1);
    let producer = start("producer", &shared, |(outer, inner, filled)| {
        let _outer = outer.enter();
        filled.signal(&mut inner.enter());
    });
    vec![consumer, producer]
}

/// The part of a report that names all of `threads`, and whether it is certain.
fn explanation(threads: &[ThreadId]) -> Option<(String, bool)> {
    let names_all = |waits: &mut dyn Iterator<Item = &Wait>| {
        let named = waits.filter_map(|wait| wait.waiter().thread_id());
        named.filter(|thread| threads.contains(thread)).count() == threads.len()
    };
    let report = diagnostics::report();
    let certain = report
        .deadlocks()
        .iter()
        .find(|knot| names_all(&mut knot.waits()));
    let suspected = report
        .suspected()
        .iter()
        .find(|knot| names_all(&mut knot.waits()));
    (certain.map(|knot| (knot.to_string(), true)))
        .or(suspected.map(|knot| (knot.to_string(), false)))
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    for show in args.show.or_all() {
        heading(title_of("hang", &show));
        let (threads, is_beyond_help) = match show {
            Show::Crossed => (crossed(), true),
            Show::SecondRead => (second_read(), true),
            Show::Philosophers => (philosophers(), false),
            Show::NestedMonitors => (nested_monitors(), false),
            Show::CrossedTasks => {
                tasks::explain(tasks::crossed(), Reason::Task)?;
                continue;
            }
            Show::SetAside => {
                tasks::explain(tasks::set_aside(), Reason::NotPolled)?;
                continue;
            }
            Show::Blocker => {
                blocker::explain()?;
                continue;
            }
        };
        let mut found = None;
        wait_until(|| {
            found = explanation(&threads);
            found.is_some()
        });
        let (text, is_certain) = found.expect("the wait has ended");
        say!("{text}\n");
        let verdict = if is_beyond_help {
            "certain"
        } else {
            "only suspected, since another thread could end it"
        };
        check!(is_certain == is_beyond_help, "the hang is {verdict}");
    }
    Ok(())
}

#[test]
fn every_hang_is_explained() {
    support::test(run, "");
}
