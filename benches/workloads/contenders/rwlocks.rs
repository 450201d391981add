//! Readers-writers locks.

use crossbeam_utils::sync::ShardedLock;
use proberen::rwlock::{
    FifoRwLock, PhaseFairRwLock, ReadMostlyRwLock, ReaderFirstRwLock, RecursiveRwLock,
    WriterFirstRwLock,
};

use super::named;
use crate::entrant::{Discipline, Entrant, field};
use crate::race::Contender;
use crate::rwlock;

/// Every readers-writers lock in the shootout.
pub fn entrants() -> Vec<Entrant> {
    let others = vec![
        rwlock!("proberen::ReadMostlyRwLock", ReadMostlyRwLock<_>),
        rwlock!("proberen::RecursiveRwLock", RecursiveRwLock<_>),
        rwlock!("crossbeam::ShardedLock", ShardedLock<_>),
        rwlock!("proberen::ReaderFirstRwLock", ReaderFirstRwLock<_>),
        rwlock!("proberen::WriterFirstRwLock", WriterFirstRwLock<_>),
        rwlock!("proberen::PhaseFairRwLock", PhaseFairRwLock<_>),
        rwlock!("proberen::FifoRwLock", FifoRwLock<_>),
        rwlock!("spin::RwLock/yield", spin::rwlock::RwLock<_, spin::Yield>),
    ];
    [sleeping(), others].concat()
}

fn sleeping() -> Vec<Entrant> {
    vec![
        rwlock!("proberen::RwLock", proberen::RwLock<_>),
        rwlock!("std::RwLock", std::sync::RwLock<_>),
        rwlock!("parking_lot::RwLock", parking_lot::RwLock<_>),
        rwlock!("usync::RwLock", usync::RwLock<_>),
        rwlock!("async_lock::RwLock", async_lock::RwLock<_>),
    ]
}

pub fn all() -> Vec<Contender> {
    field(&entrants(), Discipline::RwLock)
}

/// Those that are made for rare writes, and two that are not.
pub fn read_mostly() -> Vec<Contender> {
    let names = [
        "proberen::ReadMostly",
        "proberen::RwLock",
        "parking_lot",
        "crossbeam",
    ];
    named(&field(&entrants(), Discipline::ReadMostly), &names)
}

/// The general-purpose ones that sleep.
pub fn general() -> Vec<Contender> {
    field(&sleeping(), Discipline::RwLock)
}
