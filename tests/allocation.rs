//! No uncontended call allocates, and a thread's waits allocate nothing once it has waited before.

// The records of that feature are allocated.
#![cfg(not(feature = "diagnostics"))]

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread;
use std::time::Duration;

use fixtures::counting::{ALLOCATIONS, Counting};
use fixtures::doors;
use proberen::rwlock::{FifoRwLock, PhaseFairRwLock, ReaderFirstRwLock, WriterFirstRwLock};
use proberen::{
    Barrier, BinarySemaphore, CancelToken, Condition, Condvar, Event, EventCount, Exchanger, Latch,
    Limit, Monitor, Mutex, Pool, ReentrantMutex, Region, RwLock, Semaphore, Sequencer, software,
    spin,
};
use support::{until, watchdog};

const BRIEF: Duration = Duration::from_millis(2);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations<R>(work: impl FnOnce() -> R) -> usize {
    let before = ALLOCATIONS.get();
    black_box(work());
    ALLOCATIONS.get() - before
}

/// Asserts that none of the expressions allocates, or the dropping of its value.
macro_rules! assert_no_allocation {
    ($($call:expr;)*) => {$(
        assert_eq!(allocations(|| { _ = black_box($call); }), 0, "{}", stringify!($call));
    )*};
}

#[test]
fn the_counter_sees_an_allocation() {
    assert_eq!(allocations(|| Box::new(0)), 1);
}

// The watchdog gives each test a new thread, so these are also that thread's first calls.
#[test]
fn no_uncontended_lock_allocates() {
    watchdog(|| {
        let read_mostly = proberen::rwlock::ReadMostlyRwLock::new(());
        assert_no_allocation! {
            software::Dekker::new(()).seat().unwrap().lock();
            software::Peterson::new(()).seats().map(|mut seat| drop(seat.lock())).count();
            software::Filter::<_, 4>::new(()).seat().unwrap().lock();
            software::Dijkstra::<_, 4>::new(()).seat().unwrap().lock();
            software::Bakery::<_, 4>::new(()).seat().unwrap().lock();
            software::LamportFast::<_, 4>::new(()).seat().unwrap().lock();
            software::Tournament::<_, 4>::new(()).seat().unwrap().lock();
            software::Knuth::<_, 4>::new(()).seat().unwrap().lock();
            software::EisenbergMcGuire::<_, 4>::new(()).seat().unwrap().lock();
            software::Burns::<_, 4>::new(()).seat().unwrap().lock();
            software::Szymanski::<_, 4>::new(()).seat().unwrap().lock();
            software::BlackWhiteBakery::<_, 4>::new(()).seat().unwrap().lock();
            spin::ClhLock::new(()).lock();
            spin::AndersonLock::<_, 4>::new(()).lock();
            spin::TasLock::new(()).lock();
            spin::SwapLock::new(()).lock();
            spin::TicketLock::new(()).lock();
            spin::McsLock::new(()).lock();
            Mutex::new(()).lock();
            Mutex::new(()).try_lock_for(BRIEF);
            proberen::MutexGuard::unlock_fair(Mutex::new(()).lock());
            ReentrantMutex::new(()).lock();
            (Condvar::new().notify_one(), Condvar::new().notify_all());
            (RwLock::new(()).read(), RwLock::new(()).write());
            proberen::RwLockWriteGuard::downgrade(RwLock::new(()).write());
            (ReaderFirstRwLock::new(()).read(), ReaderFirstRwLock::new(()).write());
            (WriterFirstRwLock::new(()).read(), WriterFirstRwLock::new(()).write());
            (PhaseFairRwLock::new(()).read(), PhaseFairRwLock::new(()).write());
            (FifoRwLock::new(()).read(), FifoRwLock::new(()).write());
            proberen::FairMutex::new(()).lock();
            proberen::RwLockUpgradableReadGuard::upgrade(RwLock::new(()).upgradable_read());
            (0..1000).for_each(|_| drop(read_mostly.read()));
            read_mostly.write();
        }
    });
}

fn poll_once(future: impl Future) {
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    _ = std::pin::pin!(future).poll(&mut context);
}

#[test]
fn no_other_uncontended_call_allocates() {
    watchdog(|| {
        let (semaphore, pool) = (Arc::new(Semaphore::new(4)), Pool::new(0..4));
        let (monitor, condition, region) = (Monitor::new(()), Condition::new(), Region::new(()));
        let (count, event, latch) = (EventCount::new(), Event::new(), Latch::new(1));
        let (binary, token) = (BinarySemaphore::new(true), CancelToken::new());
        let limit = Limit::from(BRIEF).or_cancel(&token);
        assert_no_allocation! {
            (semaphore.acquire(), semaphore.acquire_many(2), semaphore.acquire_owned());
            semaphore.request(2).rank(1).acquire_within(limit).unwrap();
            (semaphore.wait(), semaphore.signal(), semaphore.drain(), semaphore.try_wait());
            Semaphore::fair(1).acquire();
            (binary.wait(), binary.signal(), binary.wait_within(limit));
            (pool.take(), pool.take_ranked(1), pool.take_within(limit), pool.try_take());
            monitor.enter_within(limit).unwrap();
            condition.signal(&mut monitor.enter());
            condition.signal_all(&mut monitor.enter());
            condition.signal_and_leave(monitor.enter());
            condition.notify_one(&monitor.enter());
            condition.notify_all(&monitor.enter());
            region.enter_when(|_| true).resume_when(|_| true);
            region.try_enter_when(|_| false);
            region.read_when(|_| true);
            poll_once(region.enter_when_async(|_| false));
            poll_once(region.enter_async());
            poll_once(Semaphore::new(0).acquire_async());
            poll_once(token.cancelled());
            region.enter_when_within(|_| true, limit).unwrap();
            (count.advance(), count.wait(1), count.read(), Sequencer::new().ticket());
            (event.set(), event.wait(), event.reset());
            (latch.count_down(), latch.wait());
            Barrier::new(1).wait_then(|| ());
            Exchanger::<u8>::new();
            (token.cancel_on_panic(), token.cancel(), token.is_cancelled());
        }
    });
}

/// The least that counts as having waited: it ends before the thread has slept.
fn wait_once() {
    assert!(Event::new().wait_within(Duration::ZERO).is_err());
}

#[test]
fn waiting_and_waking_allocate_nothing() {
    watchdog(|| {
        let (doors, shut) = (doors::all(), AtomicUsize::new(0));
        thread::scope(|s| {
            s.spawn(|| {
                wait_once();
                for (index, door) in doors.iter().enumerate() {
                    until(|| shut.load(Acquire) > index);
                    assert_eq!(allocations(|| door.pass()), 0, "waiting for {door:?}");
                }
            });
            wait_once();
            for door in &doors {
                let mut own = 0;
                let mut meanwhile = || {
                    // Pairs with the waiter's load: it finds the door shut.
                    shut.fetch_add(1, Release);
                    own = allocations(|| until(|| door.queued() == 1));
                    thread::sleep(BRIEF);
                };
                let all = allocations(|| door.while_shut(&mut meanwhile));
                assert_eq!(all, own, "opening {door:?}");
            }
        });
    });
}

#[test]
fn giving_up_allocates_nothing() {
    watchdog(|| {
        for door in doors::all() {
            let token = CancelToken::new();
            let limit = Limit::from(BRIEF).or_cancel(&token);
            let give_up = |limit| allocations(|| door.pass_within(limit).unwrap_err());
            let timed_out = AtomicUsize::new(0);
            door.while_shut(&mut || {
                thread::scope(|s| {
                    s.spawn(|| {
                        // Whichever kind of wait comes first must prepare the thread.
                        give_up(Duration::ZERO.into());
                        assert_eq!(give_up(limit), 0, "timing out of {door:?}");
                        // Pairs with the load below: the next waiter counted is the next wait.
                        timed_out.store(1, Release);
                        assert_eq!(give_up((&token).into()), 0, "cancelled in {door:?}");
                    });
                    until(|| timed_out.load(Acquire) == 1 && door.queued() == 1);
                    assert_eq!(allocations(|| token.cancel()), 0, "cancelling {door:?}");
                });
            });
        }
    });
}
