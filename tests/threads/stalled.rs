//! Nobody waits for a waiter: what happens when a thread that is woken gets no CPU.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

use fixtures::Queued;
use fixtures::stall::Stallable;
use proberen::{Condition, Condvar, Latch, Monitor, Mutex, Pool, Region, RwLock, Semaphore};
use support::{until, watchdog};

/// Three threads `wait`, and each in turn is stalled while `open` lets them all go on.
fn the_others_go_on<S: Sync>(
    make: impl Fn() -> S,
    waiting: impl Fn(&S) -> usize,
    wait: impl Fn(&S) + Sync,
    open: impl Fn(&S),
) {
    for stalled in 0..3 {
        let shared = make();
        thread::scope(|s| {
            let waiter = |_| Stallable::asleep(s, || waiting(&shared), || wait(&shared));
            let waiters: [Stallable<'_, ()>; 3] = std::array::from_fn(waiter);
            let _stall = waiters[stalled].stall();
            open(&shared);
            until(|| (0..3).all(|each| each == stalled || waiters[each].thread.is_finished()));
        });
    }
}

#[test]
fn permits_reach_the_waiters_behind_a_stalled_one() {
    watchdog(|| {
        let (waiting, wait) = (Semaphore::waiting, Semaphore::wait);
        the_others_go_on(Semaphore::default, waiting, wait, |s| s.signal_many(100));
        the_others_go_on(Semaphore::default, waiting, wait, |s| {
            (0..3).for_each(|_| s.signal())
        });
    });
}

#[test]
fn items_reach_the_waiters_behind_a_stalled_one() {
    watchdog(|| {
        let pool: Pool<u8> = Pool::new(0..3);
        let leases = std::sync::Mutex::new(Vec::new());
        the_others_go_on(
            || leases.lock().unwrap().extend([(); 3].map(|()| pool.take())),
            |()| pool.waiting(),
            |()| drop(pool.take()),
            |()| leases.lock().unwrap().clear(),
        );
    });
}

#[test]
fn readers_get_in_past_a_stalled_reader() {
    watchdog(|| {
        let lock = RwLock::new(());
        let writer = std::cell::Cell::new(None);
        the_others_go_on(
            || writer.set(Some(lock.write())),
            |()| lock.queued(),
            |()| drop(lock.read()),
            |()| drop(writer.take()),
        );
    });
}

#[test]
fn notified_threads_go_on_past_a_stalled_one() {
    watchdog(|| {
        for inside in [true, false] {
            the_others_go_on(
                <(Mutex<bool>, Condvar)>::default,
                |(_, opened)| opened.raw().waiting(),
                |(open, opened)| opened.wait_while(&mut open.lock(), |open| !*open),
                |(open, opened)| {
                    let mut open = open.lock();
                    *open = true;
                    let _held = inside.then_some(open);
                    opened.notify_all();
                },
            );
        }
        the_others_go_on(
            <(Monitor<()>, Condition)>::default,
            |(_, opened)| opened.waiting(),
            |(monitor, opened)| opened.wait(&mut monitor.enter()),
            |(monitor, opened)| assert_eq!(opened.notify_all(&monitor.enter()), 3),
        );
    });
}

#[test]
fn a_regions_true_waiters_go_on_past_a_stalled_one() {
    watchdog(|| {
        the_others_go_on(
            Region::<bool>::default,
            Region::waiting,
            |region| drop(region.enter_when(|open| *open)),
            |region| *region.enter() = true,
        );
    });
}

#[test]
fn a_timed_waiter_that_runs_after_its_offer_has_gone_leaves_the_watch_to_another() {
    watchdog(|| {
        let region: Region<(u8, bool)> = Region::default();
        let waiting = || region.waiting();
        thread::scope(|s| {
            let take = || region.enter_when(|&(jobs, _)| jobs > 0).0 -= 1;
            let [first, timed] = [(); 2].map(|()| Stallable::asleep(s, waiting, take));
            let stall = timed.stall();
            region.enter().0 = 1;
            until(|| first.thread.is_finished());
            drop(stall);

            let pass = || drop(region.enter_when(|&(_, is_open)| is_open));
            let [stalled, behind] = [(); 2].map(|()| Stallable::asleep(s, waiting, pass));
            let _stall = stalled.stall();
            region.enter().1 = true;
            until(|| behind.thread.is_finished());
            region.enter().0 = 1;
        });
    });
}

#[test]
fn a_release_wakes_the_task_behind_a_stalled_thread_and_a_future_that_is_set_aside() {
    struct Woken(AtomicBool);
    impl Wake for Woken {
        fn wake(self: Arc<Self>) {
            self.0.store(true, SeqCst);
        }
    }
    watchdog(|| {
        let (semaphore, woken) = (Semaphore::new(0), Arc::new(Woken(AtomicBool::new(false))));
        let wait = |waker: &Waker| {
            let mut future = Box::pin(semaphore.wait_async());
            assert!(
                future
                    .as_mut()
                    .poll(&mut Context::from_waker(waker))
                    .is_pending()
            );
            future
        };
        let _aside = wait(Waker::noop());
        thread::scope(|s| {
            let sleeper = Stallable::asleep(s, || semaphore.waiting(), || semaphore.wait());
            let _last = wait(&Arc::clone(&woken).into());
            let _stall = sleeper.stall();
            semaphore.signal_many(2);
            assert!(semaphore.try_wait() && !woken.0.load(SeqCst));
            semaphore.signal();
            assert!(woken.0.load(SeqCst));
        });
    });
}

#[test]
fn a_latch_releases_the_waiters_behind_a_stalled_one() {
    watchdog(|| {
        the_others_go_on(
            || Latch::new(1),
            Latch::waiting,
            Latch::wait,
            Latch::count_down,
        )
    });
}

/// Counts how often `overtake` succeeds, with at least 0.1 ms after each, up to 1,000 times.
fn overtakes<G>(mut overtake: impl FnMut() -> Option<G>) -> usize {
    let section = |_held: G| {
        let start = Instant::now();
        while start.elapsed() < Duration::from_micros(100) {}
    };
    (0..1000).map_while(|_| overtake().map(section)).count()
}

/// Ten such sections use up the head's patience, and the next look at the clock is the sixteenth.
const MOST_OVERTAKES: usize = 16;

#[test]
fn what_a_thread_met_at_one_mutex_does_not_let_it_overtake_longer_at_another() {
    watchdog(|| {
        let past_a_stalled_head = |overtake: fn(&Mutex<()>) -> usize| {
            let mutex = Mutex::new(());
            thread::scope(|s| {
                let held = mutex.lock();
                let waiting = || mutex.queued();
                let head = Stallable::asleep(s, waiting, || drop(mutex.lock()));
                let _stall = head.stall();
                drop(held);
                overtake(&mutex)
            })
        };
        // It proves something only if the head was not overdue already when it was woken.
        for _ in 0..20 {
            past_a_stalled_head(|a| (0..1030).map_while(|_| a.try_lock().map(drop)).count());
            assert!(past_a_stalled_head(|b| overtakes(|| b.try_lock())) <= MOST_OVERTAKES);
        }
    });
}

#[test]
fn readers_that_keep_their_guards_stop_overtaking_a_stalled_writer() {
    watchdog(|| {
        for _ in 0..20 {
            let lock = RwLock::new(());
            thread::scope(|s| {
                let held = lock.write();
                let waiting = || lock.queued();
                let writer = Stallable::asleep(s, waiting, || drop(lock.write()));
                let _stall = writer.stall();
                drop(held);
                let mut kept = Vec::new();
                assert!(
                    overtakes(|| lock.try_read().map(|guard| kept.push(guard))) <= MOST_OVERTAKES
                );
            });
        }
    });
}

#[test]
fn a_stalled_writer_that_waits_for_an_upgradable_read_keeps_no_reader_out() {
    watchdog(|| {
        // The upgradable read gets in only if the writer was not overdue already when it was woken.
        let reads = || {
            let lock = RwLock::new(());
            thread::scope(|s| {
                let held = lock.write();
                let writer = Stallable::asleep(s, || lock.queued(), || drop(lock.write()));
                let _stall = writer.stall();
                drop(held);
                let _upgradable = lock.try_upgradable_read()?;
                Some(overtakes(|| lock.try_read()))
            })
        };
        assert_eq!((0..10_000).find_map(|_| reads()), Some(1000));
    });
}
