//! Three answers to deadlock: avoid it, detect it and recover, or abort and retry.

#[macro_use]
extern crate support;

mod bank;
mod banker;
mod detect;
mod transfers;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use proberen_check::table;
use support::{Choice, Failure, Outcome};

/// The banker step by step, detection and cheapest recovery, and transfers under each lock policy.
#[derive(Parser)]
#[command(after_long_help = table::GUIDE)]
struct Args {
    #[command(flatten)]
    parts: Choice<Part>,
    /// Work an exercise of your own, or with - standard input; --help shows the table
    #[arg(long, conflicts_with_all = ["names", "with", "detect", "bank"])]
    file: Option<PathBuf>,
    /// Ask whether a process of that exercise may have more, as in "P1 1,0,1"
    #[arg(long, requires = "file", conflicts_with = "dot")]
    request: Vec<String>,
    /// Print nothing but the allocation graph of `detect` or --file, to pipe into `dot -Tsvg`
    #[arg(long)]
    dot: bool,
    #[command(flatten)]
    detect: detect::Args,
    #[command(flatten)]
    transfers: transfers::Args,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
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
    if let Some(path) = &args.file {
        return table::work_file(path, &args.request, args.dot);
    }
    if args.dot {
        if args.parts.named().iter().any(|&part| part != Part::Detect) {
            return Err(Failure::Usage(
                "only `detect` and --file have a graph for --dot".into(),
            ));
        }
        detect::print_graph();
        return Ok(());
    }
    for part in args.parts.or_all() {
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
            "--with detect --dot",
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
            "--file no/such/file",
            "--request P1,1",
        ] {
            support::test_refusal(run, arguments);
        }
    }
}
