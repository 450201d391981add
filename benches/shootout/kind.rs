//! The workloads: who runs each, in what shape, and against whom.

use clap::ValueEnum;
use workloads::contenders::{barriers, buffers, futures, locks, rwlocks, semaphores, turns};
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

/// A workload. They run in this order.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Kind {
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
    pub fn name(self) -> String {
        support::name_of(&self)
    }

    pub fn program(self) -> Option<Program> {
        let flat_out = Group::ALL.into_iter().flat_map(Group::flat_out);
        let (mut all, name) = (flat_out.copied().chain(Program::PACED), self.name());
        all.find(|program| program.name() == name)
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
        self == Self::Paced
    }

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
            _ => self.program().expect("the rest are programs").field(),
        }
    }

    /// Whether the ratios may refer to this contender. They do to the best that may.
    pub fn is_reference(self, contender: &Contender) -> bool {
        match self.part() {
            Part::Programs => programs::is_reference(contender),
            _ if self == Self::Lock => contender.name == locks::baseline().name,
            _ => !contender.is_ours(),
        }
    }

    /// Where only certain peers can be the reference, they run even if `--locks` leaves them out.
    pub fn always_runs(self, contender: &Contender) -> bool {
        (self == Self::Lock || self.part() == Part::Programs) && self.is_reference(contender)
    }

    /// What the workload counts.
    pub fn operations(self) -> &'static str {
        match self {
            Self::Workers | Self::Crowd | Self::Pipeline | Self::TaskQueue => "jobs",
            Self::Call => "calls",
            Self::ForkJoin => "steps",
            Self::PingPong => "round trips",
            Self::OneSlot | Self::Paced | Self::SemaphoreBuffer | Self::MonitorBuffer => "items",
            Self::Turns => "turns",
            Self::Barrier => "meetings",
            _ => "operations",
        }
    }

    pub fn thread_counts(self, asked: &[usize]) -> Vec<usize> {
        let cpus = cpus().max(2);
        // A buffer needs a producer and a consumer, and a program its two sides.
        let two_or_more = || asked.iter().map(|&n| n.max(2)).collect();
        match (self, self.program(), asked) {
            (Self::PingPong | Self::Call, ..) => vec![2],
            (_, Some(program), []) => vec![program.typical_shape().threads],
            (Self::Lock, _, []) => vec![1, cpus, 4 * cpus],
            (Self::Rwlock | Self::Permits | Self::SemaphoreBuffer, _, []) => vec![8],
            (Self::MonitorBuffer | Self::Barrier, _, []) => vec![2, 8],
            (Self::ReadMostly, _, []) => vec![cpus],
            (Self::AsyncLock, _, []) => vec![1, 8, 200],
            (Self::AsyncPermits, _, []) => vec![200],
            (Self::Turns, _, []) => vec![2, 64],
            (Self::SemaphoreBuffer | Self::MonitorBuffer, ..) | (_, Some(_), _) => two_or_more(),
            _ => asked.into(),
        }
    }

    /// A service has a shape for each runtime, and any other workload has one.
    pub fn shapes(self, threads: usize, options: &Options) -> Vec<Shape> {
        let shape = self.shape(threads, options);
        match self.group() {
            Some(Group::Services) => Group::RUNTIMES.map(|workers| shape.workers(workers)).into(),
            _ => vec![shape],
        }
    }

    fn shape(self, threads: usize, options: &Options) -> Shape {
        let shape = Shape::threads(threads);
        match (self, self.program()) {
            (_, Some(program)) => Shape {
                threads,
                ..program.typical_shape()
            },
            (Self::Lock | Self::Permits | Self::AsyncLock, _) => {
                shape.work(options.inside, options.outside)
            }
            (Self::AsyncPermits, _) => shape.permits(4),
            (Self::ReadMostly, _) => shape.work(options.inside, options.outside).writes(1),
            (Self::Rwlock, _) => shape
                .work(options.inside, options.outside)
                .writes(options.writes),
            _ => shape,
        }
    }
}
