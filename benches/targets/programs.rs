//! The rows of the whole programs, against the better of std and parking_lot, or of tokio and
//! async-lock.

use workloads::contenders::named;
use workloads::programs::{Group, Program, is_reference};

use crate::setting::Setting;
use crate::speed::{Mean, Race, Rounds, Row, Target};

pub fn races() -> Vec<Race> {
    let waiting = |host, setting, least, mean| flat_out(Group::Waiting, host, setting, least, mean);
    vec![
        waiting("idle", Setting::Quiet, 0.7, Some(1.05)),
        waiting("busy-1", Setting::Busy(1), 0.5, Some(0.9)),
        waiting("busy-4", Setting::Busy(4), 0.5, Some(0.9)),
        waiting("one-cpu", Setting::Cpus(1), 0.8, None),
        quiet(rows(
            "waiting-cpu-time",
            &Program::PACED,
            0,
            Target::Cpu(2.0),
        )),
        worst_wait(),
        locking("idle", Setting::Quiet, 0.8, 0.97),
        locking("busy-1", Setting::Busy(1), 0.7, 0.88),
        locking("busy-4", Setting::Busy(4), 0.7, 0.88),
        like_std("idle", Setting::Quiet, 0.8, 0.97),
        like_std("busy-1", Setting::Busy(1), 0.7, 0.88),
        like_std("busy-4", Setting::Busy(4), 0.7, 0.88),
        services(2),
        services(1),
    ]
}

/// A row for each of ours in each shape, and one for usync with no target.
fn rows(prefix: &str, programs: &[Program], workers: usize, target: Target) -> Vec<Row> {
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
                Some(Row::new(
                    &workload,
                    (contender, shape.workers(workers)),
                    &peers,
                    target,
                ))
            }));
        }
    }
    rows
}

fn quiet(rows: Vec<Row>) -> Race {
    on_host(Setting::Quiet, rows)
}

/// No case of the group may be under `least`.
fn flat_out(group: Group, host: &str, setting: Setting, least: f64, mean: Option<f64>) -> Race {
    let name = format!("{}-{host}", group.name());
    Race {
        means: Vec::from_iter(mean.map(|mean| Mean::new(format!("{name}/geometric-mean"), mean))),
        ..on_host(
            setting,
            rows(&name, group.flat_out(), 0, Target::Times(least)),
        )
    }
}

fn on_host(setting: Setting, rows: Vec<Row>) -> Race {
    Race {
        setting,
        rows,
        means: Vec::new(),
        rounds: if matches!(setting, Setting::Busy(_)) {
            Rounds::LongerAndMore
        } else {
            Rounds::Plain
        },
    }
}

/// It also shows the mean against each peer by itself.
fn locking(host: &str, setting: Setting, least: f64, mean: f64) -> Race {
    let mut race = flat_out(Group::Locking, host, setting, least, Some(mean));
    race.means.extend(["std", "parking_lot"].map(|peer| Mean {
        name: format!("locking-{host}/geometric-mean/{peer}"),
        least: None,
        peer: Some(peer),
    }));
    race
}

/// The locks of `proberen::sync` against std's, and on an idle host against our own too.
fn like_std(host: &str, setting: Setting, least: f64, mean: f64) -> Race {
    let mut race = on_host(setting, Vec::new());
    for program in Group::Locking.flat_out() {
        let ours = program.like_std().expect("each locking program has one");
        let mut against = |peer: &str, least: f64| {
            let workload = format!("sync-{host}/{peer}/{}", program.name());
            let peers = named(&program.field(), &[peer]);
            let entry = (ours, program.typical_shape());
            race.rows
                .push(Row::new(&workload, entry, &peers, Target::Times(least)));
        };
        against("std", least);
        if setting == Setting::Quiet {
            against("proberen", 0.95);
        }
    }
    race.means.push(Mean {
        peer: Some("std"),
        ..Mean::new(format!("sync-{host}/geometric-mean/std"), mean)
    });
    race
}

/// The rows for fairness come from the same rounds as those for speed.
fn services(workers: usize) -> Race {
    let name = format!("services-{workers}");
    let (queues, holding): (Vec<Program>, Vec<Program>) =
        (Group::Services.flat_out().iter()).partition(|&&program| program == Program::TaskQueue);
    let all = [
        rows(&name, &holding, workers, Target::Times(0.75)),
        rows(&name, &queues, workers, Target::Times(0.7)),
        rows(
            &format!("{name}/fairness"),
            &holding,
            workers,
            Target::Share(0.5),
        ),
    ];
    Race {
        means: vec![Mean::new(format!("{name}/geometric-mean"), 0.9)],
        ..quiet(all.into_iter().flatten().collect())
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
