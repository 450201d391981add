//! The results as JSON and CSV.

use std::io::{self, Write};
use std::time::Duration;

use serde::Serialize;
use workloads::programs::Group;
use workloads::race::Contender;
use workloads::round::Waits;

use crate::provenance::Provenance;
use crate::results::{Outcome, Results, Standings};

/// One contender in one heat: an object in JSON, a row in CSV. New fields go at the end.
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
    p50_wait_ns: Option<u64>,
    p90_wait_ns: Option<u64>,
    p999_wait_ns: Option<u64>,
    line_transfer_ns: Option<f64>,
}

impl Standings {
    fn record<'a>(&self, (contender, outcome): &'a (Contender, Outcome)) -> Record<'a> {
        let (status, note) = match outcome {
            Outcome::Finished(_) => ("ok", None),
            Outcome::Absent(excuse) => ("absent", Some(excuse.as_str())),
            Outcome::Broken(fault) => ("broken", Some(fault.as_str())),
        };
        let summary = outcome.summary();
        let waits = summary.and_then(|summary| summary.waits);
        let wait = |part: fn(Waits) -> Duration| waits.map(|it| part(it).as_nanos() as u64);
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
            p99_wait_ns: wait(|waits| waits.p99),
            worst_wait_ns: wait(|waits| waits.worst),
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
            p50_wait_ns: wait(|waits| waits.p50),
            p90_wait_ns: wait(|waits| waits.p90),
            p999_wait_ns: wait(|waits| waits.p999),
            line_transfer_ns: self.line_transfer.map(|it| (it * 1e9).round()),
        }
    }
}

/// What a record has for each round: its rate, and a list with each thread's share.
#[derive(Serialize)]
struct Rounds<Rates, Shares> {
    samples: Rates,
    thread_shares: Shares,
}

type Lists = Rounds<Vec<f64>, Vec<Vec<f64>>>;

impl Lists {
    fn of(outcome: &Outcome) -> Self {
        let summary = outcome.summary();
        let rounded =
            |shares: &Vec<f64>| shares.iter().map(|it| (it * 1e4).round() / 1e4).collect();
        Self {
            samples: summary.map(|it| it.rates.clone()).unwrap_or_default(),
            thread_shares: summary
                .iter()
                .flat_map(|it| &it.shares)
                .map(rounded)
                .collect(),
        }
    }

    /// For CSV, with spaces between the numbers and semicolons between the lists.
    fn as_text(&self) -> Rounds<String, String> {
        let spaced = |list: &Vec<f64>| Vec::from_iter(list.iter().map(f64::to_string)).join(" ");
        Rounds {
            samples: spaced(&self.samples),
            thread_shares: Vec::from_iter(self.thread_shares.iter().map(spaced)).join(";"),
        }
    }
}

fn records(results: &Results) -> impl Iterator<Item = (Record<'_>, Lists)> {
    (results.heats.iter())
        .flat_map(|heat| (heat.places.iter()).map(|it| (heat.record(it), Lists::of(&it.1))))
}

pub fn write_json(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Run<'a> {
        #[serde(flatten)]
        provenance: &'a Provenance,
        results: Vec<Entry<'a>>,
    }

    #[derive(Serialize)]
    struct Entry<'a> {
        #[serde(flatten)]
        record: Record<'a>,
        #[serde(flatten)]
        rounds: Lists,
    }

    let run = Run {
        provenance: &results.provenance,
        results: (records(results).map(|(record, rounds)| Entry { record, rounds })).collect(),
    };
    writeln!(out, "{}", serde_json::to_string_pretty(&run)?)
}

/// Each row ends with the provenance, so that rows of several runs can be put together.
pub fn write_csv(results: &Results, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (record, rounds) in records(results) {
        writer.serialize((record, rounds.as_text(), &results.provenance))?;
    }
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}
