//! Mutual exclusion.

use std::cell::RefCell;

use proberen::software;
use proberen::spin::{AndersonLock, ClhLock, McsLock, SwapLock, TasLock, TicketLock};
use spin::mutex::{SpinMutex, TicketMutex};

use super::named;
use crate::entrant::{Discipline, Entrant, field};
use crate::exclusion::{self, entry};
use crate::race::Contender;
use crate::{mutex, permits};

/// Every mutex in the shootout.
pub fn entrants() -> Vec<Entrant> {
    let others = vec![
        mutex!(
            "proberen::ReentrantMutex",
            proberen::ReentrantMutex<RefCell<_>>
        ),
        mutex!("proberen::Monitor", proberen::Monitor<_>),
        mutex!("proberen::Region", proberen::Region<_>),
        mutex!("proberen::FairMutex", proberen::FairMutex<_>),
        mutex!("parking_lot::FairMutex", parking_lot::FairMutex<_>),
    ];
    [general(), others, spinning(), software()].concat()
}

/// The general-purpose locks that sleep.
fn general() -> Vec<Entrant> {
    vec![
        mutex!("proberen::Mutex", proberen::Mutex<_>),
        mutex!("std::Mutex", std::sync::Mutex<_>),
        mutex!("parking_lot::Mutex", parking_lot::Mutex<_>),
        mutex!("usync::Mutex", usync::Mutex<_>),
        mutex!("async_lock::Mutex", async_lock::Mutex<_>),
    ]
}

/// The peers' locks spin by default, and their docs advise yielding where there is a scheduler, so
/// they run both ways.
fn spinning() -> Vec<Entrant> {
    vec![
        mutex!("proberen::TasLock", TasLock<_>),
        mutex!("proberen::SwapLock", SwapLock<_>),
        mutex!("proberen::TicketLock", TicketLock<_>),
        mutex!("proberen::McsLock", McsLock<_>),
        mutex!("proberen::ClhLock", ClhLock<_>),
        mutex!("proberen::AndersonLock", AndersonLock<_>),
        mutex!("spin::SpinMutex", SpinMutex<_>),
        mutex!("spin::SpinMutex/yield", SpinMutex<_, spin::Yield>),
        mutex!("spin::TicketMutex", TicketMutex<_>).needs_own_cpu(),
        mutex!("spin::TicketMutex/yield", TicketMutex<_, spin::Yield>),
        mutex!("mcslock::Mutex", mcslock::raw::spins::Mutex<_>).needs_own_cpu(),
        mutex!("mcslock::Mutex/yield", mcslock::raw::yields::Mutex<_>),
    ]
}

/// Calls `$each!` with the software locks for any number of threads.
macro_rules! with_n_thread_locks {
    ($each:ident) => {
        $each!(
            Filter,
            Dijkstra,
            Knuth,
            EisenbergMcGuire,
            Burns,
            Szymanski,
            Bakery,
            BlackWhiteBakery,
            LamportFast,
            Tournament
        )
    };
}

/// An n-thread lock pays for empty seats too, so it gets the fewest of 2, 8 and 64 that will do.
fn software() -> Vec<Entrant> {
    macro_rules! in_three_sizes {
        ($($lock:ident),*) => {
            vec![$(
                mutex!(concat!("proberen::", stringify!($lock)), software::$lock<_, 2>)
                    .or_else(&mutex!("", software::$lock<_, 8>))
                    .or_else(&mutex!("", software::$lock<_, 64>))
            ),*]
        };
    }
    let two_seats = vec![
        mutex!("proberen::Dekker", software::Dekker<_>),
        mutex!("proberen::Peterson", software::Peterson<_>),
    ];
    [two_seats, with_n_thread_locks!(in_three_sizes)].concat()
}

/// Every lock in the tight loop, with a semaphore of one permit.
pub fn all() -> Vec<Contender> {
    let mut all = field(&entrants(), Discipline::Lock);
    all.push(permits::as_lock::<proberen::Semaphore>(
        "proberen::Semaphore",
    ));
    all
}

/// The general-purpose locks that sleep.
pub fn mutexes() -> Vec<Contender> {
    field(&general(), Discipline::Lock)
}

pub fn spinlocks() -> Vec<Contender> {
    field(&spinning(), Discipline::Lock)
}

pub fn software_locks() -> Vec<Contender> {
    field(&software(), Discipline::Lock)
}

/// The lock that the others are measured against.
pub const BASELINE: &str = "parking_lot::Mutex";

pub fn baseline() -> Contender {
    one(BASELINE)
}

/// The lock with this name, in the tight loop.
pub fn one(name: &str) -> Contender {
    named(&all(), &[name])[0]
}

/// The n-thread software locks, with exactly `N` seats.
pub fn with_seats<const N: usize>() -> Vec<Contender> {
    macro_rules! entries {
        ($($lock:ident),*) => {
            vec![$(entry::<software::$lock<(), N>>(concat!("proberen::", stringify!($lock)))),*]
        };
    }
    with_n_thread_locks!(entries)
}

/// The locks that sleep, each behind a greedy holder.
pub fn greedy() -> Vec<Contender> {
    vec![
        exclusion::greedy::<proberen::Mutex<()>>("proberen::Mutex"),
        exclusion::greedy::<std::sync::Mutex<()>>("std::Mutex"),
        exclusion::greedy::<parking_lot::Mutex<()>>("parking_lot::Mutex"),
    ]
}
