//! Three answers to deadlock: avoid it, detect it and recover, or abort and retry.

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod bank;
mod banker;
mod detect;
mod transfers;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use support::Outcome;

/// The banker step by step, detection and cheapest recovery, and transfers under each lock policy.
#[derive(Parser)]
struct Args {
    /// Which parts to run [default: all]
    #[arg(value_enum)]
    parts: Vec<Part>,
    /// Print nothing but the deadlock's allocation graph, to pipe into `dot -Tsvg`
    #[arg(long, conflicts_with = "parts")]
    dot: bool,
    #[command(flatten)]
    detect: detect::Args,
    #[command(flatten)]
    transfers: transfers::Args,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// The banker grants a request only if everyone can still finish
    Banker,
    /// Graph reduction finds who is stuck, and the cheapest way to free them
    Detect,
    /// Tellers lock accounts in any order, and the lock table keeps them out of deadlock
    Transfers,
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let costs = args.detect.costs()?;
    if args.dot {
        detect::print_graph();
        return Ok(());
    }
    for part in support::chosen(args.parts) {
        match part {
            Part::Banker => banker::show()?,
            Part::Detect => detect::show(costs)?,
            Part::Transfers => transfers::show(&args.transfers)?,
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::run;
    use crate::support::{self, Failure};

    #[test]
    fn the_banker_passes_its_checks() {
        support::test(run, "banker");
    }

    #[test]
    fn recovery_passes_its_checks_whatever_the_costs() {
        for arguments in [
            "detect",
            "detect --costs 1,9,9,9,9",
            "detect --costs 0,0,0,0,0",
            "--dot",
        ] {
            support::test(run, arguments);
        }
    }

    #[test]
    fn transfers_pass_their_checks_under_every_policy() {
        support::test(run, "transfers --transfers 40");
        support::test(
            run,
            "transfers --policy wound-wait --tellers 1 --accounts 2 --transfers 5",
        );
    }

    #[test]
    fn bad_arguments_are_refused() {
        for arguments in [
            "--costs 1,2",
            "--accounts 1",
            "--policy ostrich",
            "banker --dot",
        ] {
            let outcome = support::try_run(run, arguments);
            assert!(
                matches!(outcome, Err(Failure::Usage(_))),
                "{arguments}: {outcome:?}"
            );
        }
    }
}
