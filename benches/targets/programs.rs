//! The rows of the whole programs, against the better of std and parking_lot.

use crate::setting::Setting;
use crate::speed::{Race, Rounds, Row, Target};
use crate::workloads::contenders::named;
use crate::workloads::programs::{Program, is_reference};

pub fn races() -> Vec<Race> {
    // A busy host gives a thread its CPU in slices of milliseconds, and a round needs many.
    let long = Rounds::Stretched(2);
    vec![
        flat_out("idle", Setting::Quiet, Rounds::Plain, 0.9, Some(1.15)),
        flat_out("busy-1", Setting::Busy(1), long, 0.7, Some(1.0)),
        flat_out("busy-4", Setting::Busy(4), long, 0.7, Some(1.0)),
        flat_out("one-cpu", Setting::Cpus(1), Rounds::Plain, 0.8, None),
        quiet(rows("cpu-time", &Program::PACED, Target::Cpu(2.0))),
        worst_wait(),
    ]
}

/// A row for each of ours in each shape, and one for usync with no target.
fn rows(prefix: &str, programs: &[Program], target: Target) -> Vec<Row> {
    let mut rows = Vec::new();
    for program in programs {
        let workload = format!("{prefix}/{}", program.name());
        let (peers, shown): (Vec<_>, _) = program.field().into_iter().partition(is_reference);
        for shape in program.shapes() {
            rows.extend(shown.iter().filter_map(|&contender| {
                let target = match target {
                    _ if contender.is_ours() => target,
                    Target::Times(_) => Target::Unset,
                    _ => return None,
                };
                Some(Row::new(&workload, (contender, shape), &peers, target))
            }));
        }
    }
    rows
}

fn quiet(rows: Vec<Row>) -> Race {
    Race {
        setting: Setting::Quiet,
        rows,
        mean: None,
        rounds: Rounds::Plain,
    }
}

fn flat_out(name: &str, setting: Setting, rounds: Rounds, least: f64, mean: Option<f64>) -> Race {
    Race {
        setting,
        rows: rows(name, &Program::FLAT_OUT, Target::Times(least)),
        mean: mean.map(|mean| (format!("{name}/geometric-mean"), mean)),
        rounds,
    }
}

fn worst_wait() -> Race {
    let field = Program::Counter.field();
    let (ours, peer) = (
        named(&field, &["proberen"]),
        named(&field, &["parking_lot"]),
    );
    let row = |shape| {
        Row::new(
            "worst-wait/counter",
            (ours[0], shape),
            &peer,
            Target::WorstWait,
        )
    };
    Race {
        rounds: Rounds::Stretched(4),
        ..quiet(Program::Counter.shapes().into_iter().map(row).collect())
    }
}
