//! The bounded buffer: producers wait while it is full, and consumers while it is empty.
//!
//! Each solution has a file of its own. `scenes.rs` draws them and `load.rs` races them.

#[macro_use]
extern crate support;

mod event_counts;
mod hoare;
mod load;
mod mesa;
mod messages;
mod pipeline;
mod polling;
mod region;
mod ring;
mod scenes;
mod semaphores;
mod split;
mod transitions;
mod two_locks;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use load::Load;
use support::{Choice, Failure, Outcome, Table, between, heading, name_of};
use transitions::{Transitions, Wake};

/// A first-in, first-out queue of limited size.
trait Buffer<T>: Sync {
    /// Adds an item, waiting while there is no room.
    fn put(&self, item: T);
    /// Removes the oldest item, waiting while there is none.
    fn take(&self) -> T;
    /// How many threads are blocked. Only the simulated clock asks.
    fn blocked(&self) -> usize;
}

/// The bounded buffer, solved in ten ways; then a pipeline, and messages of variable length.
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    with: Choice<With>,
    /// Slots in the buffer [default: 3]
    #[arg(long, value_parser = between(1usize, 10_000))]
    capacity: Option<usize>,
    /// Producers in the run at full speed [default: 3]
    #[arg(long, value_parser = between(1u64, 64))]
    producers: Option<u64>,
    /// Consumers in the run at full speed [default: 2]
    #[arg(long, value_parser = between(1u64, 64))]
    consumers: Option<u64>,
    /// Items in the run at full speed
    #[arg(long, default_value_t = 2000, value_parser = between(1u64, 10_000_000))]
    items: u64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum With {
    /// No lock: a ring for one producer and one consumer
    #[value(alias = "no-lock")]
    Ring,
    /// Polling under a lock
    Polling,
    /// A split binary semaphore, for one slot
    Split,
    /// Counting semaphores
    Semaphores,
    /// Counting semaphores, with separate locks for putting and taking
    TwoLocks,
    /// A Hoare monitor
    Hoare,
    /// A Mesa monitor
    Mesa,
    /// Notifying only when it stops being empty or full, which fails with several consumers
    Transitions,
    /// A conditional critical region
    Region,
    /// Event counts and sequencers
    EventCounts,
    /// A pipeline of four stages
    Pipeline,
    /// Messages of variable length
    Messages,
}

impl With {
    /// The buffer of numbers that this names, if it names one.
    fn buffer(self, capacity: usize) -> Option<Box<dyn Buffer<u64>>> {
        Some(match self {
            Self::Ring => Box::new(ring::Ring::new(capacity)),
            Self::Polling => Box::new(polling::Polling::new(capacity)),
            Self::Split => Box::new(split::Split::new()),
            Self::Semaphores => Box::new(semaphores::Semaphores::new(capacity)),
            Self::TwoLocks => Box::new(two_locks::TwoLocks::new(capacity)),
            Self::Hoare => Box::new(hoare::Hoare::new(capacity)),
            Self::Mesa => Box::new(mesa::Mesa::new(capacity)),
            Self::Transitions => Box::new(Transitions::new(capacity, Wake::One)),
            Self::Region => Box::new(region::Conditional::new(capacity)),
            Self::EventCounts => Box::new(event_counts::EventCounts::new(capacity)),
            Self::Pipeline | Self::Messages => return None,
        })
    }
}

impl Args {
    /// Refuses to run one solution on a load that it was not made for.
    fn validate(&self, with: With) -> Outcome {
        let cause = match with {
            With::Ring if self.producers.max(self.consumers) > Some(1) => {
                "the ring has no lock, so it allows only one producer and one consumer"
            }
            With::Transitions if self.producers.max(self.consumers) > Some(1) => {
                "notifying only on transitions can hang with several producers or consumers"
            }
            With::Split if self.capacity > Some(1) => {
                "a split binary semaphore guards one slot, so --capacity must be 1"
            }
            With::Messages if self.capacity.is_some() => {
                "the message buffer has a fixed number of bytes, so --capacity does not apply"
            }
            _ => return Ok(()),
        };
        Err(Failure::Usage(cause.into()))
    }

    /// The load that was asked for, cut down to what a solution allows.
    fn load(&self, with: With) -> Load {
        let load = Load {
            capacity: self.capacity.unwrap_or(3),
            producers: self.producers.unwrap_or(3),
            consumers: self.consumers.unwrap_or(2),
            items: self.items,
        };
        match with {
            With::Ring | With::Transitions => Load {
                producers: 1,
                consumers: 1,
                ..load
            },
            With::Split => Load {
                capacity: 1,
                ..load
            },
            _ => load,
        }
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let named = args.with.named();
    named.iter().try_for_each(|&with| args.validate(with))?;
    let chosen = args.with.or_all();
    let mut table = Table::new([
        "--with",
        "slots",
        "producers",
        "consumers",
        "items",
        "most inside",
    ]);
    let mut raced = false;
    for &with in &chosen {
        let (name, load) = (name_of(&with), args.load(with));
        let Some(buffer) = with.buffer(load.capacity) else {
            continue;
        };
        let timeline = scenes::burst(&*buffer, load.capacity)?;
        // The pictures are all alike, so one stands for the rest.
        if named.contains(&with) || (named.is_empty() && with == With::Semaphores) {
            heading(format!("A buffer of {} (--with {name})", load.capacity));
            say!(
                "The producer starts fast and ends slow. A letter is work on an item; a dot is a wait.\n"
            );
            say!("{timeline}");
        }
        let fullest = load::run(&*buffer, load)?;
        table.row(&[
            &name,
            &load.capacity,
            &load.producers,
            &load.consumers,
            &load.items,
            &fullest,
        ]);
        raced = true;
    }
    if raced {
        heading("At full speed");
        say!("{table}\n");
        say!("ok: every item came out once, in its producer's order, and no buffer overflowed");
    }
    if chosen.contains(&With::Transitions) {
        heading("A lost wake-up, with two consumers (--with transitions)");
        scenes::lost_wake_up()?;
    }
    if chosen.contains(&With::Pipeline) {
        heading("A pipeline (--with pipeline)");
        scenes::pipeline(args.load(With::Pipeline).capacity)?;
    }
    if chosen.contains(&With::Messages) {
        heading("Messages of variable length (--with messages)");
        scenes::messages()?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_solution_passes_its_checks() {
        for with in With::value_variants() {
            support::test(run, &format!("--with {} --items 300", name_of(with)));
        }
    }

    #[test]
    fn extreme_shapes_pass_too() {
        support::test(run, "--capacity 1 --producers 1 --consumers 6 --items 100");
        support::test(run, "--capacity 50 --producers 6 --consumers 1 --items 4");
    }

    #[test]
    fn a_load_that_a_solution_cannot_take_is_refused() {
        for arguments in [
            "--with ring --consumers 2",
            "--with split --capacity 2",
            "mesa transitions --consumers 2",
            "--capacity 0",
        ] {
            support::test_refusal(run, arguments);
        }
    }

    #[test]
    fn waking_all_on_transitions_serves_several_consumers() {
        let race = |args: Args| {
            load::run(&Transitions::new(3, Wake::All), args.load(With::Mesa)).map(drop)
        };
        support::test(race, "--capacity 3 --producers 3 --consumers 4 --items 300");
    }

    #[test]
    fn a_buffer_that_is_too_large_fails_the_checks() {
        let outcome = scenes::burst(&mesa::Mesa::new(4), 3);
        assert!(matches!(outcome, Err(Failure::Broken(_))));
    }
}
