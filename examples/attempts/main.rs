//! Why the obvious protocols fail.
//!
//! Each protocol is a page of pseudocode in `protocols/`. No trace is written in advance: the checker
//! in `tools/check` finds them by running that text in every possible order. Edit one, or pass your
//! own with `--file`, and see what changes.

#[macro_use]
extern crate support;

mod catalogue;
mod fences;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use proberen_check::protocol::{self, Memory, Settings};
use support::{Choice, Outcome, Table};

use catalogue::{Part, Protocol};

/// Finds the shortest interleaving that breaks each of the obvious protocols
#[derive(Parser)]
#[command(after_long_help = protocol::GUIDE)]
struct Args {
    #[command(flatten)]
    parts: Choice<Part>,
    /// Search a protocol of your own, or with - standard input; --help describes the language
    #[arg(long, conflicts_with_all = ["names", "with"])]
    file: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    /// How long the real threads race, with fences and again without, in milliseconds
    #[arg(long, default_value_t = 500, value_parser = support::between(1u64, 600_000))]
    millis: u64,
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    if let Some(path) = &args.file {
        return protocol::search_file(path, &args.settings);
    }
    let parts = args.parts.or_all();
    let searched = parts.iter().filter_map(|part| match part {
        Part::Search(protocol) => Some(*protocol),
        Part::NoFences => None,
    });
    let protocols: Vec<&Protocol> = searched.collect();
    if !protocols.is_empty() {
        search_all(&protocols, &args.settings)?;
    }
    if protocols.len() < parts.len() {
        race(Duration::from_millis(args.millis))?;
    }
    Ok(())
}

fn search_all(protocols: &[&Protocol], settings: &Settings) -> Outcome {
    say!("Two threads run each protocol, unless it says otherwise, and `me` numbers them from 0.");
    say!("A step is one access to shared memory. Every order of steps is tried.");
    let columns = [
        "protocol",
        "threads",
        "states seen",
        "steps",
        "broken property",
    ];
    let mut summary = Table::new(columns);
    // The published verdicts take every write to be seen at once.
    let has_expectations = settings.memory == Memory::Sc;
    for &&Protocol { name, text, breaks } in protocols {
        let found = protocol::examine(name.as_ref(), text, settings)?;
        let broken = found.broken.as_deref();
        ensure!(
            broken == breaks || !has_expectations,
            "{name} breaks {}",
            breaks.unwrap_or("nothing")
        );
        let steps = found.steps.map_or("-".into(), |steps| steps.to_string());
        let broken = broken.unwrap_or("none");
        summary.row(&[&name, &found.threads, &found.states, &steps, &broken]);
    }
    if protocols.len() > 1 {
        support::heading("summary");
        say!("{summary}");
    }
    if has_expectations {
        say!("\nok: the search found the flaws that were expected, and no others");
    }
    Ok(())
}

fn race(time: Duration) -> Outcome {
    support::heading("no-fences");
    say!("The search takes every write to be seen at once. Here is Peterson's algorithm on two");
    say!("real threads, where a read may overtake an earlier write unless a fence stops it.\n");
    let (bare, fenced) = (fences::race::<false>(time), fences::race::<true>(time));
    let mut table = Table::new(["Peterson", "entries", "both inside"]);
    table.row(&[&"without fences", &bare.entries, &bare.violations]);
    table.row(&[&"with fences", &fenced.entries, &fenced.violations]);
    say!("{table}\n");
    if bare.violations == 0 {
        say!("No violation this time, which proves nothing: it takes two cores running at once.");
        say!("Try `cargo run --release --example attempts -- no-fences --millis 5000`.");
    }
    check!(
        fenced.violations == 0,
        "with fences, the threads were never inside together"
    );
    Ok(())
}

#[test]
fn every_protocol_gets_its_verdict() {
    support::test(run, "--millis 50");
    support::test(run, "peterson --with hyman");
    support::test(run, "peterson --memory tso");
}

#[test]
fn bad_arguments_are_refused() {
    for arguments in [
        "--file no/such/file",
        "peterson --file x",
        "--with petersen",
    ] {
        support::test_refusal(run, arguments);
    }
}
