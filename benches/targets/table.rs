//! The targets: every row, with its workload, its peers and the figure it must reach.

use std::time::Duration;

use workloads::contenders::{barriers, buffers, locks, queues, rwlocks, semaphores, turns};
use workloads::contenders::{futures, named, peers};
use workloads::layers;
use workloads::programs::Program;
use workloads::race::{Contender, Shape};

use crate::setting::Setting;
use crate::speed::Target::{self, Times, Unset};
use crate::speed::{Mean, Race, Rounds, Row};
use crate::trial::{Size, Trial};
use crate::{blocked, programs};

const ALONE: Shape = Shape::threads(1).work(1, 0);
const TWO: Shape = Shape::threads(2);
const EIGHT: Shape = Shape::threads(8);
const MIXED: Shape = EIGHT.work(20, 50);
const SIXTY_FOUR: Shape = Shape::threads(64);

pub fn trials() -> Vec<Trial> {
    let races = [
        programs::races(),
        alone(),
        mutex(),
        spinning(),
        hand_offs(),
        rwlock(),
        read_mostly(),
        tasks(),
        layers(),
        waiters(),
    ];
    let sizes = vec![
        Size::of::<proberen::Mutex<()>>("size/Mutex", 8),
        Size::of::<proberen::RwLock<()>>("size/RwLock", 8),
        Size::of::<proberen::Semaphore>("size/Semaphore", 32),
    ];
    let others = [Trial::Blocked(blocked::cases()), Trial::Sizes(sizes)];
    races
        .into_iter()
        .flatten()
        .map(Trial::Speed)
        .chain(others)
        .collect()
}

/// A row for each of `ours`, against all the peers in `field`. It is named `workload/shape/type`.
fn rows(workload: &str, shape: Shape, field: &[Contender], ours: &[(&str, Target)]) -> Vec<Row> {
    let row = |&(name, target): &(&str, Target)| {
        let contender = field
            .iter()
            .find(|contender| contender.own_name() == Some(name));
        let contender = contender.unwrap_or_else(|| panic!("{name} does not run {workload}"));
        Row::new(workload, (*contender, shape), &peers(field), target)
    };
    ours.iter().map(row).collect()
}

fn race(rows: Vec<Row>) -> Race {
    let rounds = match rows.iter().map(|row| row.ours.1.threads).max() {
        Some(1) => Rounds::Cut(8),
        Some(2) => Rounds::Cut(2),
        _ => Rounds::Plain,
    };
    Race {
        setting: Setting::Quiet,
        rows,
        means: Vec::new(),
        rounds,
    }
}

/// One of ours against parking_lot in many shapes: none under 0.8, and a target for their mean.
fn grid(workload: &str, field: &[Contender], ours: &str, shapes: Vec<Shape>, mean: f64) -> Race {
    let field = named(field, &["proberen", "parking_lot"]);
    let cell = |shape| rows(workload, shape, &field, &[(ours, Times(0.8))]);
    Race {
        means: vec![Mean::new(format!("{workload}/geometric-mean/{ours}"), mean)],
        ..race(shapes.into_iter().flat_map(cell).collect())
    }
}

fn alone() -> Vec<Race> {
    let of =
        |workload, field: Vec<_>, ours| race(rows(workload, ALONE, &field, &[(ours, Times(0.95))]));
    vec![
        of("mutex-alone", locks::mutexes(), "Mutex"),
        of("rwlock-alone", rwlocks::general(), "RwLock"),
        of("semaphore-alone", semaphores::as_locks(), "Semaphore"),
    ]
}

fn mutex() -> Vec<Race> {
    let shapes = [TWO, EIGHT, SIXTY_FOUR]
        .map(|shape| [shape.work(1, 0), shape.work(20, 50), shape.work(200, 1000)]);
    let tail = Target::TailWait(Duration::from_millis(2));
    vec![
        grid(
            "mutex-contended",
            &locks::mutexes(),
            "Mutex",
            shapes.concat(),
            1.0,
        ),
        // A wait takes about a millisecond, and a 99th percentile needs hundreds.
        Race {
            rounds: Rounds::Stretched(5),
            ..race(rows(
                "mutex-greedy",
                TWO,
                &locks::greedy(),
                &[("Mutex", tail)],
            ))
        },
    ]
}

fn spinning() -> Vec<Race> {
    let spinlocks = locks::spinlocks();
    let mut races = Vec::new();
    for shape in [ALONE, TWO.work(20, 50)] {
        let of_kind = |peer, ours| {
            rows(
                "spinlock",
                shape,
                &named(&spinlocks, &["proberen", peer]),
                ours,
            )
        };
        races.push(race(of_kind(
            "spin::SpinMutex",
            &[("TasLock", Times(0.95)), ("SwapLock", Times(0.95))],
        )));
        races.push(race(of_kind(
            "spin::TicketMutex",
            &[("TicketLock", Times(0.95))],
        )));
        let queue_locks = [
            ("McsLock", Unset),
            ("ClhLock", Unset),
            ("AndersonLock", Unset),
        ];
        races.push(race(of_kind("mcslock", &queue_locks)));
    }

    let all = [
        named(&spinlocks, &["proberen"]),
        locks::software_locks(),
        vec![locks::one("parking_lot::FairMutex")],
    ]
    .concat();
    for (workload, cpus, shape) in [
        ("crowded/two-cpus", 2, MIXED),
        ("crowded/one-cpu", 1, TWO.work(20, 50)),
    ] {
        let seated = all
            .iter()
            .filter(|contender| contender.excuse(shape).is_none());
        let ours: Vec<_> = seated
            .filter_map(|contender| Some((contender.own_name()?, Times(0.1))))
            .collect();
        races.push(Race {
            setting: Setting::Cpus(cpus),
            // A lock that keeps order is fast until a holder is preempted, and slow from then on.
            rounds: Rounds::Stretched(2),
            ..race(rows(workload, shape, &all, &ours))
        });
    }
    races
}

/// Workloads in which threads wait for each other. Each row is against the peers that sleep, and
/// where two threads take turns there is another against usync, which spins.
#[rustfmt::skip]
fn hand_offs() -> Vec<Race> {
    let sleeping = |workload: &str, shape, mut field: Vec<Contender>, ours: &[(&str, Target)]| {
        field.retain(|contender| !contender.name.starts_with("usync"));
        rows(workload, shape, &field, ours)
    };
    let in_turn = |workload: &str, field: Vec<Contender>, ours: &[&'static str]| {
        let each = |times| ours.iter().map(|&name| (name, Times(times))).collect::<Vec<_>>();
        let usync = named(&field, &["proberen", "usync"]);
        let mut all = sleeping(workload, TWO, field, &each(5.0));
        all.extend(rows(&format!("{workload}-usync"), TWO, &usync, &each(1.0)));
        all
    };
    let all = [
        in_turn("ping-pong", semaphores::ping_pong(), &["Semaphore"]),
        in_turn("turns", turns::all(), &["Region", "EventCount"]),
        in_turn("barrier", barriers::all(), &["Barrier"]),
        sleeping("semaphore-buffer", EIGHT, semaphores::buffers(), &[("Semaphore", Times(1.2))]),
        sleeping("monitor-buffer", EIGHT, buffers::all(),
            &[("Monitor/mesa", Times(1.5)), ("Region", Times(1.5)), ("Condvar", Unset)]),
        sleeping("monitor-buffer", TWO, buffers::all(), &[("Monitor/hoare", Unset)]),
        sleeping("permits", MIXED, semaphores::permits(), &[("Semaphore", Unset), ("Pool", Unset)]),
        rows("turns", SIXTY_FOUR, &turns::all(), &[("Region", Times(4.0)), ("EventCount", Times(4.0))]),
        rows("barrier", EIGHT, &named(&barriers::all(), &["proberen", "std"]), &[("Barrier", Times(1.0))]),
    ];
    all.into_iter().map(race).collect()
}

fn rwlock() -> Vec<Race> {
    let shapes = [ALONE, TWO, EIGHT]
        .map(|shape| [0, 1, 10, 50].map(|writes| shape.work(1, 0).writes(writes)));
    vec![grid(
        "rwlock",
        &rwlocks::general(),
        "RwLock",
        shapes.concat(),
        1.0,
    )]
}

fn read_mostly() -> Vec<Race> {
    let against = |workload: &str, shape: Shape, field: &[Contender], peer: &str, times: f64| {
        let field = named(field, &["proberen", peer]);
        rows(
            workload,
            shape,
            &field,
            &[("ReadMostlyRwLock", Times(times))],
        )
    };
    let (rare, common) = (rwlocks::read_mostly(), rwlocks::all());
    let races = [TWO, EIGHT].map(|shape| shape.work(1, 0)).map(|shape| {
        let rarely = [
            against("read-mostly", shape.writes(1), &rare, "parking_lot", 4.0),
            against(
                "read-mostly-sharded",
                shape.writes(1),
                &rare,
                "crossbeam",
                1.2,
            ),
        ];
        [
            rarely.into_iter().flatten().collect(),
            against(
                "read-often-written",
                shape.writes(10),
                &common,
                "parking_lot",
                0.7,
            ),
        ]
    });
    races.into_iter().flatten().map(race).collect()
}

fn tasks() -> Vec<Race> {
    let of = |workload, shape, field: Vec<Contender>, least: f64| {
        let ours = field.iter().filter_map(Contender::own_name);
        let ours: Vec<_> = ours.map(|name| (name, Times(least))).collect();
        race(rows(workload, shape, &field, &ours))
    };
    let mut races = Vec::new();
    for shape in [1, 8, 200].map(|tasks| Shape::threads(tasks).work(1, 0)) {
        let shapes = [shape, shape, shape.writes(10)];
        let fields = shapes.into_iter().zip(futures::take_and_release());
        races.extend(fields.map(|(shape, field)| of("async", shape, field, 1.4)));
    }
    let (shape, field) = (
        Shape::threads(200).permits(4),
        Program::PermitsYield.field(),
    );
    races.push(of("async-yielding", shape, field, 0.75));
    races
}

fn layers() -> Vec<Race> {
    let of = |workload, shape, field: Vec<Contender>| {
        let ours = field[0].own_name().expect("ours comes first");
        race(rows(workload, shape, &field, &[(ours, Times(0.9))]))
    };
    let queue = Program::TaskQueue.typical_shape();
    vec![
        of("layers/members", Shape::threads(1), layers::members()),
        of("layers/members", TWO, layers::members()),
        of("layers/groups", Shape::threads(1), layers::groups()),
        of("layers/cells", ALONE, layers::cells()),
        of("layers/cells", ALONE.work(1000, 0), layers::cells()),
        of("layers/queue-1", queue.workers(1), layers::monitors()),
        of("layers/queue-2", queue.workers(2), layers::monitors()),
    ]
}

/// The cost of an operation may double from 100 waiters to 1,000, so the rate may halve.
fn waiters() -> Vec<Race> {
    let [few, many] = queues::LENGTHS;
    let against_itself = |contender: Contender| {
        let row = Row {
            name: format!(
                "waiters/{}/{}",
                many.label(),
                contender.own_name().unwrap_or(contender.name)
            ),
            workload: "waiters".into(),
            ours: (contender, many),
            peers: vec![(contender, few)],
            target: if contender.is_ours() {
                Times(0.5)
            } else {
                Unset
            },
        };
        // The warm-up must be long enough for a thousand threads to get in line.
        Race {
            rounds: Rounds::Stretched(2),
            ..race(vec![row])
        }
    };
    queues::all().into_iter().map(against_itself).collect()
}
