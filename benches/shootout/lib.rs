//! Races locks against each other: proberen's, its peers', and your own.
//!
//! A program that calls [`main`] is the whole shootout, with its flags. Give it any `lock_api` type, or
//! one that implements [`Lock`], [`SeatedLock`] or [`RwLock`]:
//!
//! ```no_run
//! use proberen::{lock_api, spin::RawClhLock};
//! use proberen_shootout::mutex;
//!
//! fn main() -> std::process::ExitCode {
//!     proberen_shootout::main(&[mutex!("RoomyClh", lock_api::Mutex<RawClhLock<64>, _>)])
//! }
//! ```

mod compare;
mod guests;
mod heats;
mod kind;
mod options;
mod overall;
mod plot;
mod provenance;
mod publish;
mod record;
mod results;
mod table;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};

pub use workloads::entrant::Entrant;
pub use workloads::lock::{Lock, RwLock, Seat, SeatedLock};
pub use workloads::{mutex, rwlock};

use compare::Baseline;
use heats::Heat;
use options::{Format, Options};
use results::{Outcome, Results, Standings};
use workloads::busy::{self, Neighbours};
use workloads::units;

/// What brings a copy of this program to `busy::serve_if_asked`.
const AS_NEIGHBOUR: &[&str] = if cfg!(test) {
    &[
        "--exact",
        "tests::a_copy_of_the_tests_can_be_a_busy_process",
        "--nocapture",
    ]
} else {
    &[]
};

/// Why the program ends with a status other than 0.
#[derive(Debug)]
enum Failure {
    /// Contenders that failed their checks, a line for each.
    Broken(Vec<String>),
    Usage(String),
    Output(io::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

impl Failure {
    fn cannot_write(path: &Path, error: &io::Error) -> Self {
        Self::Usage(format!("cannot write {}: {error}", path.display()))
    }

    /// Says what went wrong, and returns the exit status.
    fn report(self, errors: &mut dyn Write) -> u8 {
        let (causes, status) = match self {
            Self::Broken(faults) => (faults, 1),
            Self::Usage(cause) => (vec![cause], 2),
            // The reader has seen enough, as with `| head`.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => (vec![], 0),
            Self::Output(error) => (vec![format!("cannot write the results: {error}")], 2),
        };
        for cause in causes {
            // There is nowhere left to report a failure to report.
            let _ = writeln!(errors, "error: {cause}");
        }
        status
    }
}

/// Runs the shootout as the command line asks, with `guests` among the contenders. Unless `--locks` says
/// otherwise, they race against the peers that ratios refer to.
///
/// Call it first thing, since `--busy` starts the program again to keep the CPUs busy. The status is 1 if
/// a contender fails its check or hangs, and 2 for a bad argument or a failed write.
#[must_use]
pub fn main(guests: &[Entrant]) -> ExitCode {
    busy::serve_if_asked();
    let run = || {
        let mut options = Options::try_parse().map_err(options::cause)?;
        options.guests = guests::admit(guests)?;
        let heats = heats::heats(&options)?;
        if cfg!(debug_assertions) && !options.list {
            eprintln!(
                "warning: built without --release, so the figures say little about the locks"
            );
        }
        shootout(&options, heats, &mut io::stdout())
    };
    run()
        .map_or_else(|failure| failure.report(&mut io::stderr()), |()| 0)
        .into()
}

fn shootout(options: &Options, heats: Vec<Heat>, out: &mut dyn Write) -> Result<(), Failure> {
    if options.list {
        return Ok(table::list(&heats, out)?);
    }
    if let Some(root) = &options.publish {
        return publish::publish(options, root, out);
    }
    // A file that cannot be read or written should fail now, not after the race.
    let read = |path| Baseline::read(path, &heats);
    let baseline = options.compare.as_deref().map(read).transpose()?;
    if let Some(path) = &options.plot {
        // An earlier chart stays until there is a new one.
        let opened = File::options().create(true).append(true).open(path);
        opened.map_err(|error| Failure::cannot_write(path, &error))?;
    }
    guests::screen(&options.guests, &heats)?;

    let results = race(options, &heats, out)?;
    let changes = baseline.map(|baseline| baseline.changes(&results));
    let written = match options.format {
        Format::Table => (changes.iter()).try_for_each(|changes| writeln!(out, "\n{changes}")),
        Format::Json => record::write_json(&results, out),
        Format::Csv => record::write_csv(&results, out),
    };
    if let Some(changes) = changes.filter(|_| options.format != Format::Table) {
        eprintln!("{changes}");
    }
    let draw = |path| fs::write(path, plot::draw(&results, options.swept())?);
    let drawn = options.plot.as_ref().map_or(Ok(()), draw);
    refuse_faults(&results)?;
    Ok(drawn.and(written)?)
}

/// Runs the heats. If the format is a table, each is printed as it ends.
fn race(options: &Options, heats: &[Heat], out: &mut dyn Write) -> Result<Results, Failure> {
    let began = Instant::now();
    let neighbours = Neighbours::start(options.busy, AS_NEIGHBOUR)
        .map_err(|e| Failure::Usage(format!("cannot start the busy processes: {e}")))?;
    let progress = progress_bar(heats, options.rounds);
    let mut results = Results::new(options);
    let mut print = |text: String| match options.format {
        Format::Table => progress.suspend(|| writeln!(out, "{text}")),
        Format::Json | Format::Csv => Ok(()),
    };
    print(results.conditions())?;
    print(table::METHOD.into())?;
    for heats_of_part in heats.chunk_by(|a, b| a.kind.part() == b.kind.part()) {
        print(table::heading(heats_of_part[0].kind.part()))?;
        for heats_of_group in heats_of_part.chunk_by(|a, b| a.kind.group() == b.kind.group()) {
            let group = heats_of_group[0].kind.group();
            group.map(table::group_heading).map_or(Ok(()), &mut print)?;
            for heat in heats_of_group {
                let left = &heats[results.heats.len()..];
                let schedule = heats::schedule(options, left, began.elapsed());
                let standings = Standings::run(heat.clone(), schedule, &progress);
                print(table::standings(&standings))?;
                let has_hang = standings.has_hang();
                results.heats.push(standings);
                if has_hang {
                    print(
                        "\nThe race ends here, since the stuck threads may keep CPUs busy.".into(),
                    )?;
                    return Ok(results);
                }
            }
            if let Some(means) = group.and_then(|group| table::means(&results, group)) {
                print(format!("\n{means}"))?;
            }
        }
    }
    table::summary(&results).map_or(Ok(()), print)?;
    progress.finish_and_clear();
    if let Some(theft) = units::theft(results.stolen()) {
        let warning = format!("warning: {theft} during this run");
        match options.format {
            Format::Table => writeln!(out, "\n{warning}")?,
            Format::Json | Format::Csv => eprintln!("{warning}"),
        }
    }
    drop(neighbours);
    Ok(results)
}

/// Fails if a contender did.
fn refuse_faults(results: &Results) -> Result<(), Failure> {
    let mut faults = Vec::new();
    for standings in &results.heats {
        for (contender, outcome) in &standings.places {
            if let Outcome::Broken(fault) = outcome {
                faults.push(format!(
                    "{} {fault} ({})",
                    contender.name,
                    standings.heat.title()
                ));
            }
        }
    }
    if faults.is_empty() {
        Ok(())
    } else {
        Err(Failure::Broken(faults))
    }
}

/// Counts rounds, on standard error and only if that is a terminal.
fn progress_bar(heats: &[Heat], rounds: u32) -> ProgressBar {
    let rounds = |heat: &Heat| u64::from(heat.lanes() * (rounds + heat.timed_rounds()));
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}");
    ProgressBar::new(heats.iter().map(rounds).sum())
        .with_style(style.expect("the template is valid"))
        .with_finish(indicatif::ProgressFinish::AndClear)
}
