//! `--compare`: what has changed since an earlier run, by more than the noise.
//!
//! A machine's speed drifts between runs, so rates are not compared. A contender's ratio to a peer
//! is, since both ran side by side each time. Even those ratios move with the machine, as when a virtual
//! one is given other cores. So a heat is left out if its CPUs were further apart in one run. Otherwise
//! its other peers, whose code has not changed, show how far a ratio moves by itself.

use std::fs;
use std::path::Path;

use serde::Deserialize;
use workloads::race::Contender;
use workloads::stats::Ratio;
use workloads::units;

use crate::Failure;
use crate::heats::Heat;
use crate::results::{Results, Standings};

/// With fewer rounds than this, an interval says too little about the noise.
const FEWEST_ROUNDS: usize = 5;

/// A ratio moves by this factor between runs with no change, however steady the rounds of each are.
const DRIFT: f64 = 1.1;

/// The most by which the time to move a cache line may differ between the runs of a heat.
const MOST_CHANGE_OF_DISTANCE: f64 = 1.3;

/// An earlier run. Files of older versions lack the fields that are optional.
#[derive(Deserialize)]
pub struct Baseline {
    cpus: usize,
    rounds: usize,
    #[serde(default)]
    busy_per_cpu: usize,
    #[serde(default)]
    pinned: bool,
    cpu_model: Option<String>,
    results: Vec<Old>,
}

#[derive(Deserialize)]
struct Old {
    workload: String,
    threads: usize,
    inside: u32,
    outside: u32,
    writes_percent: u32,
    workers: Option<usize>,
    contender: String,
    per_second: Option<f64>,
    lowest_per_second: Option<f64>,
    highest_per_second: Option<f64>,
    ratio_to: Option<String>,
    #[serde(default)]
    samples: Vec<f64>,
    control_low: Option<f64>,
    control_high: Option<f64>,
    line_transfer_ns: Option<f64>,
}

impl Old {
    fn is_of(&self, heat: &Heat) -> bool {
        let shape = heat.shape;
        (self.threads, self.inside, self.outside) == (shape.threads, shape.inside, shape.outside)
            && (self.writes_percent, self.workers.unwrap_or(0)) == (shape.writes, shape.workers)
            && self.workload == heat.kind.name()
    }

    /// Without the rounds, the interval spans all that their extremes allow.
    fn times(&self, peer: &Self) -> Option<Ratio> {
        let from_extremes = || {
            Some(Ratio {
                median: self.per_second? / peer.per_second?,
                low: self.lowest_per_second? / peer.highest_per_second?,
                high: self.highest_per_second? / peer.lowest_per_second?,
            })
        };
        let ratio = Ratio::of(&self.samples, &peer.samples).or_else(from_extremes);
        ratio.filter(|ratio| ratio.median.is_finite())
    }

    fn noise(&self) -> f64 {
        let high = self.control_high.unwrap_or(1.0);
        high.max(self.control_low.map_or(1.0, f64::recip))
    }
}

/// Whether two intervals are further apart than a factor of `noise`.
pub fn are_apart(old: Ratio, new: Ratio, noise: f64) -> bool {
    new.low > old.high * noise || new.high * noise < old.low
}

/// One contender in one heat of both runs, with its ratios to a peer.
struct Pair<'a> {
    contender: &'a Contender,
    peer: &'a str,
    before: Ratio,
    now: Ratio,
    /// The larger of the two controls' factors.
    noise: f64,
}

impl Pair<'_> {
    /// The factor between its two ratios, either way.
    fn movement(&self) -> f64 {
        let factor = self.now.median / self.before.median;
        factor.max(factor.recip())
    }

    fn has_changed(&self, heat: &[Self]) -> bool {
        let is_other_peer = |it: &&Self| {
            !it.contender.is_ours() && !it.contender.is_guest && !std::ptr::eq(*it, self)
        };
        let drifts = heat.iter().filter(is_other_peer).map(Self::movement);
        are_apart(
            self.before,
            self.now,
            drifts.fold(self.noise.max(DRIFT), f64::max),
        )
    }

    fn describe(&self, heat: &Heat) -> String {
        let shown = |it: Ratio| format!("{} ({})", units::times(it.median), units::interval(it));
        let verdict = if self.now.median > self.before.median {
            "faster"
        } else {
            "slower"
        };
        let (name, title, peer) = (self.contender.name, heat.title(), self.peer);
        let (before, now) = (shown(self.before), shown(self.now));
        format!("  {verdict}: {name} in {title}: from {before} to {now} of {peer}")
    }
}

impl Baseline {
    /// Reads the file, which must have some of `heats`.
    pub fn read(path: &Path, heats: &[Heat]) -> Result<Self, Failure> {
        let name = path.display();
        let text =
            fs::read(path).map_err(|e| Failure::Usage(format!("cannot read {name}: {e}")))?;
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        let this: Self = serde_json::from_slice(text).map_err(|error| {
            Failure::Usage(format!("{name} is not what --format json writes: {error}"))
        })?;
        match this
            .results
            .iter()
            .any(|old| heats.iter().any(|heat| old.is_of(heat)))
        {
            true => Ok(this),
            false => Err(Failure::Usage(format!(
                "{name} has none of these workloads in these shapes; give the flags of its run"
            ))),
        }
    }

    fn pairs<'a>(&'a self, standings: &'a Standings) -> Vec<Pair<'a>> {
        let olds = Vec::from_iter(self.results.iter().filter(|old| old.is_of(&standings.heat)));
        let old_of = |name: &str| olds.iter().copied().find(|old| old.contender == name);
        // The best peer may have been another then. Either will do, if it ran both times.
        let then = olds.iter().find_map(|old| old.ratio_to.as_deref());
        let mut peers = then
            .into_iter()
            .chain(standings.reference().map(|(name, _)| name));
        let in_both = |name: &str| old_of(name).zip(standings.summary_of(name));
        let Some((old_peer, peer)) = peers.find_map(in_both) else {
            return Vec::new();
        };
        let control = standings.control().map_or(1.0, Ratio::noise);
        let mut pairs = Vec::new();
        for (contender, summary) in standings.finishers() {
            if contender.name != old_peer.contender
                && let Some(old) = old_of(contender.name)
                && let Some((before, now)) = old.times(old_peer).zip(summary.times(peer))
            {
                pairs.push(Pair {
                    contender,
                    peer: &old_peer.contender,
                    before,
                    now,
                    noise: control.max(old.noise()),
                });
            }
        }
        pairs
    }

    /// Whether a heat of several threads had CPUs at different distances in the two runs.
    fn was_on_other_cores(&self, standings: &Standings) -> bool {
        let heat = &standings.heat;
        let old = self.results.iter().find(|old| old.is_of(heat));
        let times = old
            .and_then(|old| old.line_transfer_ns)
            .zip(standings.line_transfer);
        let factor = times.map_or(1.0, |(nanos, seconds)| seconds * 1e9 / nanos);
        let is_parallel = heat.shape.threads > 1 && heat.shape.workers != 1;
        is_parallel && factor.max(factor.recip()) > MOST_CHANGE_OF_DISTANCE
    }

    /// What differed between the runs, apart from the code.
    fn differences(&self, results: &Results) -> Vec<&'static str> {
        let now = &results.provenance;
        let is_other_cpu = self.cpu_model.is_some() && self.cpu_model != now.cpu_model;
        let differences = [
            (is_other_cpu, "the model of CPU"),
            (self.cpus != now.cpus, "the number of CPUs"),
            (self.busy_per_cpu != now.busy_per_cpu, "--busy"),
            (self.pinned != now.pinned, "--pin"),
        ];
        (differences
            .into_iter()
            .filter_map(|(differs, what)| differs.then_some(what)))
        .collect()
    }

    /// The section that ends the table.
    pub fn changes(&self, results: &Results) -> String {
        let mut lines = vec!["CHANGES\n".to_owned()];
        if self.rounds.min(results.provenance.rounds as usize) < FEWEST_ROUNDS {
            lines.push(format!(
                "Both runs need {FEWEST_ROUNDS} rounds, to tell a change from the noise."
            ));
            return lines.join("\n");
        }
        let differences = self.differences(results);
        if !differences.is_empty() {
            lines.push(format!("The runs differ in {}.", differences.join(" and ")));
        }
        // A paced program has the same rate whatever its lock.
        let heats = results.heats.iter().filter(|it| !it.heat.kind.is_paced());
        let (left_out, heats): (Vec<_>, Vec<_>) = heats.partition(|it| self.was_on_other_cores(it));
        if !left_out.is_empty() {
            let count = support::count(left_out.len() as u64, "heat");
            lines.push(format!(
                "Left out: {count}, in which a cache line took much longer between the CPUs in one run."
            ));
        }
        let (mut compared, mut changed) = (0, Vec::new());
        for standings in heats {
            let pairs = self.pairs(standings);
            compared += pairs.len() as u64;
            let changes = pairs.iter().filter(|pair| pair.has_changed(&pairs));
            changed.extend(changes.map(|pair| pair.describe(&standings.heat)));
        }
        lines.push(match compared {
            0 => "No ratio to a peer can be compared.".into(),
            _ => format!(
                "Of {} to a peer, {} changed by more than the noise.",
                support::count(compared, "ratio"),
                changed.len(),
            ),
        });
        lines.extend(changed);
        lines.join("\n")
    }
}
