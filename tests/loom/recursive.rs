//! Recursive and plain reads at one lock, as the patch of parking_lot 0.12 makes them.

use std::sync::Arc;

use proberen::lock_api::RawRwLock as _;
use proberen::{Limit, RwLock};

use crate::support::{Data, model, set_scene, spawn};

fn read_recursively(lock: &RwLock<Data>) -> usize {
    // SAFETY: the read that is taken keeps writers out, and is the only one released.
    unsafe {
        let token = lock.raw().lock_shared_recursive_within(Limit::NONE);
        let seen = (*lock.data_ptr()).get();
        lock.raw().unlock_shared(token.unwrap());
        seen
    }
}

#[test]
fn a_recursive_read_inside_a_plain_one_never_waits_for_a_writer() {
    model(|| {
        let lock: Arc<RwLock<Data>> = Arc::default();
        let writer = spawn(&lock, |lock| lock.write().bump());
        let outer = lock.read();
        assert_eq!(read_recursively(&lock), outer.get());
        drop(outer);
        writer.join().unwrap();
    });
}

#[test]
fn a_recursive_read_alone_and_a_writer_exclude_each_other() {
    model(|| {
        let lock: Arc<RwLock<Data>> = Arc::default();
        let writer = spawn(&lock, |lock| lock.write().bump());
        assert!(read_recursively(&lock) <= writer.join().unwrap());
    });
}

#[test]
fn a_recursive_read_strands_neither_a_writer_nor_the_plain_read_behind_it() {
    model(|| {
        let lock: Arc<RwLock<Data>> = Arc::default();
        // SAFETY: the raw lock is only looked at.
        let queued = || unsafe { lock.raw() }.waiting();
        let outer = lock.read();
        let writer = spawn(&lock, |lock| lock.write().bump());
        set_scene(|| queued() == 1);
        let plain = spawn(&lock, |lock| lock.read().get());
        set_scene(|| queued() == 2);
        assert_eq!(read_recursively(&lock), 0);
        drop(outer);
        let seen = read_recursively(&lock);
        assert!(seen <= writer.join().unwrap());
        assert!(plain.join().unwrap() <= 1);
        assert!(lock.try_write().is_some());
    });
}
