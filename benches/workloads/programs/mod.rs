//! Whole programs: the shapes in which people use locks, with work between the calls.
//!
//! Each is written once. Those that wait for conditions run on any [`state::State`].

mod call;
mod fork_join;
mod paced;
mod queues;
pub mod state;

use super::contenders::condvars::{ParkingLot, Proberen, Std, Usync};
use super::contenders::{locks, named, rwlocks, semaphores};
use super::race::{Contender, Shape};
use state::{Condvars, Mesa, Regions};

/// Units of work in about a microsecond.
const MICRO: u32 = 1000;

/// The crates whose better figure a program's ratio refers to. The others are only shown.
pub fn is_reference(contender: &Contender) -> bool {
    (["std::", "parking_lot::"].iter()).any(|name| contender.name.starts_with(name))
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

#[derive(Clone, Copy, PartialEq)]
pub enum Program {
    Workers,
    OneSlot,
    Call,
    ForkJoin,
    Pipeline,
    Counter,
    Cache,
    Limiter,
    Paced,
    PacedAtRandom,
}

impl Program {
    /// Those that run as fast as they can, and are judged by their rate.
    pub const FLAT_OUT: [Self; 8] = [
        Self::Workers,
        Self::OneSlot,
        Self::Call,
        Self::ForkJoin,
        Self::Pipeline,
        Self::Counter,
        Self::Cache,
        Self::Limiter,
    ];

    /// Those whose rate is set, and that are judged by their CPU time.
    pub const PACED: [Self; 2] = [Self::Paced, Self::PacedAtRandom];

    pub fn name(self) -> &'static str {
        match self {
            Self::Workers => "workers",
            Self::OneSlot => "one-slot",
            Self::Call => "call",
            Self::ForkJoin => "fork-join",
            Self::Pipeline => "pipeline",
            Self::Counter => "counter",
            Self::Cache => "cache",
            Self::Limiter => "limiter",
            Self::Paced => "paced",
            Self::PacedAtRandom => "paced-at-random",
        }
    }

    pub fn field(self) -> Vec<Contender> {
        const CRATES: [&str; 4] = ["proberen", "std", "parking_lot", "usync"];
        match self {
            Self::Workers => on_every_state!(queues::workers),
            Self::OneSlot => on_every_state!(queues::one_slot),
            Self::Call => on_every_state!(call::entry),
            Self::ForkJoin => [on_every_state!(fork_join::entry), fork_join::barriers()].concat(),
            Self::Pipeline => on_every_state!(queues::pipeline),
            Self::Counter => named(&locks::mutexes(), &CRATES),
            Self::Cache => named(&rwlocks::general(), &CRATES),
            Self::Limiter => semaphores::limiters(),
            Self::Paced => on_every_state!(paced::steadily),
            Self::PacedAtRandom => on_every_state!(paced::at_random),
        }
    }

    /// The shape that stands for the program where there is time for only one.
    pub fn typical_shape(self) -> Shape {
        let shape = Shape::threads;
        match self {
            Self::Workers => shape(5).work(10 * MICRO, 0),
            Self::OneSlot => shape(6),
            Self::Call => shape(2).work(2 * MICRO, 0),
            Self::ForkJoin => shape(5).work(20 * MICRO, 0),
            Self::Pipeline => shape(4).work(3 * MICRO, 0),
            Self::Counter => shape(8).work(100, 400),
            Self::Cache => shape(8).work(MICRO, 100).writes(5),
            Self::Limiter => shape(12).work(3 * MICRO, MICRO),
            Self::Paced | Self::PacedAtRandom => shape(2).work(0, 50 * MICRO),
        }
    }

    /// Every shape in which the program is measured.
    pub fn shapes(self) -> Vec<Shape> {
        let typical = self.typical_shape();
        let with = |threads| Shape { threads, ..typical };
        match self {
            Self::Workers => [5, 17]
                .map(|threads| [2, 10, 100].map(|job| with(threads).work(job * MICRO, 0)))
                .concat(),
            Self::Call => [MICRO / 2, 2 * MICRO, 10 * MICRO]
                .map(|work| typical.work(work, 0))
                .into(),
            Self::Counter => [(20, 50), (100, 400), (1000, 1000)]
                .map(|(inside, outside)| typical.work(inside, outside))
                .into(),
            Self::Cache => [1, 5].map(|writes| typical.writes(writes)).into(),
            Self::Paced | Self::PacedAtRandom => [2, 5]
                .map(|threads| [10, 50, 200, 2000].map(|gap| with(threads).work(0, gap * MICRO)))
                .concat(),
            _ => vec![typical],
        }
    }
}
