//! Who gets a lock next, and what a future that has been set aside can hold up.

use std::any::Any;
use std::pin::Pin;
use std::sync::Arc;

use fixtures::by_hand::Task;
use futures_lite::future::{block_on, poll_once};
use proberen::task::{Mutex, RwLock, Semaphore};
use support::watchdog;

use crate::readers::in_some_round;

pub type Held = Box<dyn Any + Send>;
pub type Taking = Pin<Box<dyn Future<Output = Held> + Send>>;
pub type Take = Arc<dyn Fn() -> Taking + Send + Sync>;

pub fn take<L, F>(lock: Arc<L>, wait: impl Fn(Arc<L>) -> F + Send + Sync + 'static) -> Take
where
    L: Send + Sync + 'static,
    F: Future<Output: Send> + Send + 'static,
{
    Arc::new(move || {
        let future = wait(Arc::clone(&lock));
        Box::pin(async { Box::new(future.await) as Held })
    })
}

/// A way to take each type for oneself.
pub fn each_lock(is_fair: bool) -> [Take; 3] {
    let (mutex, rwlock, semaphore) = match is_fair {
        true => (Mutex::fair(()), RwLock::fair(()), Semaphore::fair(1)),
        false => (Mutex::new(()), RwLock::new(()), Semaphore::new(1)),
    };
    [
        take(Arc::new(mutex), Mutex::lock_owned),
        take(Arc::new(rwlock), RwLock::write_owned),
        take(Arc::new(semaphore), Semaphore::acquire_owned),
    ]
}

#[test]
fn a_future_that_is_set_aside_cannot_lock_its_task_out() {
    watchdog(|| {
        for races_lost in 0..4 {
            for take in each_lock(false) {
                block_on(async {
                    let mut holder = take().await;
                    let mut aside = take();
                    assert!(poll_once(&mut aside).await.is_none());
                    for _ in 0..races_lost {
                        drop(holder);
                        holder = take().await;
                        assert!(poll_once(&mut aside).await.is_none());
                    }
                    // One of the task's waits is in line before the release, and one comes after.
                    let mut behind = take();
                    assert!(poll_once(&mut behind).await.is_none());
                    drop(holder);
                    drop(behind.await);
                    drop(take().await);
                    aside.await;
                });
            }
        }
    });
}

#[test]
fn a_writer_that_is_set_aside_cannot_keep_its_task_from_reading() {
    watchdog(|| {
        block_on(async {
            let lock = RwLock::new(7);
            let reader = lock.read().await;
            let (mut aside, mut behind) = (Box::pin(lock.write()), Box::pin(lock.read()));
            assert!(poll_once(&mut aside).await.is_none());
            assert!(poll_once(&mut behind).await.is_none());
            drop(reader);
            assert_eq!(*behind.await, 7);
        });
    });
}

#[test]
fn fair_locks_go_by_arrival_and_nobody_overtakes() {
    for take in each_lock(true) {
        let mut holder = block_on(take());
        let line: Vec<_> = (0..3).map(|_| Task::waiting(take())).collect();
        for next in line {
            assert!(!next.is_woken());
            drop(holder);
            Task::waiting(take());
            holder = next.finish();
        }
    }
}

#[test]
fn a_waiter_that_keeps_losing_races_is_kept_its_turn() {
    for take in each_lock(false) {
        // The turn expires if this thread is descheduled, so one round in many need show it.
        let is_kept = |_| {
            let mut holder = block_on(take());
            let mut waiter = Task::waiting(take());
            for _ in 0..=24 {
                drop(holder);
                let Some(overtaker) = Task::new(take()).poll() else {
                    waiter.finish();
                    return true;
                };
                holder = overtaker;
                assert!(waiter.is_woken() && waiter.poll().is_none());
            }
            false
        };
        assert!((0..100).any(is_kept));
    }
}

/// It is woken as a backup at every release, so nobody sleeps whose overtakers would look at the clock.
#[test]
fn a_waiter_that_keeps_losing_races_behind_one_that_is_set_aside_gets_in() {
    watchdog(|| {
        for take in each_lock(false) {
            let mut holder = block_on(take());
            let [_aside, mut waiter] = [(); 2].map(|()| Task::waiting(take()));
            loop {
                drop(holder);
                let overtaker = Task::new(take()).poll();
                if waiter.poll().is_some() {
                    break;
                }
                holder = overtaker.unwrap_or_else(|| Box::new(()));
            }
        }
    });
}

#[test]
fn readers_overtake_a_writer_only_once() {
    in_some_round(|lock| {
        let first = lock.try_write().unwrap();
        let mut writer = Task::waiting(lock.write());
        drop(first);
        let second = lock.try_read().unwrap();
        assert!(writer.is_woken() && writer.poll().is_none());
        drop(second);
        lock.try_read().is_err()
    });
}

#[test]
fn no_reader_overtakes_a_writer_that_has_waited_for_readers() {
    in_some_round(|lock| {
        let reader = lock.try_read().unwrap();
        let writer = Task::waiting(lock.write());
        drop(reader);
        writer.is_woken() && lock.try_read().is_err()
    });
}

#[test]
fn a_future_that_is_dropped_once_woken_passes_its_turn_on() {
    for take in [false, true].into_iter().flat_map(each_lock) {
        let holder = block_on(take());
        let (first, second) = (Task::waiting(take()), Task::waiting(take()));
        drop(holder);
        assert!(first.is_woken() && !second.is_woken());
        drop(first);
        second.finish();
    }
}

#[test]
fn readers_wait_behind_a_writer_and_come_in_together() {
    for lock in [RwLock::new(()), RwLock::fair(())] {
        let reader = lock.try_read().unwrap();
        let writer = Task::waiting(lock.write());
        let readers = [(); 3].map(|()| Task::waiting(lock.read()));
        assert!(lock.try_read().is_err());
        drop(reader);
        drop(writer.finish());
        let _together = readers.map(Task::finish);
        assert!(lock.try_write().is_err());
    }
}

#[test]
fn no_more_read_at_once_than_the_lock_allows() {
    let lock = RwLock::with_max_readers((), 2);
    let (first, second) = (
        lock.try_write().unwrap().downgrade(),
        lock.try_read().unwrap(),
    );
    let third = Task::waiting(lock.read());
    drop(first);
    drop((third.finish(), second));
    let _writer = lock.try_write().unwrap();
    assert!(lock.try_read().is_err());
}
