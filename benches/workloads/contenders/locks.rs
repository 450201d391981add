//! Mutual exclusion. To race a lock of your own, implement [`Lock`] and add a line to [`all`].

use proberen::lock_api;
use proberen::software::{self, Algorithm};
use proberen::spin::{McsLock, SwapLock, TasLock, TicketLock};
use spin::mutex::{SpinMutex, TicketMutex};

use crate::exclusion::{self, Lock, Seat, SeatedLock, build, entry};
use crate::permits;
use crate::race::Contender;

/// Every lock in the shootout.
pub fn all() -> Vec<Contender> {
    let others = vec![
        reentrant_mutex(),
        permits::as_lock::<proberen::Semaphore>("proberen::Semaphore"),
        monitor(),
        region(),
        entry::<proberen::FairMutex<()>>("proberen::FairMutex"),
        fair_mutex(),
    ];
    [mutexes(), others, spinlocks(), software_locks()].concat()
}

/// The general-purpose locks that sleep.
pub fn mutexes() -> Vec<Contender> {
    vec![
        entry::<proberen::Mutex<()>>("proberen::Mutex"),
        entry::<std::sync::Mutex<()>>("std::Mutex"),
        baseline(),
        entry::<usync::Mutex<()>>("usync::Mutex"),
        entry::<async_lock::Mutex<()>>("async_lock::Mutex"),
    ]
}

/// The lock that the others are measured against.
pub fn baseline() -> Contender {
    entry::<parking_lot::Mutex<()>>("parking_lot::Mutex")
}

pub fn reentrant_mutex() -> Contender {
    entry::<proberen::ReentrantMutex<()>>("proberen::ReentrantMutex")
}

pub fn fair_mutex() -> Contender {
    entry::<parking_lot::FairMutex<()>>("parking_lot::FairMutex")
}

pub fn monitor() -> Contender {
    entry::<proberen::Monitor<()>>("proberen::Monitor")
}

pub fn region() -> Contender {
    entry::<proberen::Region<()>>("proberen::Region")
}

/// The `spin` crate's locks spin by default, and its docs advise `Yield` where there is a
/// scheduler, so they run both ways.
pub fn spinlocks() -> Vec<Contender> {
    vec![
        entry::<TasLock<()>>("proberen::TasLock"),
        entry::<SwapLock<()>>("proberen::SwapLock"),
        entry::<TicketLock<()>>("proberen::TicketLock"),
        entry::<McsLock<()>>("proberen::McsLock"),
        entry::<SpinMutex<()>>("spin::SpinMutex"),
        entry::<SpinMutex<(), spin::Yield>>("spin::SpinMutex/yield"),
        entry::<TicketMutex<()>>("spin::TicketMutex").needs_own_cpu(),
        entry::<TicketMutex<(), spin::Yield>>("spin::TicketMutex/yield"),
    ]
}

/// An n-thread lock pays for empty seats too, so it gets the fewest of 2, 8 and 64 that will do.
pub fn software_locks() -> Vec<Contender> {
    macro_rules! fitted {
        ($($lock:ident),*) => {
            vec![$(
                Contender::new(concat!("proberen::", stringify!($lock)), |shape| match shape.threads {
                    ..=2 => build::<software::$lock<(), 2>>(shape),
                    3..=8 => build::<software::$lock<(), 8>>(shape),
                    _ => build::<software::$lock<(), 64>>(shape),
                })
                .seats(64)
            ),*]
        };
    }
    let two_seats = vec![
        entry::<software::Dekker<()>>("proberen::Dekker"),
        entry::<software::Peterson<()>>("proberen::Peterson"),
    ];
    [
        two_seats,
        fitted![Filter, Dijkstra, Bakery, LamportFast, Tournament],
    ]
    .concat()
}

/// The n-thread software locks, with exactly `N` seats.
pub fn with_seats<const N: usize>() -> Vec<Contender> {
    vec![
        entry::<software::Filter<(), N>>("proberen::Filter"),
        entry::<software::Dijkstra<(), N>>("proberen::Dijkstra"),
        entry::<software::Bakery<(), N>>("proberen::Bakery"),
        entry::<software::LamportFast<(), N>>("proberen::LamportFast"),
        entry::<software::Tournament<(), N>>("proberen::Tournament"),
    ]
}

/// The locks that sleep, each behind a greedy holder.
pub fn greedy() -> Vec<Contender> {
    vec![
        exclusion::greedy::<proberen::Mutex<()>>("proberen::Mutex"),
        exclusion::greedy::<std::sync::Mutex<()>>("std::Mutex"),
        exclusion::greedy::<parking_lot::Mutex<()>>("parking_lot::Mutex"),
    ]
}

/// Implements [`Lock`] for a type with a `new(())`, given how it is taken.
macro_rules! lock {
    ($(impl$(<$param:ident: $bound:path>)? for $type:ty: |$lock:ident| $take:expr;)*) => {$(
        impl$(<$param: $bound>)? Lock for $type where Self: Send + Sync + 'static {
            fn new() -> Self {
                <$type>::new(())
            }

            #[inline(always)]
            fn lock(&self) -> impl Sized {
                let $lock = self;
                $take
            }
        }
    )*};
}

lock! {
    impl for proberen::ReentrantMutex<()>: |lock| lock.lock();
    impl for proberen::Monitor<()>: |monitor| monitor.enter();
    impl for proberen::Region<()>: |region| region.enter();
    impl for std::sync::Mutex<()>: |lock| lock.lock().unwrap();
    impl for proberen::sync::Mutex<()>: |lock| lock.lock().unwrap();
    impl for usync::Mutex<()>: |lock| lock.lock();
    impl for async_lock::Mutex<()>: |lock| lock.lock_blocking();
    impl<R: spin::RelaxStrategy> for SpinMutex<(), R>: |lock| lock.lock();
    impl<R: spin::RelaxStrategy> for TicketMutex<(), R>: |lock| lock.lock();
    impl<R: lock_api::RawMutex> for lock_api::Mutex<R, ()>: |lock| lock.lock();
}

impl<A: Algorithm + Send + Sync + 'static> SeatedLock for software::Lock<A, ()> {
    const SEATS: usize = A::SEATS;

    fn new() -> Self {
        Self::new(())
    }

    fn seat(&self) -> impl Seat {
        self.seat().expect("there are no more threads than seats")
    }
}

impl<A: Algorithm> Seat for software::Seat<'_, A, ()> {
    #[inline(always)]
    fn lock(&mut self) -> impl Sized {
        self.lock()
    }
}
