//! Why the obvious protocols fail.
//!
//! Each protocol is a page of pseudocode in `protocols/`. No trace is written in advance: `search`
//! finds them by running that text in every possible order. Edit one, or pass your own with
//! `--file`, and see what changes.

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod catalogue;
mod fences;
mod language;
mod machine;
mod program;
mod properties;
mod report;
mod search;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;

use catalogue::{Part, Protocol};
use program::Program;
use search::{Halt, Verdict};
use support::{Choice, Failure, Outcome, Table};

/// Enough for the protocols of a course, in a few hundred megabytes.
const MAX_STATES: usize = 1_000_000;

/// Finds the shortest interleaving that breaks each of the obvious protocols
#[derive(Parser)]
#[command(after_long_help = language::GUIDE)]
struct Args {
    #[command(flatten)]
    parts: Choice<Part>,
    /// Search a protocol of your own, or with - standard input; --help describes the language
    #[arg(long, conflicts_with_all = ["names", "with"])]
    file: Option<PathBuf>,
    /// Give up, without a verdict, on a protocol that has more states than this
    #[arg(long, default_value_t = MAX_STATES, value_parser = support::between(1usize, 100_000_000))]
    max_states: usize,
    /// How long the real threads race, with fences and again without, in milliseconds
    #[arg(long, default_value_t = 500, value_parser = support::between(1u64, 600_000))]
    millis: u64,
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    if let Some(path) = &args.file {
        return search_file(path, args.max_states);
    }
    let parts: Vec<Part> = args.parts.or_all();
    let searched = parts.iter().filter_map(|part| match part {
        Part::Search(protocol) => Some(*protocol),
        Part::NoFences => None,
    });
    let protocols: Vec<&Protocol> = searched.collect();
    if !protocols.is_empty() {
        search_all(&protocols, args.max_states)?;
    }
    if protocols.len() < parts.len() {
        race(Duration::from_millis(args.millis))?;
    }
    Ok(())
}

/// Prints a protocol and what the search finds in it.
fn examine(name: &Path, text: &str, max_states: usize) -> Outcome<(Program, Verdict)> {
    let program: Program = language::parse(text).map_err(|it| support::unusable(name, it))?;
    support::heading(name.display());
    say!("{}\n", report::listing(text));
    let cause: String = match search::search(&program, max_states) {
        Ok(verdict) => {
            say!("{}", report::verdict(&program, &verdict));
            return Ok((program, verdict));
        }
        Err(Halt::TooManyStates(last)) => report::too_many_states(&program, &last, max_states),
        Err(Halt::Fault(path, error)) => {
            if !path.is_empty() {
                let trace: Table = report::trace(&program, &path, &[]);
                say!("{trace}\n\nAfter these steps, the next cannot be carried out.");
            }
            error.to_string()
        }
    };
    Err(support::unusable(name, cause))
}

fn search_all(protocols: &[&Protocol], max_states: usize) -> Outcome {
    say!("Two threads run each protocol, unless it says otherwise, and `me` numbers them from 0.");
    say!("A step is one access to shared memory. Every order of steps is tried.");
    let columns: [&str; 5] = [
        "protocol",
        "threads",
        "states seen",
        "steps",
        "broken property",
    ];
    let mut summary: Table = Table::new(columns);
    for &&Protocol { name, text, breaks } in protocols {
        let (program, verdict): (Program, Verdict) = examine(name.as_ref(), text, max_states)?;
        let found = verdict.counterexample.as_ref();
        let broken = found.map(|found| found.flaw.property(&program));
        ensure!(
            broken == breaks,
            "{name} breaks {}",
            breaks.unwrap_or("nothing")
        );
        let steps = found.map_or("-".into(), |f| (f.path.len() + f.cycle.len()).to_string());
        let (threads, broken): (usize, &str) = (program.threads.len(), broken.unwrap_or("none"));
        summary.row(&[&name, &threads, &verdict.states, &steps, &broken]);
    }
    if protocols.len() > 1 {
        support::heading("summary");
        say!("{summary}");
    }
    say!("\nok: the search found the flaws that were expected, and no others");
    Ok(())
}

/// A protocol of the user's own is expected to be sound, so a flaw in it is a failure.
fn search_file(path: &Path, max_states: usize) -> Outcome {
    let text: String = support::read_text(path)?;
    let (program, verdict): (Program, Verdict) = examine(path, &text, max_states)?;
    match verdict.counterexample {
        Some(found) => Err(Failure::Broken(found.flaw.property(&program).to_owned())),
        None => Ok(()),
    }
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
