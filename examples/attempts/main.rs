//! Why the obvious protocols fail.
//!
//! Each protocol is a page of pseudocode in `protocols/`. No trace is written in advance: `search`
//! finds them by running that text in every possible order. Edit one, or pass your own with
//! `--file`, and see what changes.

#[macro_use]
extern crate support;

mod catalogue;
mod fences;
mod language;
mod limits;
mod machine;
mod meter;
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
use limits::Budget;
use program::Program;
use search::{Halt, Verdict};
use support::{Choice, Failure, Outcome, Table};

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
    #[arg(long, default_value_t = Budget::DEFAULT.states)]
    #[arg(value_parser = support::between(1usize, 100_000_000))]
    max_states: usize,
    /// Give up on a search that needs more megabytes than this [default: 1000 per million states]
    #[arg(long, value_parser = support::between(1usize, 1_000_000))]
    max_memory: Option<usize>,
    /// How long the real threads race, with fences and again without, in milliseconds
    #[arg(long, default_value_t = 500, value_parser = support::between(1u64, 600_000))]
    millis: u64,
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let mut budget: Budget = Budget::for_states(args.max_states);
    budget.megabytes = args.max_memory.unwrap_or(budget.megabytes);
    if let Some(path) = &args.file {
        return search_file(path, budget);
    }
    let parts: Vec<Part> = args.parts.or_all();
    let searched = parts.iter().filter_map(|part| match part {
        Part::Search(protocol) => Some(*protocol),
        Part::NoFences => None,
    });
    let protocols: Vec<&Protocol> = searched.collect();
    if !protocols.is_empty() {
        search_all(&protocols, budget)?;
    }
    if protocols.len() < parts.len() {
        race(Duration::from_millis(args.millis))?;
    }
    Ok(())
}

/// Prints a protocol and what the search finds in it.
fn examine(name: &Path, text: &str, budget: Budget) -> Outcome<(Program, Verdict)> {
    let program: Program = language::parse(text).map_err(|it| support::unusable(name, it))?;
    support::heading(name.display());
    say!("{}\n", report::listing(text));
    let cause: String = match meter::watch(|seen| search::search(&program, budget, seen)) {
        Ok(verdict) => {
            say!("{}", report::verdict(&program, &verdict));
            return Ok((program, verdict));
        }
        Err(Halt::TooManyStates(last)) => format!(
            "no verdict: the search stopped at the limit of {} states. {}, or raise --max-states",
            budget.states,
            report::advice(&program, &last)
        ),
        Err(Halt::TooMuchMemory {
            last,
            states,
            megabytes,
        }) => {
            let advice: String = report::advice(&program, &last);
            let stopped: String = format!("no verdict: after {states} states the search stopped");
            match megabytes > budget.megabytes {
                true => format!(
                    "{stopped} at the limit of {} MB. {advice}, or raise --max-memory",
                    budget.megabytes
                ),
                false => format!(
                    "{stopped} at {megabytes} MB, as the system is short of memory. {advice}"
                ),
            }
        }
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

fn search_all(protocols: &[&Protocol], budget: Budget) -> Outcome {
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
        let (program, verdict): (Program, Verdict) = examine(name.as_ref(), text, budget)?;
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
fn search_file(path: &Path, budget: Budget) -> Outcome {
    let text: String = support::read_text(path)?;
    let judge = || {
        let (program, verdict): (Program, Verdict) = examine(path, &text, budget)?;
        match verdict.counterexample {
            Some(found) => Err(Failure::Broken(found.flaw.property(&program).to_owned())),
            None => Ok(()),
        }
    };
    limits::with_stack(judge)
        .map_err(|it| support::unusable(path, format!("cannot start the search: {it}")))?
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
