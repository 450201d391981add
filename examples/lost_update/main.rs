//! The lost update: threads add to one counter by a load and then a store.
//!
//! The race is in `counter.rs`, and the cures are in `locks.rs`.

#[macro_use]
extern crate support;

mod counter;
mod locks;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use proberen::{Mutex, RwLock, rwlock, software, spin};

use counter::{Race, Tally};
use support::{Choice, Failure, Outcome, Table};

/// The most threads, and so the number of seats in the locks for any number of them.
const SEATS: usize = 8;

/// Races threads on a counter, counts the updates lost, and repeats it under each kind of lock
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    with: Choice<With>,
    /// How many threads add to it
    #[arg(long, default_value_t = 2, value_parser = support::between(2, SEATS))]
    threads: usize,
    /// How many times each thread adds one
    #[arg(long, default_value_t = 20_000, value_parser = support::between(1usize, 10_000_000))]
    times: usize,
    /// Give up the processor between the load and the store of every Nth update, so that the
    /// threads meet even on one processor. With 0 that is left to chance
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = support::between(0, u64::MAX))]
    preempt: u64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum With {
    None,
    Atomic,
    Dekker,
    Peterson,
    Filter,
    Dijkstra,
    Knuth,
    EisenbergMcguire,
    Burns,
    Szymanski,
    Bakery,
    BlackWhiteBakery,
    LamportFast,
    Tournament,
    TestAndSet,
    Swap,
    Ticket,
    Mcs,
    Clh,
    Anderson,
    Mutex,
    Reentrant,
    Rwlock,
    ReaderFirst,
    WriterFirst,
    PhaseFair,
    FifoRwlock,
    Semaphore,
    BinarySemaphore,
    Monitor,
    Region,
    EventCount,
}

impl With {
    fn run(self, race: Race) -> Tally {
        match self {
            Self::None => locks::none(race),
            Self::Atomic => locks::atomic(race),
            Self::Dekker => locks::software(race, software::Dekker::new(())),
            Self::Peterson => locks::software(race, software::Peterson::new(())),
            Self::Filter => locks::software(race, software::Filter::<_, SEATS>::new(())),
            Self::Dijkstra => locks::software(race, software::Dijkstra::<_, SEATS>::new(())),
            Self::Bakery => locks::software(race, software::Bakery::<_, SEATS>::new(())),
            Self::Knuth => locks::software(race, software::Knuth::<_, SEATS>::new(())),
            Self::EisenbergMcguire => {
                locks::software(race, software::EisenbergMcGuire::<_, SEATS>::new(()))
            }
            Self::Burns => locks::software(race, software::Burns::<_, SEATS>::new(())),
            Self::Szymanski => locks::software(race, software::Szymanski::<_, SEATS>::new(())),
            Self::BlackWhiteBakery => {
                locks::software(race, software::BlackWhiteBakery::<_, SEATS>::new(()))
            }
            Self::LamportFast => locks::software(race, software::LamportFast::<_, SEATS>::new(())),
            Self::Tournament => locks::software(race, software::Tournament::<_, SEATS>::new(())),
            Self::TestAndSet => locks::mutex(race, spin::TasLock::new(())),
            Self::Swap => locks::mutex(race, spin::SwapLock::new(())),
            Self::Ticket => locks::mutex(race, spin::TicketLock::new(())),
            Self::Mcs => locks::mutex(race, spin::McsLock::new(())),
            Self::Clh => locks::mutex(race, spin::ClhLock::new(())),
            Self::Anderson => locks::mutex(race, spin::AndersonLock::<_, SEATS>::new(())),
            Self::Mutex => locks::mutex(race, Mutex::new(())),
            Self::Reentrant => locks::reentrant(race),
            Self::Rwlock => locks::rwlock(race, RwLock::new(())),
            Self::ReaderFirst => locks::rwlock(race, rwlock::ReaderFirstRwLock::new(())),
            Self::WriterFirst => locks::rwlock(race, rwlock::WriterFirstRwLock::new(())),
            Self::PhaseFair => locks::rwlock(race, rwlock::PhaseFairRwLock::new(())),
            Self::FifoRwlock => locks::rwlock(race, rwlock::FifoRwLock::new(())),
            Self::Semaphore => locks::semaphore(race),
            Self::BinarySemaphore => locks::binary_semaphore(race),
            Self::Monitor => locks::monitor(race),
            Self::Region => locks::region(race),
            Self::EventCount => locks::event_count(race),
        }
    }

    fn serves(self, threads: usize) -> bool {
        threads == 2 || !matches!(self, Self::Dekker | Self::Peterson)
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let Args {
        with,
        threads,
        times,
        preempt,
    } = args;
    if let Some(with) = with.named().iter().find(|with| !with.serves(threads)) {
        let name = support::name_of(with);
        return Err(Failure::Usage(format!(
            "{name} is for two threads, not {threads}"
        )));
    }
    let race = Race {
        threads,
        times,
        preempt,
    };
    let updates = (threads * times) as u64;
    say!("{threads} threads each add one {times} times, so the counter should end at {updates}.");
    if preempt > 0 {
        say!("One update in {preempt} gives up the processor half way, as if interrupted there.");
    }
    say!();

    let mut table = Table::new(["with", "counter", "lost", "changes of thread"]);
    for with in with.or_all() {
        let name = support::name_of(&with);
        if !with.serves(threads) {
            table.push([&format!("{name} (two threads only)"), "-", "-", "-"]);
            continue;
        }
        let tally = with.run(race);
        let loads = sorted_loads(&tally);
        let clash = loads.windows(2).find(|pair| pair[0].0 == pair[1].0);
        ensure!(
            tally.count <= updates && (tally.count < updates) == clash.is_some(),
            "with {name}, updates are lost exactly when two of them load the same value"
        );
        let lost = updates - tally.count;
        let changes = loads.windows(2).filter(|pair| pair[0].1 != pair[1].1);
        if with == With::None {
            explain(clash, lost);
            table.row(&[&name, &tally.count, &lost, &"-"]);
        } else {
            ensure!(lost == 0, "{name} loses no update (it lost {lost})");
            table.row(&[&name, &tally.count, &lost, &changes.count()]);
        }
    }
    say!("{table}\n");
    say!("A change of thread is an update that follows another thread's. A low count means");
    say!("that the lock lets a running thread go again, or that the threads hardly met.\n");
    say!("ok: updates were lost only without a guard, and only if two loaded the same value");
    Ok(())
}

/// Every load as (value, thread), lowest value first.
fn sorted_loads(tally: &Tally) -> Vec<(u64, usize)> {
    let threads = tally.loads.iter().zip(0..);
    let loads = threads.flat_map(|(values, thread)| values.iter().map(move |&v| (v, thread)));
    let mut loads: Vec<_> = loads.collect();
    support::excused(|| loads.sort());
    loads
}

/// Shows the lowest value that was loaded twice in the unguarded run.
fn explain(clash: Option<&[(u64, usize)]>, lost: u64) {
    let Some(&[(value, one), (_, another)]) = clash else {
        say!("With no lock nothing was lost this time: no thread ran between another's load and");
        return say!("store. That is luck. Try more --times, or a lower --preempt.\n");
    };
    say!("With no lock, {lost} updates were lost. Here are two that counted as one:\n");
    let mut table = Table::new([one, another].map(|thread| format!("thread {thread}")));
    table.push([value; 2].map(|value| format!("loads {value}")));
    table.push([value + 1; 2].map(|value| format!("stores {value}")));
    say!("{table}\n");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_guard_keeps_every_update() {
        support::test(run, "--times 500 --preempt 0");
        support::test(run, "--times 200 --preempt 50");
        support::test(run, "--times 50 --preempt 50 --threads 4");
    }

    #[test]
    fn threads_that_overlap_do_lose_updates() {
        let race = Race {
            threads: 2,
            times: 1000,
            preempt: 100,
        };
        // The scheduler need not interleave any one run, but it does not keep them all apart.
        assert!((0..10_000).any(|_| locks::none(race).count < 2000));
    }

    #[test]
    fn a_lock_for_two_refuses_three() {
        let cause = Failure::Usage("dekker is for two threads, not 3".into());
        assert_eq!(
            support::try_run(run, "--with dekker --threads 3"),
            Err(cause)
        );
    }
}
