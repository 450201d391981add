//! Message passing: threads that share no variables, and wait only to send and to receive.
//!
//! Each solution has a file of its own. `scenes.rs` draws them and `load.rs` races them.

#[macro_use]
extern crate support;

mod buffered;
mod credits;
mod direct;
mod dispatcher;
mod load;
mod rendezvous;
mod scenes;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use buffered::Mailbox;
use direct::Post;
use support::{Choice, Outcome, between, heading, title_of};

/// A way for messages from any sender to any receiver.
trait Channel<T>: Sync {
    fn send(&self, message: T);
    fn receive(&self) -> T;
    /// How many threads are blocked. Only the simulated clock asks.
    fn blocked(&self) -> usize;
}

/// Message passing: direct and through mailboxes, buffered and by rendezvous.
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    show: Choice<Show>,
    /// Messages that a mailbox holds, and credits that a sender starts with
    #[arg(long, default_value_t = 2, value_parser = between(1usize, 10_000))]
    capacity: usize,
    /// Workers for the dispatcher
    #[arg(long, default_value_t = 3, value_parser = between(1usize, 32))]
    workers: usize,
    /// Messages in the run at full speed
    #[arg(long, default_value_t = 2000, value_parser = between(1u64, 100_000))]
    messages: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Show {
    /// Direct messages, buffered
    Direct,
    /// Direct messages, by rendezvous
    DirectRendezvous,
    /// A mailbox with a buffer
    Buffered,
    /// A mailbox without one
    Rendezvous,
    /// Flow control by empty messages
    Credits,
    /// A dispatcher and its workers
    Dispatcher,
}

const LEGEND: &str = "A letter is the writing or the reading of that message, and a dot is a wait.";

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let Args {
        capacity,
        workers,
        messages,
        ..
    } = args;
    for show in args.show.or_all() {
        heading(title_of("mailbox", &show));
        match show {
            Show::Direct => {
                check!(scenes::letters(Post::send)? == 0, "no sender had to wait");
                load::direct(Post::send, messages)?;
            }
            Show::DirectRendezvous => {
                let waited = scenes::letters(Post::hand_over)?;
                check!(
                    waited > 0,
                    "the senders waited for Cy, {waited} ticks in all"
                );
                load::direct(Post::hand_over, messages)?;
            }
            Show::Buffered => {
                say!("{LEGEND}\n");
                limited(&Mailbox::new(capacity), capacity, messages)?;
            }
            Show::Rendezvous => {
                say!("{LEGEND}\n");
                limited(&rendezvous::Rendezvous::new(), 0, messages)?;
            }
            Show::Credits => {
                say!("{LEGEND}\nWith no limit and no credits, messages pile up:\n");
                scenes::flood(&Mailbox::unbounded())?;
                say!(
                    "With {} in circulation:\n",
                    support::count(capacity as u64, "empty message")
                );
                limited(&credits::Credits::new(capacity), capacity, messages)?;
            }
            Show::Dispatcher => {
                scenes::office(workers, capacity)?;
                load::office(workers, capacity, messages)?;
            }
        }
    }
    Ok(())
}

/// Shows a channel that lets a sender get only `limit` messages ahead.
fn limited(channel: &dyn Channel<u64>, limit: usize, messages: u64) -> Outcome {
    let most = scenes::flood(channel)?;
    match limit {
        0 => check!(
            most == 0,
            "each send ended just as its message was received"
        ),
        _ => check!(
            most <= limit,
            "the sender was never more than {limit} ahead"
        ),
    }
    load::channel(channel, messages)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_solution_passes_its_checks() {
        for show in Show::value_variants() {
            support::test(run, &format!("{} --messages 200", support::name_of(show)));
        }
    }

    #[test]
    fn extreme_shapes_pass_too() {
        support::test(run, "--capacity 1 --workers 1 --messages 1");
        support::test(run, "--capacity 100 --workers 20 --messages 50");
    }

    #[test]
    fn a_closed_mailbox_gives_back_a_waiting_message_and_keeps_the_others() {
        let mailbox = Mailbox::new(1);
        let mut cast = support::Cast::new();
        cast.add(|| assert_eq!([mailbox.post(1), mailbox.post(2)], [Ok(()), Err(2)]));
        cast.add(|| mailbox.close());
        cast.play(|| mailbox.blocked());
        assert_eq!([mailbox.collect(), mailbox.collect()], [Some(1), None]);
    }

    #[test]
    fn a_mailbox_without_a_limit_fails_the_checks() {
        assert!(limited(&Mailbox::unbounded(), 2, 1).is_err());
    }

    #[test]
    fn an_office_without_workers_is_refused() {
        support::test_refusal(run, "--workers 0");
    }
}
