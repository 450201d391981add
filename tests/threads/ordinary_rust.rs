//! The types behave as a Rust programmer expects: traits, sizes, statics, and forgotten guards.

use std::cell::Cell;
use std::error::Error;
use std::fmt::Debug;
use std::mem;
use std::rc::Rc;
use std::sync::Arc;

use fixtures::doors;
use proberen::rwlock::{
    FifoRwLock, PhaseFairRwLock, ReadMostlyRwLock, ReaderFirstRwLock, RecursiveRwLock,
    WriterFirstRwLock,
};
use proberen::software::{self, algorithm};
use proberen::{
    Barrier, BinarySemaphore, CancelToken, Condition, Condvar, Event, EventCount, Exchanger, Latch,
    Lease, Limit, Monitor, MonitorGuard, Mutex, MutexGuard, Permit, Pool, ReentrantMutex, Region,
    RegionGuard, RwLock, Semaphore, Sequencer, WaitError, lock_api, rwlock, spin,
};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use support::{until, watchdog};

use crate::stage::{BRIEF, around_thread_exit, elsewhere, moved, together};

type SendOnly = Cell<u8>;
type SyncOnly = std::sync::MutexGuard<'static, u8>;
type Neither = Rc<u8>;

#[cfg(not(feature = "diagnostics"))]
static_assertions::const_assert!(size_of::<Mutex<()>>() <= 8);
#[cfg(not(feature = "diagnostics"))]
static_assertions::const_assert!(size_of::<RwLock<()>>() <= 8);
#[cfg(not(feature = "diagnostics"))]
static_assertions::const_assert!(size_of::<Semaphore>() <= 32);

assert_impl_all!(WaitError: Error, Copy, Eq, Send, Sync);
assert_impl_all!(Limit<'static>: Copy, Debug, Send, Sync);

macro_rules! shareable {
    ($($type:ty),*) => {$(assert_impl_all!($type: Send, Sync, Debug, Unpin);)*};
}
shareable!(
    Semaphore,
    BinarySemaphore,
    Latch,
    Barrier,
    Permit<Arc<Semaphore>>
);
shareable!(
    Condition,
    Condvar,
    CancelToken,
    EventCount,
    Sequencer,
    Event
);
shareable!(Permit<&'static Semaphore>, Lease<'static, u8>);

/// Types that hand their contents from thread to thread, to one at a time.
macro_rules! sync_if_send {
    ($($($name:ident)::+ $(<$seats:literal>)?),*) => {$(
        assert_impl_all!($($name)::+<SendOnly $(, $seats)?>: Send, Sync);
        assert_not_impl_any!($($name)::+<SyncOnly $(, $seats)?>: Send, Sync);
        assert_not_impl_any!($($name)::+<Neither $(, $seats)?>: Send, Sync);
    )*};
}
sync_if_send!(Mutex, ReentrantMutex, Monitor, Region, Pool);
sync_if_send!(
    spin::TasLock,
    spin::SwapLock,
    spin::TicketLock,
    spin::McsLock
);
sync_if_send!(spin::ClhLock, spin::AndersonLock);
sync_if_send!(
    software::Knuth<3>,
    software::EisenbergMcGuire<3>,
    software::Burns<3>
);
sync_if_send!(software::Szymanski<3>, software::BlackWhiteBakery<3>);
sync_if_send!(
    software::Dekker,
    software::Peterson,
    software::Filter<3>,
    software::Dijkstra<3>
);
sync_if_send!(
    software::Bakery<3>,
    software::LamportFast<3>,
    software::Tournament<3>
);

macro_rules! sync_if_send_and_sync {
    ($($name:ident),*) => {$(
        assert_impl_all!($name<u8>: Send, Sync);
        assert_not_impl_any!($name<SendOnly>: Sync);
        assert_not_impl_any!($name<SyncOnly>: Send, Sync);
    )*};
}
sync_if_send_and_sync!(
    RwLock,
    ReaderFirstRwLock,
    WriterFirstRwLock,
    PhaseFairRwLock,
    FifoRwLock,
    ReadMostlyRwLock,
    RecursiveRwLock
);

/// Guards stay on their thread, and may be shared only if the data may.
macro_rules! guards {
    ($($($name:ident)::+ $(<$raw:ty>)?),*) => {$(
        assert_impl_all!($($name)::+<'static, $($raw,)? u8>: Sync, Debug);
        assert_not_impl_any!($($name)::+<'static, $($raw,)? u8>: Send, Clone);
        assert_not_impl_any!($($name)::+<'static, $($raw,)? SendOnly>: Sync);
    )*};
}
type Strict = rwlock::RawStrictRwLock<rwlock::Fifo>;
guards!(
    MutexGuard,
    MonitorGuard,
    RegionGuard,
    proberen::RegionReadGuard,
    proberen::FairMutexGuard,
    lock_api::RwLockReadGuard<rwlock::RawReadMostlyRwLock>,
    software::Guard<algorithm::Peterson>
);
guards!(
    lock_api::MutexGuard<spin::RawTasLock>,
    lock_api::MutexGuard<spin::RawSwapLock>
);
guards!(
    lock_api::MutexGuard<spin::RawTicketLock>,
    lock_api::MutexGuard<spin::RawMcsLock>
);
guards!(
    lock_api::MutexGuard<spin::RawClhLock>,
    lock_api::MutexGuard<spin::RawAndersonLock>
);
guards!(
    lock_api::RwLockReadGuard<rwlock::RawRwLock>,
    lock_api::RwLockReadGuard<Strict>
);
guards!(
    lock_api::RwLockWriteGuard<rwlock::RawRwLock>,
    lock_api::RwLockWriteGuard<Strict>
);

assert_impl_all!(Exchanger<SendOnly>: Send, Sync);
assert_not_impl_any!(Exchanger<SyncOnly>: Sync);
assert_impl_all!(Lease<'static, SendOnly>: Send);
assert_not_impl_any!(Lease<'static, SendOnly>: Sync, Clone);
assert_not_impl_any!(Lease<'static, SyncOnly>: Send);
assert_impl_all!(software::Seat<'static, algorithm::Peterson, SendOnly>: Send, Debug);
assert_not_impl_any!(software::Seat<'static, algorithm::Peterson, SyncOnly>: Send, Clone);
assert_not_impl_any!(Permit<&'static Semaphore>: Clone);

assert_impl_all!(Condition: Default);
assert_impl_all!(CancelToken: Default);
assert_impl_all!(EventCount: Default);
assert_impl_all!(Sequencer: Default);
assert_impl_all!(Event: Default);
assert_impl_all!(Exchanger<Neither>: Default);

/// The conveniences of std's `Mutex`, and a `static` of the type.
macro_rules! containers {
    ($($test:ident: $($name:ident)::+ $(<$seats:literal>)?, |$it:ident| $guard:expr;)*) => {$(
        #[test]
        fn $test() {
            type Of<T> = $($name)::+<T $(, $seats)?>;
            static SHARED: Of<[u8; 2]> = Of::new([1, 2]);
            watchdog(|| {
                let $it: &Of<[u8]> = &SHARED;
                assert_eq!($guard[..], [1, 2]);
                let mut owned = Of::from(40);
                *owned.get_mut() += 2;
                assert_eq!((owned.into_inner(), Of::<u8>::default().into_inner()), (42, 0));
            });
        }
    )*};
}

containers! {
    mutex_is_a_container: Mutex, |it| it.lock();
    reentrant_mutex_is_a_container: ReentrantMutex, |it| it.lock();
    rwlock_is_a_container: RwLock, |it| it.read();
    strict_rwlock_is_a_container: PhaseFairRwLock, |it| it.read();
    monitor_is_a_container: Monitor, |it| it.enter();
    region_is_a_container: Region, |it| it.enter_when(|pair| pair.len() == 2);
    mcs_lock_is_a_container: spin::McsLock, |it| it.lock();
    dekker_is_a_container: software::Dekker, |it| it.seat().unwrap().lock();
    bakery_is_a_container: software::Bakery<3>, |it| it.seat().unwrap().lock();
}

#[test]
fn everything_that_allocates_nothing_can_be_a_static() {
    static PERMITS: Semaphore = Semaphore::new(0);
    static FAIR: Semaphore = Semaphore::fair(1);
    static BINARY: BinarySemaphore = BinarySemaphore::new(false);
    static TOKEN: CancelToken = CancelToken::new();
    static CONDITION: Condition = Condition::new();
    static CONDVAR: Condvar = Condvar::new();
    static COUNT: EventCount = EventCount::new();
    static TICKETS: Sequencer = Sequencer::new();
    static EVENT: Event = Event::new();
    static LATCH: Latch = Latch::new(2);
    static BARRIER: Barrier = Barrier::new(2);
    static EXCHANGER: Exchanger<usize> = Exchanger::new();

    watchdog(|| {
        together(2, |id| {
            drop(FAIR.acquire_within(&TOKEN).unwrap());
            COUNT.wait(TICKETS.ticket());
            COUNT.advance();
            if id == 0 {
                PERMITS.signal();
                BINARY.wait();
                EVENT.set();
            } else {
                PERMITS.wait();
                BINARY.signal();
            }
            EVENT.wait();
            LATCH.count_down();
            LATCH.wait();
            BARRIER.wait();
            assert_eq!(EXCHANGER.exchange(id), 1 - id);
        });
        assert_eq!((CONDITION.waiting(), CONDVAR.notify_all()), (0, 0));
    });
}

#[test]
fn every_wait_works_in_a_thread_local_destructor() {
    watchdog(|| {
        let (send, receive) = std::sync::mpsc::channel::<Arc<dyn doors::Door>>();
        let passes = 3 * doors::all().len();
        let (opened, shut) = std::sync::mpsc::channel();
        let exiting = around_thread_exit(move || {
            for door in doors::all().into_iter().map(Arc::<dyn doors::Door>::from) {
                send.send(door.clone()).unwrap();
                shut.recv().unwrap();
                door.pass();
            }
        });
        for door in receive.iter().take(passes) {
            door.while_shut(&mut || {
                opened.send(()).unwrap();
                until(|| door.queued() == 1);
                // Long enough to go from spinning to sleeping.
                std::thread::sleep(BRIEF / 4);
            });
        }
        exiting.join().unwrap();
    });
}

/// Forgets a guard, moves the lock, and sees another thread's timed wait for it run out.
fn stays_shut<L: Sync>(lock: L, hold: fn(&L), enters: fn(&L) -> bool) {
    let lock = Box::new(lock);
    hold(&lock);
    moved(lock, |lock| assert!(!elsewhere(|| enters(lock))));
}

#[test]
fn a_forgotten_guard_keeps_others_out_even_after_a_move() {
    watchdog(|| {
        stays_shut(
            Monitor::new(()),
            |it| mem::forget(it.enter()),
            |it| it.enter_within(BRIEF).is_ok(),
        );
        stays_shut(
            Region::new(()),
            |it| mem::forget(it.enter()),
            |it| it.enter_when_within(|_| true, BRIEF).is_ok(),
        );
        stays_shut(
            RwLock::new(()),
            |it| mem::forget(it.read()),
            |it| it.try_write_for(BRIEF).is_some(),
        );
        stays_shut(
            FifoRwLock::new(()),
            |it| mem::forget(it.write()),
            |it| it.try_read_for(BRIEF).is_some(),
        );
        stays_shut(
            Semaphore::new(1),
            |it| mem::forget(it.acquire()),
            |it| it.wait_within(BRIEF).is_ok(),
        );
        stays_shut(
            Pool::new([()]),
            |it| mem::forget(it.take()),
            |it| it.take_within(BRIEF).is_ok(),
        );
    });
}

#[test]
fn a_forgotten_guard_does_not_mark_its_thread_as_inside_a_new_lock_in_the_same_place() {
    watchdog(|| {
        for _ in 0..2 {
            mem::forget(Monitor::new(()).enter());
            mem::forget(Region::new(()).enter());
        }
    });
}

#[test]
fn wait_errors_say_what_happened() {
    assert!(WaitError::TimedOut.to_string().contains("time"));
    assert!(WaitError::Cancelled.to_string().contains("cancel"));
}
