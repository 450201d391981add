//! Measures every speed and size target beside the peers, and prints a Markdown table.
//!
//! A missed target is reported, never an error. The exit status is non-zero only if a contender
//! fails its workload's check or hangs. `docs/benchmarks.md` has the flags and the method.

mod arguments;
mod blocked;
mod programs;
mod report;
mod setting;
mod speed;
mod table;
mod trial;

use std::env;
use std::io::{self, BufRead, BufReader};
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use clap::Parser;

use report::Tally;
use trial::Trial;
use workloads::{busy, os, units};

#[derive(Parser)]
#[command(bin_name = "cargo bench --bench targets --", args_override_self = true)]
/// Measures proberen against its speed and size targets.
struct Options {
    /// Run only the rows whose names contain one of these; `^` stands for the start of a name
    filters: Vec<String>,
    /// The measured time of one round
    #[arg(long, value_name = "TIME", default_value = "50ms", value_parser = units::parse_duration)]
    round: Duration,
    /// Rounds for each contender; a figure is their median
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = clap::value_parser!(u32).range(1..=1000))]
    rounds: u32,
    /// Run one contender of each row and nothing else, for perf or strace: `ours`, or part of a name
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
    /// Also print every contender's spread, fairness, waits, CPU use and context switches
    #[arg(short, long)]
    verbose: bool,
    /// List the rows and run nothing
    #[arg(long)]
    list: bool,
    /// Run a row of each trial once and briefly, to show that it works
    #[arg(long, hide = true)]
    smoke: bool,
    /// Be the child process that runs this one of the selected trials
    #[arg(long, hide = true)]
    trial: Option<usize>,
}

fn main() -> ExitCode {
    busy::serve_if_asked();
    let arguments = arguments::ours(env::args().skip(1).collect());
    let options = Options::parse_from(env::args().take(1).chain(arguments.iter().cloned()));
    let mut trials = table::trials();
    trials.retain_mut(|trial| trial.narrow(&options));

    let outcome = if let Some(index) = options.trial {
        Ok(trials[index].run(&options))
    } else if trials.is_empty() {
        // Not a failure, because `cargo bench -- FILTER` gives the filter to every benchmark.
        eprintln!("targets: no row matches; --list names the rows and their contenders");
        Ok(true)
    } else if options.list {
        trials.iter().for_each(Trial::list);
        Ok(true)
    } else {
        run_all(&trials, &arguments, &options)
    };
    match outcome {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: cannot run a trial in a child process: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Runs each trial in a process of its own, and says whether all were free of faults.
///
/// A fresh process can be pinned, and inherits nothing from earlier trials, so a row measures the
/// same alone as in a full run.
fn run_all(trials: &[Trial], arguments: &[String], options: &Options) -> io::Result<bool> {
    let began = Instant::now();
    if options.smoke {
        println!(
            "targets: running {} trials untimed; `cargo bench` measures them",
            trials.len()
        );
    } else {
        report::heading(options, os::cpus());
    }
    let mut tally = Tally::default();
    let mut sound = true;
    for (index, trial) in trials.iter().enumerate() {
        let _neighbours = trial.setting().start_neighbours()?;
        let mut child = Command::new(env::current_exe()?)
            .args(["--trial", &index.to_string()])
            .args(arguments)
            .stdout(Stdio::piped())
            .spawn()?;
        let output = BufReader::new(child.stdout.take().expect("it is piped"));
        let lines = output.lines().map_while(Result::ok);
        lines
            .filter(|_| !options.smoke)
            .for_each(|line| tally.pass_on(&line));
        let status = child.wait()?;
        if !status.success() {
            eprintln!("error: a trial ended with {status}");
            sound = false;
        }
    }
    tally.finish(began.elapsed());
    Ok(sound)
}
