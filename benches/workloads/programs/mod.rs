//! Whole programs: the shapes in which people use locks, with work between the calls.
//!
//! Each is written once. Those that wait for conditions run on any [`state::State`].

mod call;
mod fork_join;
pub mod holding;
pub mod locking;
mod paced;
mod queues;
pub mod state;
pub mod task_queue;

use std::sync::LazyLock;

use clap::ValueEnum;
use support::name_of;

use super::contenders::condvars::{ParkingLot, Proberen, Std, Usync};
use super::contenders::{entrants, futures, named, semaphores};
use super::entrant::{self, Discipline};
use super::race::{Contender, Shape};
use holding::{AcrossRequest, AcrossYield};
use state::{Condvars, Mesa, Regions};

/// Units of work in about a microsecond.
const MICRO: u32 = 1000;

/// The crates whose better figure a program's ratio refers to. The others are only shown.
pub fn is_reference(contender: &Contender) -> bool {
    let crates = ["std::", "parking_lot::", "tokio::", "async_lock::"];
    crates.iter().any(|name| contender.name.starts_with(name))
}

/// Enters a program through the function `$entry`, on each way of waiting for a condition.
macro_rules! on_every_state {
    ($($entry:ident)::+) => {
        vec![
            $($entry)::+::<Condvars<Proberen>>("proberen::Condvar"),
            $($entry)::+::<Mesa>("proberen::Monitor"),
            $($entry)::+::<Regions>("proberen::Region"),
            $($entry)::+::<Condvars<Std>>("std::Condvar"),
            $($entry)::+::<Condvars<ParkingLot>>("parking_lot::Condvar"),
            $($entry)::+::<Condvars<Usync>>("usync::Condvar"),
        ]
    };
}

/// Programs of one kind, which have a mean of their own.
#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    /// Threads wait for each other's work.
    Waiting,
    /// Threads only take locks.
    Locking,
    /// Tasks on tokio.
    Services,
}

impl Group {
    pub const ALL: [Self; 3] = [Self::Waiting, Self::Locking, Self::Services];

    /// The workers of the runtimes on which every service runs.
    pub const RUNTIMES: [usize; 2] = [2, 1];

    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Locking => "locking",
            Self::Services => "services",
        }
    }

    /// Its programs that run as fast as they can, and are judged by their rate.
    pub fn flat_out(self) -> &'static [Program] {
        use Program::*;
        match self {
            Self::Waiting => &[Workers, Crowd, OneSlot, Call, ForkJoin, Pipeline, Limiter],
            Self::Locking => &[Counter, Cache, Shards, Scans, Heap, Log, Sleeper],
            Self::Services => &[
                PermitsYield,
                PermitsRequest,
                MutexYield,
                MutexRequest,
                RwlockYield,
                RwlockRequest,
                TaskQueue,
            ],
        }
    }
}

/// A whole program. The shootout runs them in this order, and its `--help` shows these lines.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Program {
    /// One thread submits jobs to a pool of workers
    Workers,
    /// The same with 100 workers, most of them idle
    Crowd,
    /// One producer, five consumers and one slot, with `notify_all`
    OneSlot,
    /// A client sends a request and waits for the reply
    Call,
    /// A coordinator starts its workers and waits for them
    ForkJoin,
    /// Jobs pass through four stages
    Pipeline,
    /// Twelve threads share three permits
    Limiter,
    /// A consumer waits for an item that comes every 50 µs
    Paced,
    /// The same with items that come at random
    PacedAtRandom,
    /// Threads update a counter between other work
    Counter,
    /// Threads read a cache, and now and then write it
    Cache,
    /// Threads read and write a hash map in 16 shards
    Shards,
    /// Threads scan ranges of an ordered map, and now and then write it
    Scans,
    /// Threads share a priority queue
    Heap,
    /// Threads make a `write` call under a mutex
    Log,
    /// The holder of a mutex now and then sleeps for 0.2 ms
    Sleeper,
    /// Tasks hold one of four permits across a yield
    PermitsYield,
    /// Tasks hold one of four permits across a request to another task
    PermitsRequest,
    /// Tasks hold a mutex across a yield
    MutexYield,
    /// Tasks hold a mutex across a request to another task
    MutexRequest,
    /// Tasks hold a readers-writers lock across a yield
    RwlockYield,
    /// Tasks hold a readers-writers lock across a request to another task
    RwlockRequest,
    /// One task hands jobs to 32 others through a queue
    TaskQueue,
}

impl Program {
    /// Those whose rate is set, and that are judged by their CPU time.
    pub const PACED: [Self; 2] = [Self::Paced, Self::PacedAtRandom];

    pub fn group(self) -> Group {
        let mut groups = Group::ALL.into_iter();
        let home = groups.find(|group| group.flat_out().contains(&self));
        home.unwrap_or(Group::Waiting)
    }

    pub fn name(self) -> &'static str {
        static NAMES: LazyLock<Vec<String>> =
            LazyLock::new(|| Program::value_variants().iter().map(name_of).collect());
        &NAMES[self as usize]
    }

    /// Those who always run it. Any other lock can run a locking program too.
    pub fn field(self) -> Vec<Contender> {
        let locks = |names: &[&str]| {
            named(
                &entrant::field(&entrants(), Discipline::Program(self)),
                names,
            )
        };
        let mutexes = ["proberen::Mutex", "std", "parking_lot::Mutex", "usync"];
        let rwlocks = ["proberen::RwLock", "std", "parking_lot", "usync"];
        let [steadily, at_random] = paced::semaphores();
        match self {
            Self::Workers => on_every_state!(queues::workers),
            Self::Crowd => named(
                &Self::Workers.field(),
                &["proberen::Region", "std", "parking_lot"],
            ),
            Self::OneSlot => on_every_state!(queues::one_slot),
            Self::Call => on_every_state!(call::entry),
            Self::ForkJoin => [on_every_state!(fork_join::entry), fork_join::barriers()].concat(),
            Self::Pipeline => on_every_state!(queues::pipeline),
            Self::Counter => locks(&mutexes),
            Self::Cache => locks(&rwlocks),
            Self::Limiter => semaphores::limiters(),
            Self::Paced => [on_every_state!(paced::steadily), vec![steadily]].concat(),
            Self::PacedAtRandom => [on_every_state!(paced::at_random), vec![at_random]].concat(),
            Self::Shards | Self::Scans => locks(&rwlocks[..3]),
            Self::Heap | Self::Log | Self::Sleeper => locks(&mutexes[..3]),
            Self::PermitsYield => futures::semaphores::<AcrossYield>(),
            Self::PermitsRequest => futures::semaphores::<AcrossRequest>(),
            Self::MutexYield => futures::mutexes::<AcrossYield>(),
            Self::MutexRequest => futures::mutexes::<AcrossRequest>(),
            Self::RwlockYield => futures::rwlocks::<AcrossYield>(),
            Self::RwlockRequest => futures::rwlocks::<AcrossRequest>(),
            Self::TaskQueue => task_queue::field(),
        }
    }

    /// The entry of `proberen::sync` in a locking program. It is not in the field, where it would
    /// count our locks twice.
    pub fn like_std(self) -> Option<Contender> {
        let locks = [
            crate::mutex!("proberen::sync::Mutex", proberen::sync::Mutex<_>),
            crate::rwlock!("proberen::sync::RwLock", proberen::sync::RwLock<_>),
        ];
        entrant::field(&locks, Discipline::Program(self)).pop()
    }

    /// The shape that stands for the program where there is time for only one.
    pub fn typical_shape(self) -> Shape {
        let shape = Shape::threads;
        let service = shape(200).work(100, 100);
        match self {
            Self::Workers => shape(5).work(10 * MICRO, 0),
            Self::Crowd => shape(101).work(2 * MICRO, 5 * MICRO),
            Self::OneSlot => shape(6),
            Self::Call => shape(2).work(2 * MICRO, 0),
            Self::ForkJoin => shape(5).work(20 * MICRO, 0),
            Self::Pipeline => shape(4).work(3 * MICRO, 0),
            Self::Counter => shape(8).work(100, 400),
            Self::Cache => shape(8).work(MICRO, 100).writes(5),
            Self::Limiter => shape(12).work(3 * MICRO, MICRO),
            Self::Paced | Self::PacedAtRandom => shape(2).work(0, 50 * MICRO),
            Self::Shards => shape(8).work(0, 100).writes(10),
            Self::Scans => shape(8).work(0, 100).writes(2),
            Self::Heap => shape(8).work(100, 100),
            Self::Log => shape(8).work(0, 500),
            Self::Sleeper => shape(8).work(100, 400),
            Self::PermitsYield | Self::PermitsRequest => service.permits(4),
            Self::MutexYield | Self::MutexRequest => service,
            Self::RwlockYield | Self::RwlockRequest => service.writes(10),
            Self::TaskQueue => shape(32).work(200, 0),
        }
    }

    /// Every shape in which the program is measured. A service runs them on each of the runtimes.
    pub fn shapes(self) -> Vec<Shape> {
        let typical = self.typical_shape();
        let with = |threads| Shape { threads, ..typical };
        match self {
            Self::Workers => [5, 17]
                .map(|threads| [2, 10, 100].map(|job| with(threads).work(job * MICRO, 0)))
                .concat(),
            // The consumers are mostly idle in the first, and have a full queue in the second.
            Self::Crowd => vec![typical, typical.work(10 * MICRO, 0)],
            Self::Call => [MICRO / 2, 2 * MICRO, 10 * MICRO]
                .map(|work| typical.work(work, 0))
                .into(),
            Self::Counter => [(20, 50), (100, 400), (1000, 1000)]
                .map(|(inside, outside)| typical.work(inside, outside))
                .into(),
            Self::Cache => [1, 5].map(|writes| typical.writes(writes)).into(),
            Self::Paced | Self::PacedAtRandom => [2, 4, 5]
                .map(|threads| [10, 50, 200, 2000].map(|gap| with(threads).work(0, gap * MICRO)))
                .concat(),
            Self::PermitsYield | Self::PermitsRequest => [20, 200]
                .map(|tasks| [1, 4, 16].map(|permits| with(tasks).permits(permits)))
                .concat(),
            Self::TaskQueue => [4, 32, 256].map(with).into(),
            _ => match self.group() {
                Group::Waiting => vec![typical],
                Group::Locking => [2, 8, 16].map(with).into(),
                Group::Services => [20, 200].map(with).into(),
            },
        }
    }
}
