//! The same increment, with no lock and under each kind.

use proberen::lock_api::{self, RawMutex, RawRwLock};
use proberen::software::{Algorithm, Lock};
use proberen::{
    BinarySemaphore, EventCount, Monitor, ReentrantMutex, Region, Semaphore, Sequencer,
};

use crate::counter::{Counter, Race, Tally};

pub fn none(race: Race) -> Tally {
    race.run(Counter::increment)
}

pub fn atomic(race: Race) -> Tally {
    race.run(Counter::increment_atomically)
}

/// A lock made of loads and stores has to know who is asking, so each thread takes a seat.
pub fn software<A: Algorithm + Sync>(race: Race, lock: Lock<A, ()>) -> Tally {
    let sit = || lock.seat().expect("there is a seat for every thread");
    race.run_seated(sit, |seat, counter| {
        let _guard = seat.lock();
        counter.increment()
    })
}

/// `Mutex` and the spinlocks differ only in how they wait.
pub fn mutex<R: RawMutex + Sync>(race: Race, lock: lock_api::Mutex<R, ()>) -> Tally {
    race.run(|counter| {
        let _guard = lock.lock();
        counter.increment()
    })
}

pub fn reentrant(race: Race) -> Tally {
    let lock = ReentrantMutex::new(());
    race.run(|counter| {
        let _outer = lock.lock();
        let _inner = lock.lock();
        counter.increment()
    })
}

pub fn rwlock<R: RawRwLock + Sync>(race: Race, lock: lock_api::RwLock<R, ()>) -> Tally {
    race.run(|counter| {
        let _guard = lock.write();
        counter.increment()
    })
}

pub fn semaphore(race: Race) -> Tally {
    let mutex = Semaphore::fair(1);
    race.run(|counter| {
        let _permit = mutex.acquire();
        counter.increment()
    })
}

pub fn binary_semaphore(race: Race) -> Tally {
    let mutex = BinarySemaphore::new(true);
    race.run(|counter| {
        mutex.wait();
        let loaded = counter.increment();
        mutex.signal();
        loaded
    })
}

pub fn monitor(race: Race) -> Tally {
    let monitor = Monitor::new(());
    race.run(|counter| {
        let _inside = monitor.enter();
        counter.increment()
    })
}

pub fn region(race: Race) -> Tally {
    let region = Region::new(());
    race.run(|counter| {
        let _inside = region.enter();
        counter.increment()
    })
}

pub fn event_count(race: Race) -> Tally {
    let (tickets, served) = (Sequencer::new(), EventCount::new());
    race.run(|counter| {
        served.wait(tickets.ticket());
        let loaded = counter.increment();
        served.advance();
        loaded
    })
}
