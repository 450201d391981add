//! Readers and writers: readers may share, a writer must be alone, and a policy says who goes next.
//!
//! Each solution has a file of its own. `visits.rs` runs them and `promise.rs` checks their order.

#[macro_use]
extern crate support;

mod baton;
mod library;
mod monitor;
mod promise;
mod region;
mod strong;
mod visits;
mod weak;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use proberen::{RwLock, rwlock};

use promise::Promise;
use support::{Choice, Failure, Outcome, Table, between, heading, name_of, title_of};
use visits::{Arrival, Visit};

trait Solution: Sync {
    /// Calls `read` while no writer is inside.
    fn reader(&self, read: &mut dyn FnMut());
    /// Calls `write` while nobody else is inside.
    fn writer(&self, write: &mut dyn FnMut());
    /// How many threads are blocked. Only the simulated clock asks.
    fn blocked(&self) -> usize;
}

/// A writer amid a stream of readers, then a reader amid a stream of writers.
const ARRIVALS: &str = "r0:4,w1:2,r2:4,r5:4,r8:4,r11:4,w19:3,w20:3,r21:2,w24:3,w27:3,w30:3";
const MOST_ARRIVALS: usize = 100;

/// The same readers and writers under each policy, to show who starves.
///
/// With no NAME, the four strict policies are drawn, and all are compared.
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    with: Choice<With>,
    /// Who comes when: r3:4 is a reader that arrives at tick 3 and stays for 4
    #[arg(long, value_delimiter = ',', default_value = ARRIVALS, value_parser = Arrival::parse)]
    arrivals: Vec<Arrival>,
    /// Visits by each of five threads in the run at full speed
    #[arg(long, default_value_t = 100, value_parser = between(1usize, 1_000_000))]
    rounds: usize,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum With {
    /// ReaderFirstRwLock
    ReaderFirst,
    /// WriterFirstRwLock
    WriterFirst,
    /// PhaseFairRwLock
    PhaseFair,
    /// FifoRwLock
    Fifo,
    /// RwLock, which lets running threads overtake for about 1 ms of real time
    Default,
    /// Semaphores, with weak reader preference
    Weak,
    /// Semaphores, with strong reader preference
    Strong,
    /// Semaphores, passing the baton
    Baton,
    /// Passing the baton, with readers first
    BatonReadersFirst,
    /// A Hoare monitor
    Monitor,
    /// A Hoare monitor, with readers first
    MonitorReadersFirst,
    /// A conditional critical region
    Region,
}

const STRICT: [With; 4] = [
    With::ReaderFirst,
    With::WriterFirst,
    With::PhaseFair,
    With::Fifo,
];

impl With {
    fn solution(self) -> Box<dyn Solution> {
        match self {
            Self::ReaderFirst => Box::new(rwlock::ReaderFirstRwLock::new(())),
            Self::WriterFirst => Box::new(rwlock::WriterFirstRwLock::new(())),
            Self::PhaseFair => Box::new(rwlock::PhaseFairRwLock::new(())),
            Self::Fifo => Box::new(rwlock::FifoRwLock::new(())),
            Self::Default => Box::new(RwLock::new(())),
            Self::Weak => Box::new(weak::Weak::new()),
            Self::Strong => Box::new(strong::Strong::new()),
            Self::Baton => Box::new(baton::Baton::new(baton::First::Writers)),
            Self::BatonReadersFirst => Box::new(baton::Baton::new(baton::First::Readers)),
            Self::Monitor => Box::new(monitor::Hoare::default()),
            Self::MonitorReadersFirst => Box::new(monitor::Hoare::readers_first()),
            Self::Region => Box::new(region::Conditional::default()),
        }
    }

    /// The order that it keeps. `RwLock` makes its promise in real time, which ticks cannot check.
    fn promise(self) -> Option<Promise> {
        match self {
            Self::Weak => Some(Promise::ReadersJoin),
            Self::ReaderFirst
            | Self::Strong
            | Self::BatonReadersFirst
            | Self::MonitorReadersFirst => Some(Promise::ReadersFirst),
            Self::WriterFirst | Self::Baton | Self::Region => Some(Promise::WritersFirst),
            Self::PhaseFair | Self::Monitor => Some(Promise::Phases),
            Self::Fifo => Some(Promise::ArrivalOrder),
            Self::Default => None,
        }
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    if args.arrivals.len() > MOST_ARRIVALS {
        return Err(Failure::Usage(format!(
            "each arrival is a thread, so give at most {MOST_ARRIVALS}"
        )));
    }
    say!("r is reading, W is writing, and a dot is a wait.");
    say!(
        "Whoever is overtaken by a whole stream of later arrivals starves for as long as it lasts."
    );
    let mut table = Table::new([
        "--with",
        "longest reader wait",
        "longest writer wait",
        "who can starve",
    ]);
    for with in args.with.or_all() {
        let (name, solution) = (name_of(&with), with.solution());
        let visits = visits::play(&*solution, &args.arrivals);
        let drawn = !args.with.named().is_empty() || STRICT.contains(&with);
        if drawn {
            heading(title_of("--with", &with));
            say!("{}\n", visits::draw(&visits));
        }
        if let Some(promise) = with.promise() {
            ensure!(promise.kept(&visits), "with {name}, {}", promise.words());
            if drawn {
                say!("ok: {}", promise.words());
            }
        }
        visits::check_exclusion(&visits)?;
        visits::check_exclusion(&visits::race(&*solution, args.rounds))?;
        let starves = with.promise().map_or("nobody", Promise::who_can_starve);
        table.row(&[
            &name,
            &longest_wait(&visits, false),
            &longest_wait(&visits, true),
            &starves,
        ]);
    }
    heading("Waits, in ticks");
    say!("{table}\n");
    say!("ok: a writer was always alone, both here and with five threads at full speed");
    Ok(())
}

fn longest_wait(visits: &[Visit], writes: bool) -> u64 {
    let alike = visits.iter().filter(|visit| visit.writes() == writes);
    alike.map(|visit| visit.waited).max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn play(with: With) -> Vec<Visit> {
        let arrivals: Result<Vec<_>, _> = ARRIVALS.split(',').map(Arrival::parse).collect();
        visits::play(&*with.solution(), &arrivals.unwrap())
    }

    #[test]
    fn every_solution_passes_its_checks() {
        for with in With::value_variants() {
            support::test(run, &format!("--with {} --rounds 30", name_of(with)));
        }
    }

    #[test]
    fn arrivals_that_tie_pass_too() {
        support::test(
            run,
            "--rounds 1 --arrivals w0:2,r0:2,w0:1,r0:1,r2:1,w2:2,r3:3,w4:1,r4:1",
        );
    }

    #[test]
    fn each_strict_policy_breaks_the_promises_of_the_others() {
        for with in STRICT {
            let visits = play(with);
            for other in STRICT {
                let promise = other.promise().unwrap();
                assert_eq!(
                    promise.kept(&visits),
                    with == other,
                    "{}: {promise:?}",
                    name_of(&with)
                );
            }
        }
    }

    #[test]
    fn weak_preference_lies_between_strong_preference_and_none() {
        assert!(!Promise::ReadersFirst.kept(&play(With::Weak)));
        assert!(!Promise::ReadersJoin.kept(&play(With::Fifo)));
    }

    #[test]
    fn bad_arrivals_are_refused() {
        for arrivals in ["x1:2", "r1", "r1:0", "é", "r1:2,", &["r0:1"; 101].join(",")] {
            support::test_refusal(run, &format!("--arrivals {arrivals}"));
        }
    }
}
