//! What came of the heats.

use std::time::Duration;

use indicatif::ProgressBar;
use workloads::distance::line_transfer_time;
use workloads::race::{Contender, Schedule};
use workloads::round::{Fault, is_hang};
use workloads::stats::{Ratio, median};
use workloads::summary::Summary;

use crate::heats::Heat;
use crate::options::Options;
use crate::provenance::Provenance;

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
    /// The median of the seconds that a cache line took between two CPUs, tried before each round.
    pub line_transfer: Option<f64>,
}

impl Standings {
    pub fn run(heat: Heat, schedule: Schedule, progress: &ProgressBar) -> Self {
        let title = heat.title();
        let (mut turns, mut transfers) = (0, Vec::new());
        let mut results = schedule
            .race(&heat.entries(), &[heat.controlled()], &mut |contender| {
                progress.set_message(format!("{title}: {}", contender.name));
                progress.inc(1);
                if turns % heat.lanes() == 0 {
                    transfers.extend(line_transfer_time());
                }
                turns += 1;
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
            line_transfer: median(transfers),
        }
    }

    /// Those who posted a figure, fastest first.
    pub fn finishers(&self) -> impl Iterator<Item = (&Contender, &Summary)> {
        self.places
            .iter()
            .filter_map(|(contender, outcome)| Some((contender, outcome.summary()?)))
    }

    pub fn summary_of(&self, name: &str) -> Option<&Summary> {
        let (_, summary) = self.finishers().find(|(it, _)| it.name == name)?;
        Some(summary)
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

    pub fn has_hang(&self) -> bool {
        (self.places.iter()).any(|(_, it)| matches!(it, Outcome::Broken(fault) if is_hang(fault)))
    }

    pub fn stolen(&self) -> Duration {
        self.finishers().map(|(_, summary)| summary.stolen).sum()
    }
}

/// A whole run.
pub struct Results {
    pub provenance: Provenance,
    pub heats: Vec<Standings>,
}

impl Results {
    pub fn new(options: &Options) -> Self {
        Self {
            provenance: Provenance::new(options),
            heats: Vec::new(),
        }
    }

    pub fn conditions(&self) -> String {
        self.provenance.conditions()
    }

    pub fn stolen(&self) -> Duration {
        self.heats.iter().map(Standings::stolen).sum()
    }
}
