//! What came of the heats, and the same as JSON and CSV.

use std::env;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::ProgressBar;
use serde::Serialize;

use crate::program::Heat;
use crate::workloads::os;
use crate::workloads::race::{Contender, Schedule, Summary};
use crate::workloads::round::Fault;

pub enum Outcome {
    Finished(Summary),
    /// It could not take part, for this reason.
    Absent(String),
    Broken(Fault),
}

impl Outcome {
    pub fn summary(&self) -> Option<&Summary> {
        match self {
            Self::Finished(summary) => Some(summary),
            _ => None,
        }
    }
}

/// One heat's result.
pub struct Standings {
    pub heat: Heat,
    pub round_length: Duration,
    /// Fastest first, then those without a figure.
    pub places: Vec<(Contender, Outcome)>,
}

impl Standings {
    pub fn run(heat: Heat, schedule: Schedule, progress: &ProgressBar) -> Self {
        let title = heat.title();
        let mut results = schedule
            .race(&heat.entries(), &mut |contender| {
                progress.set_message(format!("{title}: {}", contender.name));
                progress.inc(1);
            })
            .into_iter();
        let mut outcome = |contender: &Contender| match contender.excuse(heat.shape) {
            Some(excuse) => Outcome::Absent(excuse),
            None => results
                .next()
                .expect("each entry has a result")
                .map_or_else(Outcome::Broken, Outcome::Finished),
        };
        let mut places: Vec<_> = heat
            .field
            .iter()
            .map(|contender| (*contender, outcome(contender)))
            .collect();
        let rate = |outcome: &Outcome| outcome.summary().map_or(-1.0, |summary| summary.rate);
        places.sort_by(|a, b| rate(&b.1).total_cmp(&rate(&a.1)));
        Self {
            heat,
            round_length: schedule.length,
            places,
        }
    }

    /// Those who posted a figure, fastest first.
    pub fn finishers(&self) -> impl Iterator<Item = (&Contender, &Summary)> {
        self.places
            .iter()
            .filter_map(|(contender, outcome)| Some((contender, outcome.summary()?)))
    }

    /// The name and rate of the contender that the ratios refer to.
    pub fn reference(&self) -> Option<(&'static str, f64)> {
        let refers = |contender: &Contender| match self.heat.kind.baseline() {
            Some(name) => contender.name == name,
            None => !contender.is_ours(),
        };
        let (contender, summary) = self.finishers().find(|(contender, _)| refers(contender))?;
        (summary.rate > 0.0).then_some((contender.name, summary.rate))
    }

    pub fn ratio(&self, summary: &Summary) -> Option<f64> {
        self.reference().map(|(_, rate)| summary.rate / rate)
    }

    fn record<'a>(&self, (contender, outcome): &'a (Contender, Outcome)) -> Record<'a> {
        let (status, note) = match outcome {
            Outcome::Finished(_) => ("ok", None),
            Outcome::Absent(excuse) => ("absent", Some(excuse.as_str())),
            Outcome::Broken(fault) => ("broken", Some(fault.as_str())),
        };
        let summary = outcome.summary();
        let waits = summary.and_then(|summary| summary.waits);
        Record {
            workload: self.heat.kind.name(),
            threads: self.heat.shape.threads,
            inside: self.heat.shape.inside,
            outside: self.heat.shape.outside,
            writes_percent: self.heat.shape.writes,
            round_seconds: self.round_length.as_secs_f64(),
            contender: contender.name,
            status,
            note,
            per_second: summary.map(|summary| summary.rate),
            lowest_per_second: summary.map(|summary| summary.lowest_rate),
            highest_per_second: summary.map(|summary| summary.highest_rate),
            ratio: summary.and_then(|summary| self.ratio(summary)),
            ratio_to: summary.and(self.reference()).map(|(name, _)| name),
            least_share: summary.and_then(|summary| summary.least_share),
            p99_wait_ns: waits.map(|waits| waits.p99.as_nanos() as u64),
            worst_wait_ns: waits.map(|waits| waits.worst.as_nanos() as u64),
            cpus_used: summary.and_then(|summary| summary.cpu),
            switches_per_operation: summary.and_then(|summary| summary.switches_per_operation),
        }
    }
}

/// One contender in one heat: an object in JSON, a row in CSV.
#[derive(Serialize)]
struct Record<'a> {
    workload: String,
    threads: usize,
    inside: u32,
    outside: u32,
    writes_percent: u32,
    round_seconds: f64,
    contender: &'a str,
    status: &'a str,
    note: Option<&'a str>,
    per_second: Option<f64>,
    lowest_per_second: Option<f64>,
    highest_per_second: Option<f64>,
    ratio: Option<f64>,
    ratio_to: Option<&'a str>,
    least_share: Option<f64>,
    p99_wait_ns: Option<u64>,
    worst_wait_ns: Option<u64>,
    cpus_used: Option<f64>,
    switches_per_operation: Option<f64>,
}

/// A whole run.
#[derive(Serialize)]
pub struct Results {
    version: &'static str,
    os: &'static str,
    arch: &'static str,
    cpus: usize,
    rounds: u32,
    #[serde(rename = "results", serialize_with = "as_records")]
    pub heats: Vec<Standings>,
}

fn records(heats: &[Standings]) -> impl Iterator<Item = Record<'_>> {
    heats
        .iter()
        .flat_map(|heat| heat.places.iter().map(|place| heat.record(place)))
}

fn as_records<S: serde::Serializer>(heats: &[Standings], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(records(heats))
}

impl Results {
    pub fn new(rounds: u32) -> Self {
        let (os, arch) = (env::consts::OS, env::consts::ARCH);
        Self {
            version: env!("CARGO_PKG_VERSION"),
            os,
            arch,
            cpus: os::cpus(),
            rounds,
            heats: Vec::new(),
        }
    }

    /// Where and how the figures were taken.
    pub fn conditions(&self) -> String {
        let Self {
            version,
            os,
            arch,
            cpus,
            rounds,
            ..
        } = self;
        let plural = |count| if count == 1 { "" } else { "s" };
        format!(
            "proberen {version} on {os} {arch} with {cpus} CPU{}, median of {rounds} round{}",
            plural(*cpus),
            plural(*rounds as usize),
        )
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", serde_json::to_string_pretty(self)?)
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        records(&self.heats).try_for_each(|record| writer.serialize(record))?;
        out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
    }
}
