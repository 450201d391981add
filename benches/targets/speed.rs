//! Rows that race one of our primitives against its peers.

use std::time::Duration;

use workloads::race::{Contender, Schedule, Shape, select};
use workloads::stats::{Ratio, mean_of_programs};
use workloads::summary::Summary;
use workloads::units;

use crate::Options;
use crate::report::{self, Line};
use crate::setting::Setting;

#[derive(Clone, Copy)]
pub enum Target {
    /// At least this many times the best peer's rate.
    Times(f64),
    /// A 99th-percentile wait of at most this.
    TailWait(Duration),
    /// At most this many times the CPU time for an operation of the peer that uses least.
    Cpu(f64),
    /// A worst wait, in the median round, no longer than the best peer's.
    WorstWait,
    /// The task a tenth from the bottom does at least this share of the average task's operations.
    Share(f64),
    /// The row is there for comparison.
    Unset,
}

impl Target {
    /// The figure that the target is about, turned so that more is better.
    fn score(self, summary: &Summary) -> Option<f64> {
        match self {
            Self::TailWait(_) => Some(summary.waits?.p99.as_secs_f64().recip()),
            Self::Cpu(_) => Some(summary.cpu_per_operation?.recip()),
            Self::WorstWait => Some(summary.typical_worst_wait?.recip()),
            Self::Share(_) => summary.low_share,
            Self::Times(_) | Self::Unset => Some(summary.rate),
        }
    }

    /// How many times better `ours` is, for the figures that each round has.
    fn paired(self, ours: &Summary, peer: &Summary) -> Option<Ratio> {
        match self {
            Self::Times(_) | Self::Unset => ours.times(peer),
            Self::Cpu(_) => peer.cost_times(ours),
            _ => None,
        }
    }

    fn show(self, score: f64) -> String {
        match self {
            Self::Times(_) | Self::Unset => units::rate(score),
            Self::Share(_) => units::percent(score),
            _ => units::seconds(score.recip()),
        }
    }
}

pub type Entry = (Contender, Shape);

pub struct Row {
    pub name: String,
    /// Rows with the same workload count once in a mean, together.
    pub workload: String,
    pub ours: Entry,
    pub peers: Vec<Entry>,
    pub target: Target,
}

/// Rows that are measured together. A peer that several have in common runs once.
pub struct Race {
    pub setting: Setting,
    pub rows: Vec<Row>,
    pub means: Vec<Mean>,
    pub rounds: Rounds,
}

/// A last row of a race, for the geometric mean of the rows that judge our speed.
pub struct Mean {
    pub name: String,
    pub least: Option<f64>,
    /// The crate to compare with, if not the best peer of each row.
    pub peer: Option<&'static str>,
}

impl Mean {
    pub fn new(name: String, least: f64) -> Self {
        Self {
            name,
            least: Some(least),
            peer: None,
        }
    }

    /// It has no figure if one of its rows has none.
    fn judge<'a>(&self, rows: &[Row], result: impl Fn(&Entry) -> Option<&'a Summary>) -> Line<'_> {
        let is_compared = |peer: &Entry| peer.0.name.starts_with(self.peer.unwrap_or(""));
        let counts = |row: &&Row| {
            let is_speed = matches!(row.target, Target::Times(_));
            row.ours.0.is_ours() && is_speed && row.peers.iter().any(is_compared)
        };
        let compared =
            |entry: &Entry| result(entry).filter(|_| entry.0.is_ours() || is_compared(entry));
        let mean = |figure: fn(Line) -> Option<f64>| {
            let figures = (rows.iter().filter(counts))
                .map(|row| Some((row.workload.as_str(), figure(row.judge(compared))?)));
            mean_of_programs(&figures.collect::<Option<Vec<_>>>()?)
        };
        let ratio = mean(|line| line.ratio);
        let (target, held) = self.least.map(|least| at_least(least, ratio)).unzip();
        Line {
            row: &self.name,
            ours: "-".into(),
            peer: self.peer.map(|peer| (peer.into(), "-".into())),
            ratio,
            cpu: mean(|line| line.cpu),
            target,
            held,
            ..Line::default()
        }
    }
}

/// How a race's rounds differ from those that the options ask for.
#[derive(Clone, Copy)]
pub enum Rounds {
    /// Each is cut into so many. Where no thread waits for a time slice a short round is enough, and
    /// the closer together two contenders run, the less noise comes between them.
    Cut(u32),
    Plain,
    /// Each is so many times as long, where operations are few or slow to get going.
    Stretched(u32),
    /// A busy host gives a thread its CPU in slices of milliseconds. A round needs many of those,
    /// and still varies threefold.
    LongerAndMore,
}

fn same(a: &Entry, b: &Entry) -> bool {
    a.0.is_same_as(b.0) && a.1 == b.1
}

impl Row {
    /// `ours` against `peers` in the same shape, named `workload/shape/type`.
    pub fn new(workload: &str, ours: Entry, peers: &[Contender], target: Target) -> Self {
        let (contender, shape) = ours;
        let name = contender.own_name().unwrap_or(contender.name);
        Self {
            name: format!("{workload}/{}/{name}", shape.label()),
            workload: workload.into(),
            ours,
            peers: peers.iter().map(|&peer| (peer, shape)).collect(),
            target,
        }
    }

    fn entries(&self) -> impl Iterator<Item = &Entry> {
        [&self.ours].into_iter().chain(&self.peers)
    }

    /// The entries that `--only` leaves.
    fn chosen(&self, only: Option<&str>) -> Vec<Entry> {
        let names: Vec<_> = self.entries().map(|entry| entry.0.name).collect();
        let names = match only {
            None => names,
            Some("ours") => return vec![self.ours],
            Some(pattern) => select(&names, pattern),
        };
        self.entries()
            .filter(|entry| names.contains(&entry.0.name))
            .copied()
            .collect()
    }

    /// Compares ours with the best peer that has a result.
    fn judge<'a>(&self, result: impl Fn(&Entry) -> Option<&'a Summary>) -> Line<'_> {
        let score = |summary| self.target.score(summary);
        let show = |score| self.target.show(score);
        let ours = result(&self.ours).and_then(score);
        let scores = self
            .peers
            .iter()
            .filter_map(|peer| Some((peer, score(result(peer)?)?)));
        let best = scores.max_by(|a, b| a.1.total_cmp(&b.1));
        let both = result(&self.ours).zip(best.and_then(|(peer, _)| result(peer)));
        let paired = both.and_then(|(ours, peer)| self.target.paired(ours, peer));
        let of_medians = || Some(ours? / best?.1).filter(|ratio| ratio.is_finite());
        let ratio = paired.map(|ratio| ratio.median).or_else(of_medians);
        let (target, held) = match self.target {
            Target::Times(least) => Some(at_least(least, ratio)),
            Target::Cpu(most) => Some(at_least(most.recip(), ratio)),
            Target::WorstWait => Some(at_least(1.0, ratio)),
            Target::TailWait(most) => {
                let held = ours.is_some_and(|score| score.recip() <= most.as_secs_f64());
                Some((format!("≤ {most:?}"), held))
            }
            Target::Share(least) => {
                let held = ours.is_some_and(|share| share >= least);
                Some((format!("≥ {}", units::percent(least)), held))
            }
            Target::Unset => None,
        }
        .unzip();
        let name = |(contender, shape): &Entry| match shape.threads {
            threads if threads == self.ours.1.threads => contender.name.to_string(),
            threads => format!("itself, with {threads} threads"),
        };
        Line {
            row: &self.name,
            ours: ours.map_or("failed".into(), show),
            peer: best.map(|(peer, score)| (name(peer), show(score))),
            ratio,
            paired,
            control: None,
            cpu: both.and_then(|(ours, peer)| Some(ours.cost_times(peer)?.median)),
            target,
            held,
        }
    }
}

fn at_least(least: f64, ratio: Option<f64>) -> (String, bool) {
    (
        format!("≥ {least}×"),
        ratio.is_some_and(|ratio| ratio >= least),
    )
}

impl Race {
    /// Drops the rows that the options leave out. Asking for a mean keeps all that it needs, and a
    /// mean with a row missing is dropped.
    pub fn narrow(&mut self, options: &Options, wanted: impl Fn(&str) -> bool) {
        self.means
            .retain(|mean| wanted(&mean.name) && !options.smoke && options.only.is_none());
        let for_mean = !self.means.is_empty();
        self.rows.retain(|row| {
            (for_mean || wanted(&row.name)) && !row.chosen(options.only.as_deref()).is_empty()
        });
        if options.smoke {
            self.rows.truncate(1);
            self.rows.iter_mut().for_each(|row| row.peers.truncate(1));
        }
    }

    pub fn list(&self) {
        for row in &self.rows {
            let peers: Vec<_> = row.peers.iter().map(|peer| peer.0.name).collect();
            println!(
                "{}: {} against {}",
                row.name,
                row.ours.0.name,
                peers.join(", ")
            );
        }
        self.means.iter().for_each(|mean| println!("{}", mean.name));
    }

    /// Measures and prints the rows, and says whether every contender passed its checks.
    pub fn run(&self, options: &Options) -> bool {
        if let Err(error) = self.setting.pin() {
            eprintln!("not measured: {error}");
            for row in &self.rows {
                Line {
                    row: &row.name,
                    ours: "skipped".into(),
                    ..Line::default()
                }
                .print();
            }
            return true;
        }
        let mut entries = Vec::new();
        for entry in self
            .rows
            .iter()
            .flat_map(|row| row.chosen(options.only.as_deref()))
        {
            if entry.0.excuse(entry.1).is_none() && !entries.iter().any(|seen| same(seen, &entry)) {
                entries.push(entry);
            }
        }
        let detailed = options.verbose || options.only.is_some();
        if detailed {
            let more = if self.rows.len() > 1 {
                " and the rows beside it"
            } else {
                ""
            };
            eprintln!("{}{more}:", self.rows[0].name);
        }
        let index = |entry: &Entry| entries.iter().position(|seen| same(seen, entry));
        let controls = self.rows.iter().filter(|_| options.only.is_none());
        let controlled: Vec<_> = controls
            .filter_map(|row| index(self.control(row)))
            .collect();
        let results = self
            .schedule(options)
            .race(&entries, &controlled, &mut |_| {});
        for ((contender, shape), result) in entries.iter().zip(&results) {
            let label = format!("{} ({})", contender.name, shape.label());
            match result {
                Err(fault) => eprintln!("error: {label} {fault}"),
                Ok(summary) if detailed => report::details(&label, summary),
                Ok(_) => {}
            }
        }
        if options.only.is_none() {
            self.print(|entry| results[index(entry)?].as_ref().ok());
        }
        let stolen = results.iter().flatten().map(|summary| summary.stolen).sum();
        if let Some(theft) = units::theft(stolen) {
            eprintln!("warning: {theft} in the race of {}", self.rows[0].name);
        }
        results.iter().all(Result::is_ok)
    }

    /// The entry that is raced against itself for `row`: the first in the same workload and shape.
    fn control<'a>(&'a self, row: &'a Row) -> &'a Entry {
        let is_alike = |other: &&Row| other.workload == row.workload && other.ours.1 == row.ours.1;
        &self.rows.iter().find(is_alike).unwrap_or(row).ours
    }

    fn schedule(&self, options: &Options) -> Schedule {
        let (rounds, length) = match self.rounds {
            Rounds::Cut(parts) if !options.smoke => (options.rounds * parts, options.round / parts),
            Rounds::Stretched(times) => (options.rounds, options.round * times),
            Rounds::LongerAndMore => (options.rounds * 5 / 3, options.round * 2),
            _ => (options.rounds, options.round),
        };
        let (plain_rounds, timed_rounds) = match self.rows[0].target {
            Target::TailWait(_) | Target::WorstWait => (0, rounds),
            _ => (rounds, u32::from(options.verbose)),
        };
        Schedule {
            length,
            plain_rounds,
            timed_rounds,
        }
    }

    fn print<'a>(&self, result: impl Fn(&Entry) -> Option<&'a Summary>) {
        for row in &self.rows {
            let mut line = row.judge(&result);
            if matches!(row.target, Target::Times(_) | Target::Unset) {
                line.control = result(self.control(row)).and_then(|summary| summary.control);
            }
            line.print();
        }
        for mean in &self.means {
            mean.judge(&self.rows, &result).print();
        }
    }
}
