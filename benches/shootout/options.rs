//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{ArgPredicate, PossibleValue, PossibleValuesParser, RangedU64ValueParser};
use clap::{Parser, ValueEnum, value_parser};
use workloads::entrant::Entrant;
use workloads::programs::Group;
use workloads::units::parse_duration;

use crate::Failure;
use crate::kind::{Kind, Part};
use crate::table;

/// The most work allowed in one place, about 10 ms, so that a round can always stop soon.
const MOST_WORK: i64 = 10_000_000;

/// Races proberen against std, parking_lot and others, in whole programs and in tight loops.
#[derive(Parser)]
#[command(name = "shootout")]
pub struct Options {
    /// Contenders to race: a whole name, part of several, or `all` [default: the usual ones, or those that this program brings]
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    pub locks: Vec<String>,
    /// Workloads to run [default: all; with --locks, --threads, --pin or a sweep, the loops]
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',', value_parser = workload_names())]
    pub workloads: Vec<String>,
    /// Thread counts [default: for `lock` 1, the CPUs and 4 times the CPUs; others have their own]
    #[arg(short, long, value_name = "N,...", value_delimiter = ',', value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    pub threads: Vec<usize>,
    /// Work while holding a lock or permit, in units of about 1 ns [default: 20; the locking programs have their own]
    #[arg(long, value_name = "UNITS,...", value_delimiter = ',', value_parser = value_parser!(u32).range(..=MOST_WORK))]
    pub inside: Vec<u32>,
    /// Work between a release and the next request [default: 50; the same]
    #[arg(long, value_name = "UNITS,...", value_delimiter = ',', value_parser = value_parser!(u32).range(..=MOST_WORK))]
    pub outside: Vec<u32>,
    /// Bind each thread to a CPU of its own, on Linux. No default thread count then exceeds the CPUs
    #[arg(long)]
    pub pin: bool,
    /// The share of `rwlock` operations that write
    #[arg(long, value_name = "PERCENT", default_value_t = 10, value_parser = value_parser!(u32).range(..=100))]
    pub writes: u32,
    /// Run beside N other processes for each CPU, which only compute
    #[arg(short, long, value_name = "N", default_value_t = 0, value_parser = RangedU64ValueParser::<usize>::new().range(..=16))]
    pub busy: usize,
    /// The measured time of one round, such as 50ms [default: what fits the race into 30 s]
    #[arg(short, long, value_name = "TIME", value_parser = parse_duration)]
    pub duration: Option<Duration>,
    /// Rounds for each contender; a figure is their median. In a loop, one more times the waits
    #[arg(short, long, value_name = "N", default_value_t = 5, default_value_if("publish", ArgPredicate::IsPresent, "21"), value_parser = value_parser!(u32).range(1..=1000))]
    pub rounds: u32,
    /// How to print the results
    #[arg(short, long, default_value = "table")]
    pub format: Format,
    /// Also draw the results as a chart, against the longest list of --threads, --inside and --outside
    #[arg(short, long, value_name = "FILE.svg", value_parser = svg_path)]
    pub plot: Option<PathBuf>,
    /// Also say what has changed since a run with --format json, by more than the noise
    #[arg(long, value_name = "OLD.json")]
    pub compare: Option<PathBuf>,
    /// List the workloads and their contenders, and run nothing
    #[arg(long)]
    pub list: bool,
    /// Race the programs for 21 rounds, idle and busy, and write the manual's chart and tables into this checkout [default: .]
    #[arg(long, value_name = "FOLDER", num_args = 0..=1, default_missing_value = ".")]
    #[arg(conflicts_with_all = ["locks", "workloads", "threads", "inside", "outside", "writes", "busy", "format", "plot", "list", "pin", "compare"])]
    pub publish: Option<PathBuf>,
    #[arg(skip)]
    pub guests: Vec<Entrant>,
}

/// A dimension of a workload that takes a list.
#[derive(Clone, Copy, PartialEq)]
pub enum Sweep {
    Threads,
    Inside,
    Outside,
}

impl Options {
    /// The dimension with the most values, if any has several.
    pub fn swept(&self) -> Option<Sweep> {
        let lengths = [
            (Sweep::Outside, self.outside.len()),
            (Sweep::Inside, self.inside.len()),
            (Sweep::Threads, self.threads.len()),
        ];
        let (longest, length) = lengths.into_iter().max_by_key(|&(_, length)| length)?;
        (length > 1).then_some(longest)
    }

    /// Whether it leaves the choice of workloads, locks and threads to the shootout.
    pub fn is_overview(&self) -> bool {
        self.workloads.is_empty()
            && self.locks.is_empty()
            && self.threads.is_empty()
            && self.swept().is_none()
            && !self.pin
    }

    /// Whether a workload is to run. Those who pick locks or threads mean the loops, unless they name
    /// something else.
    pub fn asks_for(&self, kind: Kind) -> bool {
        if self.workloads.is_empty() {
            kind.part() == Part::Loops || self.is_overview()
        } else {
            let group = kind.group().map(|group| group.name().into());
            let mut names = [kind.name(), kind.part().name()].into_iter().chain(group);
            names.any(|name| self.workloads.contains(&name))
        }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
}

/// The names of the workloads, and of the parts and groups that stand for several.
fn workload_names() -> PossibleValuesParser {
    let parts = Part::value_variants().iter().map(Part::to_possible_value);
    let kinds = Kind::all().map(|kind| Some(kind.value()));
    let group = |group: Group| Some(PossibleValue::new(group.name()).help(table::subject(group)));
    PossibleValuesParser::new(parts.chain(Group::ALL.map(group)).chain(kinds).flatten())
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_svg = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg {
        Ok(path)
    } else {
        Err("the chart is SVG, so the name must end in .svg")
    }
}

/// Cuts clap's report down to its cause, on one line. A request for help ends the program here.
pub fn cause(error: clap::Error) -> Failure {
    if !error.use_stderr() {
        error.exit();
    }
    Failure::Usage(support::cause_of(&error))
}
