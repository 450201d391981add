//! Each primitive built from another, and all put through the same checks.
//!
//! The constructions are in `built/`, one to a file. `as_pv.rs` makes each look like a semaphore,
//! which is how the checks in `common.rs` see it.

#[macro_use]
extern crate support;

mod as_pv;
mod built;
mod common;
mod special;
mod var;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use built::*;
use common::{CHECKS, Load, Subject};
use support::{Choice, Outcome, Table};
use var::Var;

/// Builds each primitive from another, and puts them all through the same checks
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    constructions: Choice<Construction>,
    /// How many threads contend
    #[arg(long, default_value_t = 4, value_parser = support::between(2usize, 64))]
    threads: usize,
    /// How many times each goes round
    #[arg(long, default_value_t = 500, value_parser = support::between(1usize, 10_000_000))]
    rounds: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Construction {
    /// The library's own semaphore, for comparison
    Library,
    /// A busy-waiting semaphore from test-and-set
    FromTestAndSet,
    /// A counting semaphore from binary ones
    FromBinary,
    /// A semaphore from a monitor
    FromMonitor,
    /// A semaphore from an event count and a sequencer
    FromEventCounts,
    /// A monitor from semaphores
    Monitor,
    /// A conditional critical region from semaphores
    Region,
    /// Java's re-entrant monitor from a plain one
    JavaMonitor,
    /// A ticket lock from a sequencer and an event count
    TicketLock,
    /// Block and wakeup from a monitor
    BlockWakeup,
    /// Wait and post from a region
    WaitPost,
    /// A reusable barrier from semaphores
    Barrier,
}

impl Construction {
    fn subject(self) -> Subject {
        let make: fn() -> Box<dyn Pv> = match self {
            Self::Library => || Box::new(proberen::Semaphore::fair(0)),
            Self::FromTestAndSet => || Box::new(semaphore_from_test_and_set::Semaphore::new(0)),
            Self::FromBinary => || Box::new(semaphore_from_binary::Semaphore::new(0)),
            Self::FromMonitor => || Box::new(semaphore_from_monitor::Semaphore::new(0)),
            Self::FromEventCounts => || Box::new(semaphore_from_event_counts::Semaphore::new(0)),
            Self::Monitor => || {
                Box::new((
                    monitor::Monitor::new(),
                    monitor::Condition::new(),
                    Var::new(0),
                ))
            },
            Self::Region => || Box::new((region::Region::new(), Var::new(0))),
            Self::JavaMonitor => || Box::new((java_monitor::JavaMonitor::default(), Var::new(0))),
            Self::TicketLock => || {
                let lock = ticket_lock::TicketLock::default();
                lock.lock();
                Box::new(lock)
            },
            Self::BlockWakeup => || Box::new(block_wakeup::Process::default()),
            Self::WaitPost => || Box::new(wait_post::Event::default()),
            Self::Barrier => || Box::new(barrier::Barrier::new(2)),
        };
        let words = match self {
            Self::TicketLock => ["lock", "unlock"],
            Self::BlockWakeup => ["block", "wakeup"],
            Self::WaitPost => ["wait", "post"],
            Self::Barrier => ["wait", "wait"],
            _ => ["P", "V"],
        };
        Subject { make, words }
    }

    /// How many of the common checks it is meant to pass, and why no more.
    fn reach(self) -> (usize, &'static str) {
        match self {
            Self::Barrier => (2, "both sides wait"),
            Self::BlockWakeup | Self::WaitPost => (3, "has one waiter"),
            Self::TicketLock => (4, "has one holder"),
            _ => (CHECKS.len(), ""),
        }
    }

    fn check_its_own(self, load: Load) -> Outcome {
        match self {
            Self::Monitor => special::monitor(load),
            Self::Region => special::region(load),
            Self::JavaMonitor => special::java_monitor(load),
            Self::TicketLock => special::ticket_lock(load),
            Self::BlockWakeup => special::block_wakeup(load),
            Self::WaitPost => special::wait_post(load),
            Self::Barrier => special::barrier(load),
            _ => Ok(()),
        }
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(
    Args {
        constructions,
        threads,
        rounds,
    }: Args,
) -> Outcome {
    let load = Load { threads, rounds };
    say!("The common checks use two operations, one that waits and one that lets a waiter go on.");
    say!("For a monitor or a region, these are the P and V of a semaphore written with it.");
    let titles = CHECKS.map(|(title, _)| title);
    let mut summary = Table::new([&["construction"][..], &titles, &["why not"]].concat());
    for construction in constructions.or_all() {
        support::heading(support::title_of("constructions", &construction));
        let name = support::name_of(&construction);
        let (subject, (reach, why)) = (construction.subject(), construction.reach());
        let mut row = vec![name.as_str()];
        for (_, check) in &CHECKS[..reach] {
            check(&subject, load)?;
            row.push("ok");
        }
        construction.check_its_own(load)?;
        row.resize(1 + CHECKS.len(), "-");
        row.push(why);
        summary.push(row);
    }
    support::heading("summary");
    say!("{summary}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_construction_passes_its_checks() {
        support::test(run, "--rounds 50");
        support::test(run, "--rounds 1 --threads 2");
        // Lapping a barrier takes a rare interleaving.
        support::test(run, "barrier --rounds 2000 --threads 2");
    }

    #[test]
    fn a_semaphore_that_never_waits_fails_the_checks() {
        struct Open;
        impl Pv for Open {
            fn p(&self) {}
            fn v(&self) {}
        }
        let subject = Subject {
            make: || Box::new(Open),
            words: ["P", "V"],
        };
        let load = Load {
            threads: 4,
            rounds: 100,
        };
        for (title, check) in CHECKS {
            // A scheduler may happen to run even this one in a lawful order, but not every time.
            assert!((0..100).any(|_| check(&subject, load).is_err()), "{title}");
        }
    }

    #[test]
    #[should_panic = "does not own the monitor"]
    fn a_java_monitor_refuses_a_wait_from_outside() {
        java_monitor::JavaMonitor::default().wait();
    }
}
