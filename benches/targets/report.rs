//! The Markdown table.

use std::time::Duration;

use support::table::Align::{Left, Right};
use support::table::markdown_row;
use workloads::stats::Ratio;
use workloads::summary::Summary;
use workloads::units::{self, or_dash};

use crate::Options;

const HELD: &str = "yes";
const MISSED: &str = "**no**";

/// One line of the table. A field that does not apply is `None`.
#[derive(Default)]
pub struct Line<'a> {
    pub row: &'a str,
    pub ours: String,
    /// The best peer's name and figure.
    pub peer: Option<(String, String)>,
    /// Above 1 when ours is better.
    pub ratio: Option<f64>,
    /// The same with its interval, if it comes from paired rounds.
    pub paired: Option<Ratio>,
    /// The ratio of one of ours to itself.
    pub control: Option<Ratio>,
    /// Our CPU time for an operation over that peer's. Below 1 when ours is cheaper.
    pub cpu: Option<f64>,
    pub target: Option<String>,
    pub held: Option<bool>,
}

impl Line<'_> {
    pub fn print(self) {
        let (peer, figure) = self.peer.unzip();
        let verdict = self.paired.map(|ratio| units::verdict(ratio, self.control));
        print_cells([
            self.row,
            &self.ours,
            peer.as_deref().unwrap_or("-"),
            figure.as_deref().unwrap_or("-"),
            &verdict.unwrap_or_else(|| or_dash(self.ratio, units::times)),
            &or_dash(self.paired, units::interval),
            &or_dash(self.control, units::interval),
            &or_dash(self.cpu, units::times),
            self.target.as_deref().unwrap_or("-"),
            self.held
                .map_or("-", |held| if held { HELD } else { MISSED }),
        ]);
    }
}

fn print_cells(cells: [&str; 10]) {
    #[rustfmt::skip]
    let layout = [Left(64), Right(9), Left(33), Right(10), Right(6), Right(11), Right(11), Right(8), Right(9), Left(6)];
    println!("{}", markdown_row(cells, &layout));
}

pub fn heading(options: &Options, cpus: usize) {
    println!(
        "CPUs: {cpus}. Medians of {} rounds of {:?}.\n",
        options.rounds, options.round
    );
    if options.only.is_none() {
        print_cells([
            "Row",
            "proberen",
            "Best peer",
            "Its figure",
            "Ratio",
            "Interval",
            "Control",
            "CPU time",
            "Target",
            "Held",
        ]);
        print_cells([
            "---", "--:", "---", "--:", "--:", "--:", "--:", "--:", "--:", "---",
        ]);
    }
}

/// All that was measured of one contender. It goes to standard error, to keep the table whole.
pub fn details(label: &str, summary: &Summary) {
    eprintln!(
        "  {label:<48} {:>9} ({} to {}), {} each, least share {}, a tenth from the bottom {}, p99 {}, worst {}, CPU {} or {} each, switches/op {}",
        units::rate(summary.rate),
        units::rate(summary.lowest_rate),
        units::rate(summary.highest_rate),
        units::seconds(summary.rate.recip()),
        or_dash(summary.least_share, units::percent),
        or_dash(summary.low_share, units::percent),
        or_dash(summary.waits, |waits| units::time(waits.p99)),
        or_dash(summary.waits, |waits| units::time(waits.worst)),
        or_dash(summary.cpu, units::percent),
        or_dash(summary.cpu_per_operation, units::seconds),
        or_dash(summary.switches_per_operation, units::digits),
    );
}

/// Counts the verdicts in the lines that child processes print.
#[derive(Default)]
pub struct Tally {
    held: usize,
    missed: usize,
}

impl Tally {
    pub fn pass_on(&mut self, line: &str) {
        println!("{line}");
        match line.rsplit('|').nth(1).map(str::trim) {
            Some(HELD) => self.held += 1,
            Some(MISSED) => self.missed += 1,
            _ => {}
        }
    }

    pub fn finish(self, elapsed: Duration) {
        let judged = self.held + self.missed;
        if judged > 0 {
            println!(
                "\n{} of {judged} targets held, in {}.",
                self.held,
                units::time(elapsed)
            );
        }
    }
}
