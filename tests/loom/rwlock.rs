//! What all the readers-writers locks must do. `locks` has writers against writers.

use std::sync::Arc;

use proberen::lock_api::{RawRwLockDowngrade, RawRwLockTimed, RwLock, RwLockWriteGuard};
use proberen::rwlock::{
    Fifo, PhaseFair, RawReadMostlyRwLock, RawRwLock, RawRwLockRecursive, RawStrictRwLock,
    ReaderFirst, WriterFirst,
};

use crate::support::{Data, SOON, model, spawn, together};

trait Raw: RawRwLockTimed<Duration = std::time::Duration> + RawRwLockDowngrade + 'static {}

impl<R: RawRwLockTimed<Duration = std::time::Duration> + RawRwLockDowngrade + 'static> Raw for R {}

fn lock<R: Raw>() -> Arc<RwLock<R, Data>> {
    Arc::default()
}

fn a_reader_and_a_writer_exclude_each_other<R: Raw>() {
    model(|| {
        together(&lock::<R>(), 2, |lock, _| {
            let seen = lock.read().get();
            assert!(lock.write().bump() > seen);
        });
    });
}

fn a_writer_waits_for_two_readers<R: Raw>() {
    model(|| {
        let lock = lock::<R>();
        let first = lock.read();
        let writer = spawn(&lock, |lock| lock.write().bump());
        let second = spawn(&lock, |lock| lock.read().get());
        assert_eq!(first.get(), 0);
        drop(first);
        assert!(second.join().unwrap() <= writer.join().unwrap());
    });
}

fn two_readers_follow_a_writer<R: Raw>() {
    model(|| {
        let lock = lock::<R>();
        let writing = lock.write();
        let readers = [(); 2].map(|()| spawn(&lock, |lock| lock.read().get()));
        writing.bump();
        drop(writing);
        assert_eq!(readers.map(|reader| reader.join().unwrap()), [1, 1]);
    });
}

fn a_writer_that_times_out_lets_in_the_reader_behind_it<R: Raw>() {
    model(|| {
        let lock = lock::<R>();
        let _first = lock.read();
        let writer = spawn(&lock, |lock| lock.try_write_for(SOON).is_some());
        let second = spawn(&lock, |lock| lock.read().get());
        assert!(!writer.join().unwrap());
        assert_eq!(second.join().unwrap(), 0);
    });
}

fn a_timeout_that_races_with_an_unlock_strands_no_reader<R: Raw>() {
    model(|| {
        let lock = lock::<R>();
        let first = lock.read();
        let writer = spawn(&lock, |lock| {
            lock.try_write_for(SOON).map(|data| data.bump())
        });
        let second = spawn(&lock, |lock| lock.read().get());
        drop(first);
        assert!(second.join().unwrap() <= writer.join().unwrap().unwrap_or(0));
        assert!(!lock.is_locked());
    });
}

fn a_downgrade_admits_a_reader_and_no_writer<R: Raw>() {
    model(|| {
        let lock = lock::<R>();
        let writing = lock.write();
        let other = spawn(&lock, |lock| {
            assert_eq!(lock.read().get(), 1);
            assert!(lock.try_write().is_none());
        });
        writing.bump();
        let reading = RwLockWriteGuard::downgrade(writing);
        other.join().unwrap();
        assert_eq!(reading.get(), 1);
    });
}

fn a_reader_that_times_out_leaves_the_next_one_ordered_after_the_writer<R: Raw>() {
    model(|| {
        let lock = lock::<R>();
        let writing = lock.write();
        let reader = spawn(&lock, |lock| {
            drop(lock.try_read_for(SOON));
            lock.read().get()
        });
        writing.bump();
        drop(writing);
        assert_eq!(reader.join().unwrap(), 1);
    });
}

macro_rules! suite {
    ($($name:ident: $raw:ty,)*) => {$(
        mod $name {
            use super::*;

            suite!(@ $raw:
                a_reader_and_a_writer_exclude_each_other
                a_writer_waits_for_two_readers
                two_readers_follow_a_writer
                a_writer_that_times_out_lets_in_the_reader_behind_it
                a_timeout_that_races_with_an_unlock_strands_no_reader
                a_downgrade_admits_a_reader_and_no_writer
                a_reader_that_times_out_leaves_the_next_one_ordered_after_the_writer
            );
        }
    )*};
    (@ $raw:ty: $($test:ident)*) => {$(
        #[test]
        fn $test() {
            super::$test::<$raw>();
        }
    )*};
}

suite! {
    default: RawRwLock,
    reader_first: RawStrictRwLock<ReaderFirst>,
    writer_first: RawStrictRwLock<WriterFirst>,
    phase_fair: RawStrictRwLock<PhaseFair>,
    fifo: RawStrictRwLock<Fifo>,
    read_mostly: RawReadMostlyRwLock,
    recursive: RawRwLockRecursive,
}

#[test]
fn queued_readers_wait_for_room_at_the_limit() {
    fn check<R: Raw>(queued: fn(&R) -> usize) {
        model(move || {
            let lock = lock::<R>();
            let writing = lock.write();
            // With room for one reader, a read excludes everyone.
            let readers = [(); 2].map(|()| spawn(&lock, |lock| lock.read().bump()));
            // SAFETY: the raw lock is only looked at.
            crate::support::set_scene(|| queued(unsafe { lock.raw() }) == 2);
            drop(writing);
            crate::support::join_all(readers);
        });
    }
    check(RawRwLock::<1>::waiting);
    check(RawStrictRwLock::<Fifo, 1>::waiting);
}
