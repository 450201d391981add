//! Upgradable and recursive reads, and the bias of a `ReadMostlyRwLock`.

use std::sync::Arc;

use proberen::rwlock::{ReadMostlyRwLock, RecursiveRwLock};
use proberen::{RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard};

use crate::support::{Data, SOON, join_all, model, set_scene, spawn, together};

fn queued(lock: &RwLock<Data>) -> usize {
    // SAFETY: the raw lock is only looked at.
    unsafe { lock.raw() }.waiting()
}

fn upgrade_and_bump(lock: &RwLock<Data>) -> usize {
    let reading = lock.upgradable_read();
    let seen = reading.get();
    let writing = Upgradable::upgrade(reading);
    assert_eq!(writing.bump(), seen + 1);
    RwLockWriteGuard::downgrade_to_upgradable(writing).get()
}

#[test]
fn an_upgrade_races_with_another_a_reader_or_a_writer() {
    let rivals: [fn(&RwLock<Data>) -> usize; 3] = [
        upgrade_and_bump,
        |lock| lock.read().get(),
        |lock| lock.write().bump(),
    ];
    for rival in rivals {
        model(move || {
            let lock = Arc::default();
            let other = spawn(&lock, rival);
            upgrade_and_bump(&lock);
            other.join().unwrap();
            assert!(!lock.is_locked());
        });
    }
}

#[test]
fn an_upgrade_goes_ahead_of_a_writer_while_a_reader_leaves() {
    model(|| {
        let lock: Arc<RwLock<Data>> = Arc::default();
        let upgradable = lock.upgradable_read();
        let writer = spawn(&lock, |lock| lock.write().bump());
        set_scene(|| queued(&lock) == 1);
        let reader = spawn(&lock, |lock| lock.read().get());
        assert_eq!(Upgradable::upgrade(upgradable).bump(), 1);
        join_all([writer, reader]);
    });
}

#[test]
fn an_upgrade_that_times_out_lets_in_the_reader_behind_it() {
    model(|| {
        let lock: Arc<RwLock<Data>> = Arc::default();
        let (_first, upgradable) = (lock.read(), lock.upgradable_read());
        let second = spawn(&lock, |lock| lock.read().get());
        let _still = Upgradable::try_upgrade_for(upgradable, SOON).err().unwrap();
        second.join().unwrap();
    });
}

#[test]
fn one_that_gives_up_waiting_for_an_upgradable_read_strands_nobody() {
    model(|| {
        let lock: Arc<RwLock<Data>> = Arc::default();
        let first = lock.upgradable_read();
        let patient = spawn(&lock, |lock| lock.upgradable_read().get());
        set_scene(|| queued(&lock) == 1);
        let hasty = spawn(&lock, |lock| {
            lock.try_upgradable_read_for(SOON)
                .map_or(0, |data| data.get())
        });
        let _reading = Upgradable::downgrade(first);
        join_all([patient, hasty]);
    });
}

#[test]
fn a_recursive_read_never_waits_for_a_writer() {
    model(|| {
        let lock: Arc<RecursiveRwLock<Data>> = Arc::default();
        let writer = spawn(&lock, |lock| lock.write().bump());
        let outer = lock.read();
        assert_eq!(lock.read().get(), outer.get());
        drop(outer);
        writer.join().unwrap();
    });
}

/// In the model the first read biases the lock.
fn biased() -> Arc<ReadMostlyRwLock<Data>> {
    let lock: Arc<ReadMostlyRwLock<Data>> = Arc::default();
    drop(lock.read());
    lock
}

#[test]
fn a_reader_of_a_biased_lock_and_a_writer_exclude_each_other() {
    model(|| {
        together(&biased(), 2, |lock, id| {
            let first = match id {
                0 => lock.read().get(),
                _ => lock.write().bump(),
            };
            assert!(lock.read().get() >= first);
        });
    });
}

#[test]
fn a_recursive_reader_joins_another_past_a_writer_that_has_announced_itself() {
    model(|| {
        let lock: Arc<RecursiveRwLock<Data>> = Arc::default();
        let writing = lock.write();
        let second = spawn(&lock, |lock| lock.read().get());
        // SAFETY: the raw lock is only looked at.
        let queued = || unsafe { lock.raw() }.waiting();
        set_scene(|| queued() == 1);
        let writer = spawn(&lock, |lock| lock.write().bump());
        // The second reader is woken, and the writer may announce itself before that has come.
        let first = proberen::lock_api::RwLockWriteGuard::downgrade(writing);
        assert_eq!(second.join().unwrap(), 0);
        drop(first);
        writer.join().unwrap();
    });
}
