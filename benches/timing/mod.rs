//! Runs the shared workloads under criterion.

use std::env;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use workloads::race::{Contender, Shape};
use workloads::round::Round;

/// Runs a family's benchmarks as criterion's command line asks.
pub fn main(family: fn(&mut Criterion)) {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .measurement_time(Duration::from_millis(600))
        // One call is enough, because every round warms itself up.
        .warm_up_time(Duration::from_nanos(1))
        .configure_from_args();
    family(&mut criterion);
    criterion.final_summary();
}

/// Benchmarks one operation of `workload` as `workload/shape/contender`, for every contender that
/// can take part in each shape.
pub fn bench(criterion: &mut Criterion, workload: &str, shapes: &[Shape], field: &[Contender]) {
    let has = |flag| env::args().any(|argument| argument == flag);
    let shortest = Duration::from_millis(if has("--bench") && !has("--test") {
        20
    } else {
        1
    });
    for &shape in shapes {
        let mut group = criterion.benchmark_group(format!("{workload}/{}", shape.label()));
        group
            .sampling_mode(SamplingMode::Flat)
            .throughput(Throughput::Elements(1));
        for contender in field
            .iter()
            .filter(|contender| contender.excuse(shape).is_none())
        {
            // Criterion asks for a number of operations, but a round is bounded by time. So a
            // round lasts as long as criterion expects, going by the first, and reports what that
            // many operations take at the rate it reached.
            let mut first = None;
            group.bench_function(contender.name, |bencher| {
                bencher.iter_custom(|operations| {
                    let at = |rate: f64| Duration::from_secs_f64(operations as f64 / rate);
                    let length = first.map_or(shortest, at).max(shortest);
                    let time_waits = false;
                    let sample = contender
                        .run(shape, Round { length, time_waits })
                        .unwrap_or_else(|fault| panic!("{} {fault}", contender.name));
                    // A round in which no operation began counts as one.
                    let rate = sample.rate.max(length.as_secs_f64().recip());
                    first.get_or_insert(rate);
                    at(rate)
                });
            });
        }
        group.finish();
    }
}
