//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use clap::{Parser, ValueEnum, value_parser};

use crate::Failure;
use crate::workloads::units::parse_duration;

/// The most work allowed in one place, about 10 ms, so that a round can always stop soon.
const MOST_WORK: i64 = 10_000_000;

/// Races proberen's locks and hand-offs against std, parking_lot, spin and others.
#[derive(Parser)]
#[command(name = "shootout")]
pub struct Options {
    /// Contenders to race: a whole name, or part of several [default: all]
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    pub locks: Vec<String>,
    /// Workloads to run [default: all]
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    pub workloads: Vec<Kind>,
    /// Thread counts [default: for `lock` 1, the CPUs and 4 times the CPUs; others have their own]
    #[arg(short, long, value_name = "N,...", value_delimiter = ',', value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    pub threads: Vec<usize>,
    /// Work while holding a lock or permit, in units of about 1 ns
    #[arg(long, value_name = "UNITS", default_value_t = 20, value_parser = value_parser!(u32).range(..=MOST_WORK))]
    pub inside: u32,
    /// Work between a release and the next request
    #[arg(long, value_name = "UNITS", default_value_t = 50, value_parser = value_parser!(u32).range(..=MOST_WORK))]
    pub outside: u32,
    /// The share of `rwlock` operations that write
    #[arg(long, value_name = "PERCENT", default_value_t = 10, value_parser = value_parser!(u32).range(..=100))]
    pub writes: u32,
    /// The measured time of one round, such as 50ms [default: what fits the race into 30 s]
    #[arg(short, long, value_name = "TIME", value_parser = parse_duration)]
    pub duration: Option<Duration>,
    /// Rounds for each contender; a figure is their median. One more round times the waits
    #[arg(short, long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u32).range(1..=1000))]
    pub rounds: u32,
    /// How to print the results
    #[arg(short, long, default_value = "table")]
    pub format: Format,
    /// Also draw the results as a chart
    #[arg(short, long, value_name = "FILE.svg", value_parser = svg_path)]
    pub plot: Option<PathBuf>,
    /// List the workloads and their contenders, and run nothing
    #[arg(long)]
    pub list: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
}

/// A workload.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Kind {
    /// Threads compete for one lock
    Lock,
    /// Threads read and write under one readers-writers lock
    Rwlock,
    /// Threads share two permits
    Permits,
    /// Two threads wake each other through two semaphores
    PingPong,
    /// A buffer of 16 built on semaphores; half the threads produce
    SemaphoreBuffer,
    /// The same buffer built on conditions
    MonitorBuffer,
    /// Threads take turns in a ring
    Turns,
    /// Threads meet at a barrier
    Barrier,
}

impl Kind {
    pub fn name(self) -> String {
        self.to_possible_value()
            .expect("no workload is hidden")
            .get_name()
            .into()
    }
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
    let report = error.to_string();
    let cause: Vec<_> = report
        .lines()
        .map(str::trim)
        .take_while(|line| !line.is_empty())
        .collect();
    Failure::Usage(cause.join(" ").trim_start_matches("error: ").into())
}
