//! What a contender's rounds add up to.

use std::time::Duration;

use super::round::{Sample, Waits};
use super::stats::{Ratio, median};

/// A contender's figures over all its rounds: medians, unless they say otherwise.
#[derive(Clone)]
pub struct Summary {
    /// The rate of each round, in the order in which they ran.
    pub rates: Vec<f64>,
    /// Each thread's share in each of those rounds.
    pub shares: Vec<Vec<f64>>,
    /// The same for the CPU time of an operation, if there is a CPU clock.
    costs: Vec<f64>,
    /// The ratio of a second copy of the contender to this one, if one was raced.
    pub control: Option<Ratio>,
    /// How long the hypervisor kept CPUs away, in the rounds that it disturbed.
    pub stolen: Duration,
    pub rate: f64,
    pub lowest_rate: f64,
    pub highest_rate: f64,
    pub least_share: Option<f64>,
    pub low_share: Option<f64>,
    pub cpu: Option<f64>,
    /// In seconds.
    pub cpu_per_operation: Option<f64>,
    pub switches_per_operation: Option<f64>,
    /// The median of each percentile, and the worst wait of any round.
    pub waits: Option<Waits>,
    /// The median of the rounds' worst waits, in seconds.
    pub typical_worst_wait: Option<f64>,
}

impl Summary {
    /// The speed over that of `other`, which ran in the same race.
    pub fn times(&self, other: &Self) -> Option<Ratio> {
        Ratio::of(&self.rates, &other.rates)
    }

    /// The same for the CPU time of an operation. Below 1 is cheaper.
    pub fn cost_times(&self, other: &Self) -> Option<Ratio> {
        Ratio::of(&self.costs, &other.costs)
    }

    pub(crate) fn new(plain: &[Sample], timed: &[Sample], stolen: Duration) -> Self {
        let samples = if plain.is_empty() { timed } else { plain };
        let middle = |figure: fn(&Sample) -> Option<f64>| median(samples.iter().filter_map(figure));
        let rates = || samples.iter().map(|sample| sample.rate);
        let waits = || timed.iter().filter_map(|sample| sample.waits);
        let typical = |percentile: fn(Waits) -> Duration| {
            let times = waits().map(|waits| percentile(waits).as_secs_f64());
            Duration::from_secs_f64(median(times).unwrap_or(0.0))
        };
        let worst = waits().map(|waits| waits.worst).max();
        Self {
            rates: rates().collect(),
            shares: samples.iter().map(|it| it.shares.clone()).collect(),
            costs: samples
                .iter()
                .filter_map(|it| it.cpu_per_operation)
                .collect(),
            control: None,
            stolen,
            rate: median(rates()).expect("a race has at least one round"),
            lowest_rate: rates().fold(f64::INFINITY, f64::min),
            highest_rate: rates().fold(0.0, f64::max),
            least_share: middle(|sample| sample.least_share),
            low_share: middle(|sample| sample.low_share),
            cpu: middle(|sample| sample.cpu),
            cpu_per_operation: middle(|sample| sample.cpu_per_operation),
            typical_worst_wait: median(waits().map(|waits| waits.worst.as_secs_f64())),
            switches_per_operation: middle(|sample| sample.switches_per_operation),
            waits: worst.map(|worst| Waits {
                p50: typical(|waits| waits.p50),
                p90: typical(|waits| waits.p90),
                p99: typical(|waits| waits.p99),
                p999: typical(|waits| waits.p999),
                worst,
            }),
        }
    }
}
