//! What came of the heats, and the same as JSON and CSV.

use std::env;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::ProgressBar;
use serde::Serialize;
use workloads::os;
use workloads::programs::Group;
use workloads::race::{Contender, Schedule};
use workloads::round::Fault;
use workloads::stats::Ratio;
use workloads::summary::Summary;

use crate::heats::Heat;
use crate::kind::Part;
use crate::options::Options;

pub enum Outcome {
    Finished(Box<Summary>),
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
            .race(&heat.entries(), &[heat.controlled()], &mut |contender| {
                progress.set_message(format!("{title}: {}", contender.name));
                progress.inc(1);
            })
            .into_iter();
        let mut outcome = |contender: &Contender| match contender.excuse(heat.shape) {
            Some(excuse) => Outcome::Absent(excuse),
            None => results
                .next()
                .expect("each entry has a result")
                .map(Box::new)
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

    /// Those of them that are proberen's, by their short names and in the order of the field.
    pub fn ours(&self) -> impl Iterator<Item = (&'static str, &Summary)> {
        self.heat.field.iter().filter_map(|entered| {
            let (_, summary) = self.finishers().find(|(c, _)| c.name == entered.name)?;
            Some((entered.own_name()?, summary))
        })
    }

    /// The contender that the ratios refer to: the best of those that may be.
    pub fn reference(&self) -> Option<(&'static str, &Summary)> {
        let kind = self.heat.kind;
        let cost = |summary: &Summary| match summary.cpu_per_operation {
            Some(cpu) if kind.is_paced() => cpu,
            _ => summary.rate.recip(),
        };
        self.finishers()
            .filter(|(contender, summary)| kind.is_reference(contender) && summary.rate > 0.0)
            .min_by(|a, b| cost(a.1).total_cmp(&cost(b.1)))
            .map(|(contender, summary)| (contender.name, summary))
    }

    pub fn is_reference(&self, summary: &Summary) -> bool {
        (self.reference()).is_some_and(|(_, peer)| std::ptr::eq(peer, summary))
    }

    pub fn ratio(&self, summary: &Summary) -> Option<Ratio> {
        summary.times(self.reference()?.1)
    }

    /// CPU time for an operation over the reference's. Below 1 is cheaper.
    pub fn cpu_ratio(&self, summary: &Summary) -> Option<Ratio> {
        summary.cost_times(self.reference()?.1)
    }

    /// One contender's ratio to itself.
    pub fn control(&self) -> Option<Ratio> {
        self.finishers().find_map(|(_, summary)| summary.control)
    }

    pub fn stolen(&self) -> Duration {
        self.finishers().map(|(_, summary)| summary.stolen).sum()
    }

    fn record<'a>(&self, (contender, outcome): &'a (Contender, Outcome)) -> Record<'a> {
        let (status, note) = match outcome {
            Outcome::Finished(_) => ("ok", None),
            Outcome::Absent(excuse) => ("absent", Some(excuse.as_str())),
            Outcome::Broken(fault) => ("broken", Some(fault.as_str())),
        };
        let summary = outcome.summary();
        let waits = summary.and_then(|summary| summary.waits);
        let ratio = summary.and_then(|summary| self.ratio(summary));
        let control = self.control();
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
            ratio: ratio.map(|ratio| ratio.median),
            ratio_to: summary.and(self.reference()).map(|(name, _)| name),
            least_share: summary.and_then(|summary| summary.least_share),
            p99_wait_ns: waits.map(|waits| waits.p99.as_nanos() as u64),
            worst_wait_ns: waits.map(|waits| waits.worst.as_nanos() as u64),
            cpus_used: summary.and_then(|summary| summary.cpu),
            switches_per_operation: summary.and_then(|summary| summary.switches_per_operation),
            cpu_seconds_per_operation: summary.and_then(|summary| summary.cpu_per_operation),
            cpu_ratio: summary.and_then(|summary| Some(self.cpu_ratio(summary)?.median)),
            group: self.heat.kind.group().map(Group::name),
            permits: Some(self.heat.shape.permits).filter(|&permits| permits > 0),
            workers: Some(self.heat.shape.workers).filter(|&workers| workers > 0),
            low_share: summary.and_then(|summary| summary.low_share),
            ratio_low: ratio.map(|ratio| ratio.low),
            ratio_high: ratio.map(|ratio| ratio.high),
            control_low: control.map(|control| control.low),
            control_high: control.map(|control| control.high),
            level: ratio.map(|ratio| ratio.is_level(control)),
            stolen_seconds: self.stolen().as_secs_f64(),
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
    cpu_seconds_per_operation: Option<f64>,
    cpu_ratio: Option<f64>,
    group: Option<&'a str>,
    permits: Option<usize>,
    workers: Option<usize>,
    low_share: Option<f64>,
    ratio_low: Option<f64>,
    ratio_high: Option<f64>,
    control_low: Option<f64>,
    control_high: Option<f64>,
    level: Option<bool>,
    stolen_seconds: f64,
}

/// A whole run.
#[derive(Serialize)]
pub struct Results {
    version: &'static str,
    os: &'static str,
    arch: &'static str,
    cpus: usize,
    pub busy_per_cpu: usize,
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
    pub fn new(options: &Options) -> Self {
        let (os, arch) = (env::consts::OS, env::consts::ARCH);
        Self {
            version: env!("CARGO_PKG_VERSION"),
            os,
            arch,
            cpus: os::cpus(),
            busy_per_cpu: options.busy,
            rounds: options.rounds,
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
        let busy = match self.busy_per_cpu {
            0 => String::new(),
            1 => " and a busy process for each".into(),
            count => format!(" and {count} busy processes for each"),
        };
        let cpus = support::count(*cpus as u64, "CPU");
        let rounds = support::count((*rounds).into(), "round");
        format!("proberen {version} on {os} {arch} with {cpus}{busy}, median of {rounds}")
    }

    pub fn stolen(&self) -> Duration {
        self.heats.iter().map(Standings::stolen).sum()
    }

    pub fn programs(&self) -> impl Iterator<Item = &Standings> {
        (self.heats.iter()).filter(|standings| standings.heat.kind.part() == Part::Programs)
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
