//! Readers-writers locks.

use crossbeam_utils::sync::ShardedLock;
use proberen::lock_api;
use proberen::rwlock::{
    FifoRwLock, PhaseFairRwLock, ReadMostlyRwLock, ReaderFirstRwLock, RecursiveRwLock,
    WriterFirstRwLock,
};

use crate::race::Contender;
use crate::readers::{RwLock, entry, rarely_written};

pub fn all() -> Vec<Contender> {
    let others = vec![
        entry::<ReadMostlyRwLock<()>>("proberen::ReadMostlyRwLock"),
        entry::<RecursiveRwLock<()>>("proberen::RecursiveRwLock"),
        entry::<ShardedLock<()>>("crossbeam::ShardedLock"),
        entry::<ReaderFirstRwLock<()>>("proberen::ReaderFirstRwLock"),
        entry::<WriterFirstRwLock<()>>("proberen::WriterFirstRwLock"),
        entry::<PhaseFairRwLock<()>>("proberen::PhaseFairRwLock"),
        entry::<FifoRwLock<()>>("proberen::FifoRwLock"),
        entry::<spin::rwlock::RwLock<(), spin::Yield>>("spin::RwLock/yield"),
    ];
    [general(), others].concat()
}

pub fn read_mostly() -> Vec<Contender> {
    vec![
        rarely_written::<ReadMostlyRwLock<()>>("proberen::ReadMostlyRwLock"),
        rarely_written::<proberen::RwLock<()>>("proberen::RwLock"),
        rarely_written::<parking_lot::RwLock<()>>("parking_lot::RwLock"),
        rarely_written::<ShardedLock<()>>("crossbeam::ShardedLock"),
    ]
}

/// The general-purpose ones that sleep.
pub fn general() -> Vec<Contender> {
    vec![
        entry::<proberen::RwLock<()>>("proberen::RwLock"),
        entry::<std::sync::RwLock<()>>("std::RwLock"),
        entry::<parking_lot::RwLock<()>>("parking_lot::RwLock"),
        entry::<usync::RwLock<()>>("usync::RwLock"),
        entry::<async_lock::RwLock<()>>("async_lock::RwLock"),
    ]
}

/// Implements [`RwLock`] for a type with a `new(())`, given how it is read and written.
macro_rules! rwlock {
    ($(impl$(<$param:ident: $bound:path>)? for $type:ty: |$lock:ident| $read:expr, $write:expr;)*) => {$(
        impl$(<$param: $bound>)? RwLock for $type where Self: Send + Sync + 'static {
            fn new() -> Self {
                <$type>::new(())
            }

            #[inline(always)]
            fn read(&self) -> impl Sized {
                let $lock = self;
                $read
            }

            #[inline(always)]
            fn write(&self) -> impl Sized {
                let $lock = self;
                $write
            }
        }
    )*};
}

rwlock! {
    impl for std::sync::RwLock<()>: |lock| lock.read().unwrap(), lock.write().unwrap();
    impl for proberen::sync::RwLock<()>: |lock| lock.read().unwrap(), lock.write().unwrap();
    impl for ShardedLock<()>: |lock| lock.read().unwrap(), lock.write().unwrap();
    impl for usync::RwLock<()>: |lock| lock.read(), lock.write();
    impl for async_lock::RwLock<()>: |lock| lock.read_blocking(), lock.write_blocking();
    impl for spin::rwlock::RwLock<(), spin::Yield>: |lock| lock.read(), lock.write();
    impl<R: lock_api::RawRwLock> for lock_api::RwLock<R, ()>: |lock| lock.read(), lock.write();
}
