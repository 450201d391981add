//! Why the obvious protocols fail.
//!
//! Each protocol is a page of pseudocode in `protocols/`. No trace is written in advance: `search`
//! finds them by running that text in every possible order. Edit one, or pass your own with
//! `--file`, and see what changes.

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod fences;
mod language;
mod machine;
mod report;
mod search;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{fs, iter};

use clap::Parser;
use clap::builder::{PossibleValue, PossibleValuesParser};

use search::Verdict;
use support::{Failure, Outcome, Table};

struct Protocol {
    name: &'static str,
    text: &'static str,
    /// The property that the search should find broken.
    breaks: Option<&'static str>,
}

macro_rules! protocols {
    ($($name:literal => $breaks:expr,)+) => {
        &[$(Protocol {
            name: $name,
            text: include_str!(concat!("protocols/", $name, ".txt")),
            breaks: $breaks,
        }),+]
    };
}

/// Each run of failed attempts is followed by its repair.
const PROTOCOLS: &[Protocol] = protocols! {
    "alternation" => Some("progress"),
    "check-then-set" => Some("mutual exclusion"),
    "set-then-check" => Some("freedom from deadlock"),
    "back-off" => Some("freedom from livelock"),
    "one-backs-off" => Some("freedom from starvation"),
    "dekker" => None,
    "peterson" => None,
    "bakery-no-choosing" => Some("mutual exclusion"),
    "bakery" => None,
    "non-atomic-pv" => Some("mutual exclusion"),
    "atomic-pv" => None,
    "unlocked-pool" => Some("one owner for each page"),
    "locked-pool" => None,
    "wait-then-signal" => Some("freedom from deadlock"),
    "signal-then-wait" => None,
    "one-gate" => Some("nobody leaves before all arrive"),
    "two-gates" => None,
};

/// The one part that runs on real threads.
const NO_FENCES: &str = "no-fences";

/// Finds the shortest interleaving that breaks each of the obvious protocols
#[derive(Parser)]
#[command(after_long_help = language::GUIDE)]
struct Args {
    /// What to show [default: everything]
    #[arg(value_name = "NAME", value_parser = names())]
    names: Vec<String>,
    /// Search a protocol of your own; --help describes the language
    #[arg(long, conflicts_with = "names")]
    file: Option<PathBuf>,
    /// How long the real threads race, with fences and again without, in milliseconds
    #[arg(long, default_value_t = 500, value_parser = support::between(1u64, 600_000))]
    millis: u64,
}

fn names() -> PossibleValuesParser {
    let searched = PROTOCOLS.iter().map(|protocol| {
        let title = protocol.text.lines().next().unwrap_or_default();
        PossibleValue::new(protocol.name).help(title.trim_start_matches("// "))
    });
    let raced = PossibleValue::new(NO_FENCES).help("Peterson's algorithm on real threads.");
    searched.chain(iter::once(raced)).into()
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    if let Some(path) = &args.file {
        return search_file(path);
    }
    let asked = |name: &str| args.names.is_empty() || args.names.iter().any(|n| n == name);
    let protocols: Vec<_> = PROTOCOLS.iter().filter(|p| asked(p.name)).collect();
    if !protocols.is_empty() {
        search_all(&protocols)?;
    }
    if asked(NO_FENCES) {
        race(Duration::from_millis(args.millis))?;
    }
    Ok(())
}

fn examine(text: &str) -> Result<Verdict, String> {
    search::search(&language::parse(text)?)
}

fn search_all(protocols: &[&Protocol]) -> Outcome {
    say!("Two threads run each protocol; `me` is 0 in one and 1 in the other. A step is one");
    say!("access to shared memory. Every order of steps is tried, and the shortest bad one shown.");
    let mut summary = Table::new(["protocol", "states seen", "steps", "broken property"]);
    for &&Protocol { name, text, breaks } in protocols {
        let verdict = examine(text).map_err(|cause| Failure::Other(format!("{name}: {cause}")))?;
        report::print(name, text, &verdict);
        let found = verdict.counterexample.as_ref();
        let broken = found.map(|found| found.flaw.property());
        ensure!(
            broken == breaks,
            "{name} breaks {}",
            breaks.unwrap_or("nothing")
        );
        let steps = found.map_or("-".into(), |f| (f.path.len() + f.cycle.len()).to_string());
        summary.row(&[&name, &verdict.states, &steps, &broken.unwrap_or("none")]);
    }
    if protocols.len() > 1 {
        support::heading("summary");
        say!("{summary}");
    }
    say!("\nok: the search found the flaws that were expected, and no others");
    Ok(())
}

/// A protocol of the user's own is expected to be sound, so a flaw in it is a failure.
fn search_file(path: &Path) -> Outcome {
    let name = path.display().to_string();
    let unusable = |cause| Failure::Usage(format!("{name}: {cause}"));
    let text = read_text(path).map_err(unusable)?;
    let verdict = examine(&text).map_err(unusable)?;
    report::print(&name, &text, &verdict);
    match verdict.counterexample {
        Some(found) => Err(Failure::Broken(found.flaw.property().to_owned())),
        None => Ok(()),
    }
}

/// Bytes that are not UTF-8 do no harm in a comment, and anywhere else the parser points at them.
fn read_text(path: &Path) -> Result<String, String> {
    let bytes = support::excused(|| fs::read(path)).map_err(|error| error.to_string())?;
    if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
        return Err("this file is UTF-16: save it as UTF-8".to_owned());
    }
    let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
    Ok(text.trim_start_matches('\u{feff}').replace('\r', "\n"))
}

fn race(time: Duration) -> Outcome {
    support::heading(NO_FENCES);
    say!("The search takes every write to be seen at once. Here is Peterson's algorithm on two");
    say!("real threads, where a read may overtake an earlier write unless a fence stops it.\n");
    let (bare, fenced) = (fences::race::<false>(time), fences::race::<true>(time));
    let mut table = Table::new(["Peterson", "entries", "both inside"]);
    table.row(&[&"without fences", &bare.entries, &bare.violations]);
    table.row(&[&"with fences", &fenced.entries, &fenced.violations]);
    say!("{table}\n");
    if bare.violations == 0 {
        say!("No violation this time, which proves nothing: it takes two cores running at once.");
        say!("Try `cargo run --release --example attempts -- {NO_FENCES} --millis 5000`.");
    }
    check!(
        fenced.violations == 0,
        "with fences, the threads were never inside together"
    );
    Ok(())
}
