//! One lock, entered in every workload that it can run.

use crate::lock::{RwLock, SeatedLock};
use crate::programs::locking::maps::{Ordered, Scans, Shard, Shards};
use crate::programs::locking::mutexes::{Deadlines, Heap, Log, Sleeper};
use crate::programs::{Program, locking};
use crate::race::Contender;
use crate::{exclusion, readers};

/// A workload that needs nothing but a mutex, or nothing but a readers-writers lock.
#[derive(Clone, Copy, PartialEq)]
pub enum Discipline {
    /// The tight loop at a mutex.
    Lock,
    /// The tight loops at a readers-writers lock.
    RwLock,
    ReadMostly,
    Program(Program),
}

/// A lock's contender in each workload. [`mutex!`](crate::mutex) and [`rwlock!`](crate::rwlock) make one.
#[derive(Clone)]
pub struct Entrant(Vec<(Discipline, Contender)>);

/// Enters a mutex under a name, as in `mutex!("MyLock", MyLock<_>)`. The type is a
/// [`Lock`](crate::lock::Lock) or a [`SeatedLock`], with `_` for its data.
#[macro_export]
macro_rules! mutex {
    ($name:expr, $lock:ty) => {
        $crate::entrant::Entrant::mutex::<$lock, $lock, $lock>($name)
    };
}

/// Enters a readers-writers lock under a name, as in `rwlock!("MyRwLock", MyRwLock<_>)`. The type is a
/// [`RwLock`], with `_` for its data.
#[macro_export]
macro_rules! rwlock {
    ($name:expr, $lock:ty) => {
        $crate::entrant::Entrant::rwlock::<$lock, $lock, $lock>($name)
    };
}

impl Entrant {
    /// The types are one mutex, around the data of each workload.
    #[doc(hidden)]
    pub fn mutex<Bare, OfHeap, OfCount>(name: &'static str) -> Self
    where
        Bare: SeatedLock<Data = ()>,
        OfHeap: SeatedLock<Data = Deadlines>,
        OfCount: SeatedLock<Data = u64>,
    {
        let program = Discipline::Program;
        let entrant = Self(vec![
            (Discipline::Lock, exclusion::entry::<Bare>(name)),
            (program(Program::Counter), exclusion::entry::<Bare>(name)),
            (program(Program::Heap), locking::entry::<Heap<OfHeap>>(name)),
            (program(Program::Log), locking::entry::<Log<OfCount>>(name)),
            (
                program(Program::Sleeper),
                locking::entry::<Sleeper<OfCount>>(name),
            ),
        ]);
        entrant.map(|contender| contender.seats(Bare::SEATS))
    }

    /// The types are one readers-writers lock, around the data of each workload.
    #[doc(hidden)]
    pub fn rwlock<Bare, OfShard, OfOrdered>(name: &'static str) -> Self
    where
        Bare: RwLock<Data = ()>,
        OfShard: RwLock<Data = Shard>,
        OfOrdered: RwLock<Data = Ordered>,
    {
        let program = Discipline::Program;
        Self(vec![
            (Discipline::RwLock, readers::entry::<Bare>(name)),
            (
                Discipline::ReadMostly,
                readers::rarely_written::<Bare>(name),
            ),
            (program(Program::Cache), readers::entry::<Bare>(name)),
            (
                program(Program::Shards),
                locking::entry::<Shards<OfShard>>(name),
            ),
            (
                program(Program::Scans),
                locking::entry::<Scans<OfOrdered>>(name),
            ),
        ])
    }

    /// Marks a lock that serves in order and never yields. It sits out where there are more threads
    /// than CPUs, since each of its hand-offs would take time slices.
    #[must_use]
    pub fn needs_own_cpu(self) -> Self {
        self.map(Contender::needs_own_cpu)
    }

    /// Lets `larger`, the same lock with more seats, run where this one has too few.
    #[must_use]
    pub fn or_else(mut self, larger: &Self) -> Self {
        for ((_, contender), (_, larger)) in self.0.iter_mut().zip(&larger.0) {
            *contender = contender.or_else(*larger);
        }
        self
    }

    #[must_use]
    pub fn map(self, change: impl Fn(Contender) -> Contender) -> Self {
        Self(
            (self
                .0
                .into_iter()
                .map(|(it, contender)| (it, change(contender))))
            .collect(),
        )
    }

    /// Its contender in a workload, if it can run that.
    pub fn at(&self, discipline: Discipline) -> Option<Contender> {
        let found = self.0.iter().find(|(it, _)| *it == discipline);
        found.map(|&(_, contender)| contender)
    }

    /// Its contender in the tight loop of its kind. That guards no real data, so a broken lock is safe there.
    pub fn in_loop(&self) -> Contender {
        self.0[0].1
    }
}

/// The contenders of those `entrants` that can run a workload.
pub fn field(entrants: &[Entrant], discipline: Discipline) -> Vec<Contender> {
    (entrants.iter().filter_map(|entrant| entrant.at(discipline))).collect()
}
