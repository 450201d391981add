mod built_in;
mod dialects;
mod exams;
mod exercises;
mod generated;
mod idle;
mod language;
mod limits;
mod mistakes;
mod monitors;
mod notations;
mod reports;
mod steps;
mod verdicts;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::LazyLock;

use support::{Failure, Outcome};
use tempfile::NamedTempFile;

use crate::protocol::Settings;
use crate::protocol::limits::Budget;
use crate::protocol::program::Program;
use crate::protocol::report::Report;
use crate::protocol::search::{self, Flaw, Verdict};

const MAX_STATES: usize = Budget::DEFAULT.states;

/// The texts of the protocols that come with the example `attempts`, by name.
static PROTOCOLS: LazyLock<BTreeMap<String, String>> =
    LazyLock::new(|| texts_in(&["../../examples/attempts/protocols"]));

/// The texts of the programs in other notations, by name.
static PROGRAMS: LazyLock<BTreeMap<String, String>> = LazyLock::new(|| {
    texts_in(&[
        "tests/programs/c",
        "tests/programs/andrews",
        "tests/programs/pascal",
    ])
});

fn texts_in(folders: &[&str]) -> BTreeMap<String, String> {
    let files = folders.iter().flat_map(|it| fs::read_dir(it).unwrap());
    let paths = files.map(|file| file.unwrap().path());
    BTreeMap::from_iter(paths.map(|path| {
        let text = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
        (path.file_stem().unwrap().display().to_string(), text)
    }))
}

fn text_of(name: &str) -> String {
    PROTOCOLS[name].clone()
}

#[track_caller]
fn searched(text: &str) -> (Program, Verdict) {
    let program = crate::protocol::language::parse(text).unwrap();
    let verdict = search::search(&program, Budget::DEFAULT, false, &Default::default()).ok();
    (program, verdict.expect("the search gives a verdict"))
}

#[track_caller]
fn flaw(text: &str) -> Option<Flaw> {
    searched(text)
        .1
        .counterexamples
        .into_iter()
        .next()
        .map(|found| found.flaw)
}

/// The verdict as it is printed, with every run of spaces cut to one.
#[track_caller]
fn printed(text: &str) -> String {
    let (program, verdict) = searched(text);
    squeezed(&Report::new(&program, &verdict).text())
}

fn squeezed(report: &str) -> String {
    let words: Vec<&str> = report.split(' ').filter(|word| !word.is_empty()).collect();
    words.join(" ")
}

#[track_caller]
fn says(text: &str, phrases: &[&str]) {
    let report = printed(text);
    for phrase in phrases {
        assert!(report.contains(phrase), "no {phrase:?} in\n{report}");
    }
}

/// The values that the first shared variable can end with.
#[track_caller]
fn ends(text: &str) -> Vec<i32> {
    let (_, verdict) = searched(text);
    assert!(verdict.counterexamples.is_empty(), "{}", printed(text));
    let values: BTreeSet<i32> = verdict.endings.iter().map(|state| state[0]).collect();
    values.into_iter().collect()
}

/// The property that is broken, or "nothing".
#[track_caller]
fn broken(text: &str) -> String {
    let (program, verdict) = searched(text);
    let found = verdict.counterexamples.first();
    found.map_or("nothing".to_owned(), |it| it.flaw.property(&program).into())
}

/// The text with a part of it replaced.
#[track_caller]
fn changed(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from:?} in {text}");
    text.replace(from, to)
}

fn run_file(bytes: impl AsRef<[u8]>, max_states: usize) -> Outcome {
    run_with(bytes, &format!("--max-states {max_states}"))
}

/// Searches a file with some flags of the command line.
fn run_with(bytes: impl AsRef<[u8]>, flags: &str) -> Outcome {
    #[derive(clap::Parser)]
    struct Args {
        #[command(flatten)]
        settings: Settings,
    }
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let args: Args =
        clap::Parser::parse_from(["check"].into_iter().chain(flags.split_whitespace()));
    crate::protocol::search_file(file.path(), &args.settings)
}

/// Why a file gets no verdict.
#[track_caller]
fn refusal(text: &str, max_states: usize) -> String {
    match run_file(text, max_states) {
        Err(Failure::Usage(cause)) => cause.split_once(": ").unwrap().1.to_owned(),
        outcome => panic!("{text:.300} gave {outcome:?}"),
    }
}

#[test]
fn a_file_is_searched_and_a_flaw_in_it_is_a_failure() {
    let from_notepad = format!("\u{feff}{}", text_of("dekker").replace('\n', "\r\n"));
    assert_eq!(run_file(&from_notepad, MAX_STATES), Ok(()));
    let utf_16: Vec<u8> = from_notepad
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(run_file(utf_16, MAX_STATES), Ok(()));
    let latin_1 = [b"// caf\xe9\r", text_of("check-then-set").as_bytes()].concat();
    let broken = Failure::Broken("mutual exclusion".into());
    assert_eq!(run_file(latin_1, MAX_STATES), Err(broken));
}

#[test]
fn a_search_that_outgrows_its_limit_gives_no_verdict() {
    let cause = refusal("shared laps = 0\nloop { laps++ }", 2000);
    assert!(cause.starts_with("no verdict: the search stopped at the limit of 2000 states"));
    assert!(cause.contains("as far as laps = "), "{cause}");

    let text = text_of("peterson");
    let states = searched(&text).1.states;
    assert_eq!(run_file(&text, states), Ok(()));
    assert!(refusal(&text, states - 1).starts_with("no verdict"));
}
