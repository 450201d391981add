//! What one round measured.

use std::time::Duration;

use super::{Pace, Recorder};

#[derive(Clone)]
pub struct Sample {
    /// Operations a second, on all threads together.
    pub rate: f64,
    /// The operations of each thread that counted any, over their mean, in the order of the threads.
    pub shares: Vec<f64>,
    /// The least-served thread's share, if there are several.
    pub least_share: Option<f64>,
    /// The same for the thread that is a tenth of the way from the least served to the most.
    pub low_share: Option<f64>,
    /// CPU time over elapsed time: 2.0 is two CPUs kept busy.
    pub cpu: Option<f64>,
    /// CPU time for one operation, in seconds.
    pub cpu_per_operation: Option<f64>,
    pub switches_per_operation: Option<f64>,
    /// Present if the round timed its waits and there was one.
    pub waits: Option<Waits>,
}

/// Percentiles of the time from asking to getting. `p999` is the 99.9th.
#[derive(Clone, Copy)]
pub struct Waits {
    pub p50: Duration,
    pub p90: Duration,
    pub p99: Duration,
    pub p999: Duration,
    pub worst: Duration,
}

impl Sample {
    /// `cpu` is the time used in `span`, which takes in the warm-up. `elapsed` is the measured time.
    pub(super) fn new(
        paces: &[Pace],
        cpu: Option<Duration>,
        span: Duration,
        elapsed: Duration,
        switches: Option<u64>,
    ) -> Self {
        let mut counts: Vec<u64> = paces.iter().filter_map(|pace| pace.measured).collect();
        let operations = counts.iter().sum::<u64>() as f64;
        let mean = operations / counts.len() as f64;
        let shares = Vec::from_iter(counts.iter().map(|&count| count as f64 / mean));
        counts.sort_unstable();
        let share =
            |place: usize| (counts.len() > 1 && mean > 0.0).then(|| counts[place] as f64 / mean);
        let total: u64 = paces.iter().map(|pace| pace.total).sum();

        let mut waits = Recorder::new().nanoseconds;
        for recorder in paces.iter().filter_map(|pace| pace.recorder.as_ref()) {
            waits += &recorder.nanoseconds;
        }
        let at = |quantile: f64| Duration::from_nanos(waits.value_at_quantile(quantile));
        Self {
            rate: operations / elapsed.as_secs_f64(),
            shares: if mean > 0.0 { shares } else { Vec::new() },
            least_share: share(0),
            low_share: share(counts.len() / 10),
            cpu: cpu.map(|cpu| cpu.div_duration_f64(span)),
            cpu_per_operation: cpu.map(|cpu| cpu.as_secs_f64() / total.max(1) as f64),
            switches_per_operation: switches.map(|n| n as f64 / operations.max(1.0)),
            waits: (!waits.is_empty()).then(|| Waits {
                p50: at(0.5),
                p90: at(0.9),
                p99: at(0.99),
                p999: at(0.999),
                worst: Duration::from_nanos(waits.max()),
            }),
        }
    }
}
