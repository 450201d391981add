//! The workloads: who runs each, in what shape, and against whom.

use std::collections::BTreeSet;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use workloads::contenders::{barriers, buffers, futures, locks, rwlocks, semaphores, turns};
use workloads::entrant::Discipline;
use workloads::os::cpus;
use workloads::programs::{self, Group, Program};
use workloads::race::{Contender, Shape};

use crate::options::Options;

/// A group of workloads that share a heading and columns.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Part {
    /// The whole programs, in all three groups
    Programs,
    /// The tight loops, from `lock` to `barrier`
    Loops,
    /// The workloads for tasks, whose names start with `async`
    Async,
}

/// A workload. They run in the order of [`Kind::all`].
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Kind {
    #[value(skip)]
    Program(Program),
    /// Threads compete for one lock
    Lock,
    /// Threads read and write under one readers-writers lock
    Rwlock,
    /// Threads read under a readers-writers lock, and write once in 100,000 times
    ReadMostly,
    /// Threads share two permits
    Permits,
    /// Two threads wake each other through two semaphores
    PingPong,
    /// A buffer of 16 built on semaphores; half the threads produce
    SemaphoreBuffer,
    /// The same buffer built on conditions
    MonitorBuffer,
    /// Threads take turns in a ring
    Turns,
    /// Threads meet at a barrier
    Barrier,
    /// Tasks on tokio compete for one mutex
    AsyncLock,
    /// Tasks on tokio share four permits, and hold each across a yield
    AsyncPermits,
}

impl Part {
    pub fn name(self) -> String {
        support::name_of(&self)
    }
}

impl Kind {
    /// The programs, and then the loops. Of the paced programs, only one is raced here.
    pub fn all() -> impl Iterator<Item = Self> {
        let programs = Program::value_variants().iter().copied();
        let raced = programs.filter(|&program| program != Program::PacedAtRandom);
        let loops = Self::value_variants().iter().copied();
        raced.map(Self::Program).chain(loops)
    }

    /// Its name and its line in `--help`.
    pub fn value(self) -> PossibleValue {
        let value = match self {
            Self::Program(program) => program.to_possible_value(),
            _ => self.to_possible_value(),
        };
        value.expect("every workload has a name")
    }

    pub fn name(self) -> String {
        self.value().get_name().into()
    }

    pub fn program(self) -> Option<Program> {
        match self {
            Self::Program(program) => Some(program),
            _ => None,
        }
    }

    pub fn group(self) -> Option<Group> {
        self.program().map(Program::group)
    }

    pub fn runs_tasks(self) -> bool {
        self.part() == Part::Async || self.group() == Some(Group::Services)
    }

    pub fn part(self) -> Part {
        match self.program() {
            Some(_) => Part::Programs,
            None if matches!(self, Self::AsyncLock | Self::AsyncPermits) => Part::Async,
            None => Part::Loops,
        }
    }

    /// Whether its rate is set, so that only its CPU time tells the contenders apart.
    pub fn is_paced(self) -> bool {
        self == Self::Program(Program::Paced)
    }

    /// What it is to a lock, if any mutex or any readers-writers lock can run it.
    pub fn discipline(self) -> Option<Discipline> {
        match self {
            Self::Lock => Some(Discipline::Lock),
            Self::Rwlock => Some(Discipline::RwLock),
            Self::ReadMostly => Some(Discipline::ReadMostly),
            _ => self.program().map(Discipline::Program),
        }
    }

    /// Those who run it unless `--locks` picks others.
    pub fn field(self) -> Vec<Contender> {
        match self {
            Self::Lock => locks::all(),
            Self::Rwlock => rwlocks::all(),
            Self::ReadMostly => rwlocks::read_mostly(),
            Self::AsyncLock => {
                let [mutexes, ..] = futures::take_and_release();
                mutexes
            }
            Self::AsyncPermits => Program::PermitsYield.field(),
            Self::Permits => semaphores::permits(),
            Self::PingPong => semaphores::ping_pong(),
            Self::SemaphoreBuffer => semaphores::buffers(),
            Self::MonitorBuffer => buffers::all(),
            Self::Turns => turns::all(),
            Self::Barrier => barriers::all(),
            Self::Program(program) => program.field(),
        }
    }

    /// Whether the ratios may refer to this contender. They do to the best that may.
    pub fn is_reference(self, contender: &Contender) -> bool {
        match self.part() {
            _ if contender.is_guest => false,
            Part::Programs => programs::is_reference(contender),
            _ if self == Self::Lock => contender.name == locks::BASELINE,
            _ => !contender.is_ours(),
        }
    }

    /// Where only certain peers can be the reference, they run even if `--locks` leaves them out.
    pub fn always_runs(self, contender: &Contender) -> bool {
        (self == Self::Lock || self.part() == Part::Programs) && self.is_reference(contender)
    }

    /// What the workload counts.
    pub fn operations(self) -> &'static str {
        use Program::*;
        match self {
            Self::Program(Workers | Crowd | Pipeline | TaskQueue) => "jobs",
            Self::Program(Call) => "calls",
            Self::Program(ForkJoin) => "steps",
            Self::PingPong => "round trips",
            Self::Program(OneSlot | Paced) | Self::SemaphoreBuffer | Self::MonitorBuffer => "items",
            Self::Turns => "turns",
            Self::Barrier => "meetings",
            _ => "operations",
        }
    }

    pub fn thread_counts(self, asked: &[usize]) -> Vec<usize> {
        let cpus = cpus().max(2);
        // A buffer needs a producer and a consumer, and a program its two sides.
        let two_or_more = || asked.iter().map(|&n| n.max(2)).collect();
        match (self, asked) {
            (Self::PingPong | Self::Program(Program::Call), _) => vec![2],
            (Self::Program(program), []) => vec![program.typical_shape().threads],
            (Self::Lock, []) => vec![1, cpus, 4 * cpus],
            (Self::Rwlock | Self::Permits | Self::SemaphoreBuffer, []) => vec![8],
            (Self::MonitorBuffer | Self::Barrier, []) => vec![2, 8],
            (Self::ReadMostly, []) => vec![cpus],
            (Self::AsyncLock, []) => vec![1, 8, 200],
            (Self::AsyncPermits, []) => vec![200],
            (Self::Turns, []) => vec![2, 64],
            (Self::SemaphoreBuffer | Self::MonitorBuffer | Self::Program(_), _) => two_or_more(),
            _ => asked.into(),
        }
    }

    /// A service has a shape for each runtime, and any other workload one for each amount of work.
    pub fn shapes(self, threads: usize, options: &Options) -> Vec<Shape> {
        let usual = Shape {
            is_pinned: options.pin,
            ..self.usual_shape(threads, options)
        };
        if self.group() == Some(Group::Services) {
            return Group::RUNTIMES.map(|workers| usual.workers(workers)).into();
        }
        // The overview keeps the programs as they are published.
        let is_adjustable = match self.group() {
            Some(group) => group == Group::Locking && !options.workloads.is_empty(),
            None => true,
        };
        // A workload with no such work does not read it.
        let amounts =
            |asked: &[u32], usual: u32| match is_adjustable && usual > 0 && !asked.is_empty() {
                true => BTreeSet::from_iter(asked.iter().copied()),
                false => BTreeSet::from([usual]),
            };
        let mut shapes = Vec::new();
        for inside in amounts(&options.inside, usual.inside) {
            for outside in amounts(&options.outside, usual.outside) {
                shapes.push(usual.work(inside, outside));
            }
        }
        shapes
    }

    fn usual_shape(self, threads: usize, options: &Options) -> Shape {
        let shape = Shape::threads(threads);
        let working = shape.work(20, 50);
        match self {
            Self::Program(program) => Shape {
                threads,
                ..program.typical_shape()
            },
            Self::Lock | Self::Permits | Self::AsyncLock => working,
            Self::AsyncPermits => shape.permits(4),
            Self::ReadMostly => working.writes(1),
            Self::Rwlock => working.writes(options.writes),
            _ => shape,
        }
    }
}
