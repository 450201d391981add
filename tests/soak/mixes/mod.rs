//! The mixes. In each, every blocking call is sure to be satisfied if the primitive is right.
//!
//! A thread that gives up often leaves for good. It must then have passed on whatever it was woken
//! for, or the threads behind it never finish.

mod aborts;
mod buffers;
mod deadlock;
mod events;
mod layers;
mod locks;
mod permits;
mod recursive;
mod rendezvous;
mod task_types;
mod tasks;
mod upgrades;

use std::fmt::Debug;

use fastrand::Rng;
use proberen::rwlock::{Fifo, PhaseFair, RawRwLock, RawStrictRwLock, ReaderFirst, WriterFirst};
use proberen::software::algorithm;
use proberen::spin;

use crate::player::Player;

/// A fresh primitive and what a few steps of each thread do to it.
pub trait Episode: Debug + Send + Sync {
    fn new(threads: usize, rng: &mut Rng) -> Self
    where
        Self: Sized;

    fn play(&self, player: &mut Player<'_>);

    /// Asserts, once every thread has finished, that the books balance and the primitive is idle.
    fn check(&mut self);
}

pub struct Mix {
    pub name: &'static str,
    pub most_threads: usize,
    pub episode: fn(usize, &mut Rng) -> Box<dyn Episode>,
}

fn mix<E: Episode + 'static>(name: &'static str, most_threads: usize) -> Mix {
    Mix {
        name,
        most_threads,
        episode: |threads, rng| Box::new(E::new(threads, rng)),
    }
}

pub fn all() -> Vec<Mix> {
    use locks::{ReadersWriters, SEATS, Seated, Spinning};
    vec![
        mix::<locks::Exclusive<proberen::RawMutex>>("mutex", 256),
        mix::<locks::Exclusive<proberen::mutex::RawFairMutex>>("fair_mutex", 256),
        mix::<locks::Reentrant>("reentrant_mutex", 256),
        mix::<buffers::WithCondvar>("condvar", 256),
        mix::<ReadersWriters<RawRwLock>>("rwlock", 256),
        mix::<ReadersWriters<RawStrictRwLock<ReaderFirst>>>("rwlock_reader_first", 256),
        mix::<ReadersWriters<RawStrictRwLock<WriterFirst>>>("rwlock_writer_first", 256),
        mix::<ReadersWriters<RawStrictRwLock<PhaseFair>>>("rwlock_phase_fair", 256),
        mix::<ReadersWriters<RawStrictRwLock<Fifo>>>("rwlock_fifo", 256),
        mix::<ReadersWriters<proberen::rwlock::RawRwLockRecursive>>("rwlock_recursive", 256),
        mix::<recursive::MixedReads>("rwlock_mixed_reads", 256),
        mix::<upgrades::Upgrading>("rwlock_upgrades", 256),
        mix::<upgrades::Biased>("rwlock_read_mostly", 256),
        mix::<upgrades::Initializing>("once", 256),
        mix::<tasks::Leasing>("tasks_pool", 256),
        mix::<tasks::Turns>("tasks_region", 256),
        mix::<tasks::Meeting>("tasks_events", 256),
        mix::<task_types::Locking>("task_locks", 256),
        mix::<task_types::Closing>("task_semaphore", 256),
        mix::<task_types::Relay>("task_notify", 256),
        mix::<layers::Seating>("task_condvar_and_cell", 256),
        mix::<layers::Grouping>("wait_group", 256),
        mix::<layers::LikeStd>("like_std", 256),
        mix::<tasks::Sharing>("tasks_region_guards", 256),
        mix::<tasks::Family>("tasks_token_tree", 256),
        mix::<aborts::Spawning>("tasks_aborted", 256),
        mix::<permits::Borrowing>("semaphore_permits", 256),
        mix::<permits::Signalling>("semaphore_signals", 256),
        mix::<permits::Binary>("binary_semaphore", 256),
        mix::<permits::Leasing>("pool", 256),
        mix::<buffers::WithMonitor<true>>("monitor_hoare", 256),
        mix::<buffers::WithMonitor<false>>("monitor_mesa", 256),
        mix::<buffers::WithRegion>("region", 256),
        mix::<events::Turns>("event_count", 256),
        mix::<events::Gathering>("event_and_latch", 256),
        mix::<events::Cancelling>("cancel_token", 256),
        mix::<rendezvous::Phases>("barrier", 256),
        mix::<rendezvous::Swapping>("exchanger", 256),
        mix::<deadlock::Banking>("banker", 256),
        mix::<deadlock::Transacting>("lock_table", 256),
        mix::<deadlock::Climbing>("ordered_mutex", 256),
        mix::<deadlock::Grabbing>("lock_all", 256),
        mix::<Spinning<spin::RawTasLock>>("spin_tas", SEATS),
        mix::<Spinning<spin::RawSwapLock>>("spin_swap", SEATS),
        mix::<Spinning<spin::RawTicketLock>>("spin_ticket", SEATS),
        mix::<Spinning<spin::RawMcsLock>>("spin_mcs", SEATS),
        mix::<Spinning<spin::RawClhLock<3>>>("spin_clh", SEATS),
        mix::<Spinning<spin::RawAndersonLock<3>>>("spin_anderson", SEATS),
        mix::<Seated<algorithm::Dekker>>("software_dekker", 2),
        mix::<Seated<algorithm::Peterson>>("software_peterson", 2),
        mix::<Seated<algorithm::Filter<SEATS>>>("software_filter", SEATS),
        mix::<Seated<algorithm::Dijkstra<SEATS>>>("software_dijkstra", SEATS),
        mix::<Seated<algorithm::Bakery<SEATS, 9>>>("software_bakery", SEATS),
        mix::<Seated<algorithm::Knuth<SEATS>>>("software_knuth", SEATS),
        mix::<Seated<algorithm::EisenbergMcGuire<SEATS>>>("software_eisenberg_mcguire", SEATS),
        mix::<Seated<algorithm::Burns<SEATS>>>("software_burns", SEATS),
        mix::<Seated<algorithm::Szymanski<SEATS>>>("software_szymanski", SEATS),
        mix::<Seated<algorithm::BlackWhiteBakery<SEATS>>>("software_black_white_bakery", SEATS),
        mix::<Seated<algorithm::LamportFast<SEATS>>>("software_lamport_fast", SEATS),
        mix::<Seated<algorithm::Tournament<SEATS>>>("software_tournament", SEATS),
    ]
}
