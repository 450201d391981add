//! The orders that the locks promise, each against a thread that does its best to break it.

use std::thread;

use fixtures::Queued;
use proberen::{Monitor, Mutex, Pool, Region, RwLock, Semaphore};
use support::watchdog;

use crate::stage::{BRIEF, Log, line_up};

/// How many sections, each longer than the millisecond of grace, may pass the first in line.
pub const OVERTAKES: usize = 4;

/// The default order: a hog that takes the lock again the moment it lets go overtakes each waiter
/// only until it is overdue, and the waiters keep their order of arrival.
fn hog_cannot_starve<G, H>(hog: impl Fn() -> G, take: impl Fn() -> H + Sync, queue: &impl Queued) {
    const WAITERS: usize = 3;
    let (log, take) = (&Log::new(), &take);
    // Many times over, because a waiter that is only woken can win the race by luck.
    for _ in 0..20 {
        let (held, served) = (hog(), Log::new());
        thread::scope(|s| {
            let waiter = || {
                let _held = take();
                served.push(());
            };
            line_up(s, queue, waiter);
            thread::sleep(BRIEF);
            drop(held);
            let _held = hog();
            assert_eq!(served.entries().len(), 1, "an overdue waiter was overtaken");
        });
    }

    let mut held = hog();
    thread::scope(|s| {
        for id in 0..WAITERS {
            let waiter = move || {
                let _held = take();
                log.push(id);
            };
            line_up(s, queue, waiter);
        }
        for _ in 0..WAITERS * OVERTAKES {
            thread::sleep(BRIEF);
            drop(held);
            held = hog();
        }
        let served = log.entries();
        drop(held);
        assert!(served.iter().copied().eq(0..WAITERS), "served {served:?}");
    });
}

#[test]
fn a_hog_cannot_starve_the_waiters_of_a_mutex() {
    watchdog(|| {
        let lock = Mutex::new(());
        hog_cannot_starve(|| lock.lock(), || lock.lock(), &lock);
        let grab = || lock.try_lock().unwrap_or_else(|| lock.lock());
        hog_cannot_starve(grab, || lock.lock(), &lock);
    });
}

#[test]
fn a_hog_cannot_starve_the_writers_of_a_rwlock() {
    watchdog(|| {
        let lock = RwLock::new(());
        hog_cannot_starve(|| lock.write(), || lock.write(), &lock);
        hog_cannot_starve(|| lock.read(), || lock.write(), &lock);
    });
}

#[test]
fn a_hog_cannot_starve_the_waiters_of_a_semaphore() {
    watchdog(|| {
        let sem = Semaphore::new(1);
        hog_cannot_starve(|| sem.acquire(), || sem.acquire(), &sem);
    });
}

#[test]
fn a_hog_cannot_starve_the_waiters_of_a_pool() {
    watchdog(|| {
        let pool = Pool::new([()]);
        hog_cannot_starve(|| pool.take(), || pool.take(), &pool);
    });
}

#[test]
fn a_hog_cannot_starve_the_entrants_of_a_monitor() {
    watchdog(|| {
        let monitor = Monitor::new(());
        hog_cannot_starve(|| monitor.enter(), || monitor.enter(), &monitor);
    });
}

#[test]
fn a_hog_cannot_starve_the_entrants_of_a_region() {
    watchdog(|| {
        let region = Region::new(());
        hog_cannot_starve(|| region.enter(), || region.enter(), &region);
    });
}

/// The locks that only spin have no queue to look at, so these tests ask Linux instead.
#[cfg(target_os = "linux")]
mod spinners {
    use std::sync::mpsc;
    use std::time::Duration;

    use proberen::{software, spin};
    use support::{Probe, until};

    use super::*;
    use crate::every_lock::Lock;
    use crate::stage::suite;

    suite!(ticket: spin::TicketLock<u64> => serves_in_order_of_arrival);
    suite!(mcs: spin::McsLock<u64> => serves_in_order_of_arrival);
    suite!(bakery: software::Bakery<u64, 5> => serves_in_order_of_arrival);
    suite!(clh: spin::ClhLock<u64> => serves_in_order_of_arrival);
    suite!(anderson: spin::AndersonLock<u64, 2> => serves_in_order_of_arrival);
    suite!(black_white: software::BlackWhiteBakery<u64, 5> => serves_in_order_of_arrival);
    suite!(knuth: software::Knuth<u64, 4> => keeps_knuths_bound);
    suite!(eisenberg_mcguire: software::EisenbergMcGuire<u64, 4> => lets_each_overtake_once);
    suite!(szymanski: software::Szymanski<u64, 4> => lets_each_overtake_twice);
    suite!(peterson: software::Peterson<u64> => serves_in_order_of_arrival);
    suite!(dekker: software::Dekker<u64> => starves_nobody);
    suite!(filter: software::Filter<u64, 5> => starves_nobody);
    suite!(tournament: software::Tournament<u64, 5> => starves_nobody);

    /// Holds the lock until others spin on it, then takes it again and again until they are served.
    /// Returns their places, by arrival, among all who entered after the first release.
    fn places_beside_a_hog<L: Lock>() -> Vec<u64> {
        let (lock, served) = (&L::create(), &Log::new());
        let waiters = L::SEATS.min(4) - 1;
        thread::scope(|s| {
            let mut threads = Vec::new();
            lock.repeat(&mut |entries| {
                if !threads.is_empty() {
                    *entries += 1;
                }
                while threads.len() < waiters {
                    let (started, probe) = mpsc::channel();
                    threads.push(s.spawn(move || {
                        started.send(Probe::of_this_thread().unwrap()).unwrap();
                        let place = lock.bump();
                        served.push(());
                        place
                    }));
                    // A doorway is a few dozen instructions. This much running is the wait after it.
                    let probe = probe.recv().unwrap();
                    let (time, switches) = (probe.cpu_time(), probe.switches());
                    until(|| {
                        probe.cpu_time() > time + Duration::from_millis(20)
                            || probe.switches() > switches.map(|before| before + 30)
                    });
                }
                served.entries().len() < waiters
            });
            threads.into_iter().map(|t| t.join().unwrap()).collect()
        })
    }

    fn serves_in_order_of_arrival<L: Lock>() {
        let places = places_beside_a_hog::<L>();
        assert!(
            places.iter().copied().eq(1..=places.len() as u64),
            "{places:?}"
        );
    }

    /// Each waiter comes once, so all entries beyond theirs are the hog's.
    fn assert_hog_overtakes_at_most<L: Lock>(times: u64) {
        let places = places_beside_a_hog::<L>();
        let last = places.len() as u64 + times;
        assert!(places.iter().all(|&place| place <= last), "{places:?}");
    }

    fn lets_each_overtake_once<L: Lock>() {
        assert_hog_overtakes_at_most::<L>(1);
    }

    fn lets_each_overtake_twice<L: Lock>() {
        assert_hog_overtakes_at_most::<L>(2);
    }

    fn keeps_knuths_bound<L: Lock>() {
        let places = places_beside_a_hog::<L>();
        assert!(
            places.iter().all(|&place| place <= 1 << (L::SEATS - 1)),
            "{places:?}"
        );
    }

    /// These promise no bound, only an end: the hog goes on until everyone else has been in.
    fn starves_nobody<L: Lock>() {
        assert_eq!(places_beside_a_hog::<L>().len(), L::SEATS.min(4) - 1);
    }
}
