//! `Mutex`, `Condvar` and `ReentrantMutex`.

use std::cell::Cell;
use std::thread;
use std::time::{Duration, Instant};

use proberen::{Condvar, Mutex, MutexGuard, ReentrantMutex};
use support::{panic_message, until, watchdog};

use crate::stage::{BRIEF, Exit, Race, elsewhere, line_up, together};

#[test]
fn timeouts_of_any_length_are_kept() {
    watchdog(|| {
        let lock = Mutex::new(());
        drop(lock.try_lock_until(Instant::now()).unwrap());
        let guard = lock.try_lock_for(Duration::ZERO).unwrap();
        thread::scope(|s| {
            elsewhere(|| {
                let start = Instant::now();
                assert!(lock.try_lock_for(Duration::ZERO).is_none());
                assert!(lock.try_lock_until(start).is_none());
                assert!(lock.try_lock_for(BRIEF).is_none());
                assert!(start.elapsed() >= BRIEF);
            });
            line_up(s, &lock, || {
                assert!(lock.try_lock_for(Duration::MAX).is_some())
            });
            drop(guard);
        });
    });
}

#[test]
fn a_timeout_that_races_with_an_unlock_strands_nobody() {
    watchdog(|| {
        let lock = Mutex::new(());
        for unlock in [drop, MutexGuard::unlock_fair] {
            Race::sweep(|race| {
                let guard = lock.try_lock().expect("the last round left it free");
                thread::scope(|s| {
                    s.spawn(|| drop(lock.try_lock_until(race.deadline())));
                    s.spawn(|| drop(lock.lock()));
                    race.photo_finish();
                    unlock(guard);
                });
            });
        }
    });
}

#[test]
fn an_overdue_waiter_that_times_out_leaves_the_mutex_open_to_all() {
    watchdog(|| {
        Exit::by_deadline(|exit| {
            let lock = Mutex::new(());
            let guard = lock.lock();
            thread::scope(|s| {
                let quitter = || assert!(lock.try_lock_until(exit.deadline()).is_none());
                exit.line_up(s, &lock, quitter);
                exit.take();
            });
            drop(guard);
            assert!(!lock.is_locked() && lock.try_lock().is_some());
        });
    });
}

#[test]
fn a_fair_unlock_hands_over_to_the_oldest_waiter() {
    watchdog(|| {
        for _ in 0..20 {
            let names = &Mutex::new(String::new());
            let guard = names.lock();
            thread::scope(|s| {
                line_up(s, &names, || names.lock().push('a'));
                MutexGuard::unlock_fair(guard);
                assert_eq!(*names.try_lock().unwrap_or_else(|| names.lock()), "a");
                let mut guard = names.lock();
                line_up(s, &names, || names.lock().push('b'));
                MutexGuard::bump(&mut guard);
                assert_eq!(*guard, "ab");
            });
        }
    });
}

#[test]
fn a_condvar_wakes_its_oldest_waiter_and_counts_those_it_wakes() {
    watchdog(|| {
        let (names, called) = (&Mutex::new(String::new()), &Condvar::new());
        assert_eq!((called.notify_one(), called.notify_all()), (false, 0));
        thread::scope(|s| {
            let [a, ..] = ['a', 'b', 'c'].map(|name| {
                let waiter = move || {
                    let mut names = names.lock();
                    called.wait(&mut names);
                    names.push(name);
                };
                line_up(s, &called, waiter)
            });
            assert!(called.notify_one());
            a.join().unwrap();
            let names = names.lock();
            assert_eq!((names.as_str(), called.notify_all()), ("a", 2));
        });
        assert_eq!(names.lock().len(), 3);
    });
}

#[test]
fn a_condvar_timeout_returns_with_the_mutex_held() {
    watchdog(|| {
        let (lock, never) = (Mutex::new(()), Condvar::new());
        let mut guard = lock.lock();
        for limit in [Duration::ZERO, BRIEF] {
            assert!(never.wait_for(&mut guard, limit).timed_out());
            assert!(elsewhere(|| lock.try_lock().is_none()));
        }
        assert!(!never.notify_one());
    });
}

#[test]
fn a_notification_that_races_with_a_timeout_reaches_exactly_one_waiter() {
    watchdog(|| {
        Race::sweep(|race| {
            let (arrived, called) = (Mutex::new(0), Condvar::new());
            let wait = |deadline: Option<Instant>| {
                let mut guard = arrived.lock();
                *guard += 1;
                match deadline {
                    Some(deadline) => !called.wait_until(&mut guard, deadline).timed_out(),
                    None => !called.wait_for(&mut guard, Duration::MAX).timed_out(),
                }
            };
            thread::scope(|s| {
                let quitter = s.spawn(|| wait(Some(race.deadline())));
                until(|| *arrived.lock() == 1);
                s.spawn(|| assert!(wait(None)));
                until(|| *arrived.lock() == 2);
                race.photo_finish();
                assert!(called.notify_one());
                let quitter_was_called = quitter.join().unwrap();
                assert_eq!(called.notify_all(), usize::from(quitter_was_called));
            });
        });
    });
}

#[test]
fn notifying_after_the_unlock_loses_no_wake_up() {
    watchdog(|| {
        let (turn, changed) = (Mutex::new(0), Condvar::new());
        together(2, |id| {
            for _ in 0..1000 {
                let mut turn = turn.lock();
                changed.wait_while(&mut turn, |turn| *turn % 2 != id);
                *turn += 1;
                drop(turn);
                changed.notify_one();
            }
        });
        assert_eq!(turn.into_inner(), 2000);
    });
}

#[test]
fn a_condvar_serves_one_mutex_at_a_time() {
    watchdog(|| {
        let (one, two, called) = (Mutex::new(()), Mutex::new(()), Condvar::new());
        let mut guard = two.lock();
        thread::scope(|s| {
            line_up(s, &called, || called.wait(&mut one.lock()));
            assert!(panic_message(|| called.wait(&mut guard)).contains("different Mutex"));
            assert!(elsewhere(|| two.try_lock().is_none()));
            assert_eq!(called.notify_all(), 1);
        });
        assert!(called.wait_for(&mut guard, BRIEF).timed_out());
    });
}

#[test]
fn a_reentrant_mutex_is_held_until_its_last_guard_goes() {
    watchdog(|| {
        let lock = ReentrantMutex::new(Cell::new(0));
        let mut guards = vec![lock.lock(), lock.try_lock().unwrap(), lock.lock()];
        while !guards.is_empty() {
            assert!(lock.is_owned_by_current_thread());
            assert!(elsewhere(|| lock.try_lock_for(BRIEF).is_none()));
            drop(guards.remove(0));
        }
        assert!(elsewhere(|| lock.try_lock().is_some()));
    });
}

#[test]
fn a_new_thread_does_not_inherit_a_reentrant_mutex_from_a_dead_one() {
    watchdog(|| {
        let lock = ReentrantMutex::new(());
        elsewhere(|| std::mem::forget(lock.lock()));
        // A new thread is likely to get the dead one's stack, and so its thread-local addresses.
        for _ in 0..10 {
            assert!(elsewhere(|| lock.try_lock().is_none()));
        }
    });
}
