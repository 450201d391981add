//! `Semaphore` and `BinarySemaphore`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Duration;

use proberen::{BinarySemaphore, Semaphore};
use support::{crash, until, watchdog};

use crate::stage::{Exit, Log, Race, crashes, elsewhere, line_up, misuse, together};

/// Runs `case` on a semaphore of each order.
#[track_caller]
fn in_both_orders(permits: usize, case: fn(&Semaphore)) {
    watchdog(move || {
        case(&Semaphore::new(permits));
        case(&Semaphore::fair(permits));
    });
}

#[test]
fn no_more_permits_are_out_than_there_are() {
    in_both_orders(5, |sem| {
        let out = AtomicUsize::new(0);
        together(6, |id| {
            for round in 0..300 {
                let permit = sem.acquire_many(1 + (id + round) % 5);
                assert!(out.fetch_add(permit.count(), Relaxed) + permit.count() <= 5);
                std::hint::spin_loop();
                out.fetch_sub(permit.count(), Relaxed);
            }
        });
        assert_eq!((sem.available(), sem.waiting()), (5, 0));
    });
}

#[test]
fn a_large_request_that_gives_up_lets_in_the_small_one_behind_it() {
    in_both_orders(2, |sem| {
        Exit::each_way(|exit| {
            thread::scope(|s| {
                let large = || sem.request(3).acquire_within(exit.limit()).err();
                let large = exit.line_up(s, &sem, large);
                // Only a first in line that is overdue keeps newcomers out in the default order.
                until(|| sem.try_acquire().is_none() || large.is_finished());
                let small = exit.line_up(s, &sem, || sem.acquire());
                exit.take();
                assert_eq!(large.join().unwrap(), Some(exit.error()));
                assert_eq!(small.join().unwrap().count(), 1);
            });
            assert_eq!((sem.available(), sem.waiting()), (2, 0));
        });
    });
}

#[test]
fn two_signals_back_to_back_wake_two_sleepers() {
    in_both_orders(0, |sem| {
        for _ in 0..50 {
            thread::scope(|s| {
                line_up(s, &sem, || sem.wait());
                line_up(s, &sem, || sem.wait());
                sem.signal();
                sem.signal();
            });
            assert_eq!(sem.available(), 0);
        }
    });
}

#[test]
fn one_large_signal_wakes_everyone_it_can_serve() {
    in_both_orders(0, |sem| {
        thread::scope(|s| {
            for wanted in [2, 1, 3, 1] {
                line_up(s, &sem, move || sem.acquire_many(wanted).forget());
            }
            sem.signal_many(8);
        });
        assert_eq!(sem.available(), 1);
    });
}

#[test]
fn a_stream_of_small_requests_cannot_starve_a_request_for_everything() {
    in_both_orders(4, |sem| {
        // Each permit is let go only once the next is held, so that all four are never free.
        let mut held = sem.acquire();
        thread::scope(|s| {
            line_up(s, &sem, || drop(sem.acquire_many(4)));
            until(|| sem.try_acquire().map(|next| held = next).is_none());
            drop(held);
        });
    });
}

#[test]
fn blocking_small_requests_cannot_starve_a_request_for_everything() {
    in_both_orders(3, |sem| {
        let done = AtomicBool::new(false);
        together(5, |id| {
            if id == 0 {
                (0..10).for_each(|_| drop(sem.acquire_many(3)));
                done.store(true, Relaxed);
            }
            while !done.load(Relaxed) {
                let _permit = sem.acquire();
                thread::sleep(Duration::from_micros(100));
            }
        });
    });
}

#[test]
fn permits_are_conserved_when_short_timeouts_race_with_signals() {
    in_both_orders(0, |sem| {
        let (attempts, waiters) = (AtomicUsize::new(0), 4);
        let counts = together(1 + waiters, |id| {
            let mut permits = 0;
            if id == 0 {
                // Paced by the waiters, so that permits are scarce and most waits run out.
                for due in (0..waiters * 1000).step_by(2) {
                    until(|| attempts.load(Relaxed) >= due);
                    sem.signal();
                    permits += 1;
                }
                return permits;
            }
            for round in 0..1000 {
                let limit = Duration::from_micros(round % 40);
                if let Ok(permit) = sem.request(1 + id % 2).acquire_within(limit) {
                    permits += permit.count();
                    permit.forget();
                }
                attempts.fetch_add(1, Relaxed);
            }
            permits
        });
        let (given, taken) = (counts[0], counts[1..].iter().sum::<usize>());
        assert_eq!((taken + sem.available(), sem.waiting()), (given, 0));
    });
}

#[test]
fn a_signal_that_races_with_giving_up_is_taken_or_passed_on() {
    in_both_orders(0, |sem| {
        Race::sweep(|race| {
            thread::scope(|s| {
                s.spawn(|| sem.wait_within(race.limit()).map(|()| sem.signal()));
                s.spawn(|| sem.wait());
                race.photo_finish();
                sem.signal();
                // If the patient thread took the signal, the other's limit ends its wait.
            });
            assert_eq!((sem.available(), sem.waiting()), (0, 0));
        });
    });
}

#[test]
fn a_request_for_nothing_succeeds_at_once_even_behind_a_queue() {
    in_both_orders(0, |sem| {
        thread::scope(|s| {
            line_up(s, &sem, || sem.wait());
            assert_eq!(sem.acquire_many(0).count(), 0);
            assert!(sem.request(0).try_acquire().is_some());
            assert!(sem.request(0).acquire_within(Duration::ZERO).is_ok());
            sem.signal_many(0);
            assert_eq!((sem.available(), sem.waiting()), (0, 1));
            sem.signal();
        });
    });
}

#[test]
fn a_count_above_the_maximum_panics_and_changes_nothing() {
    const MAX: usize = Semaphore::MAX_PERMITS;
    misuse("MAX_PERMITS", || Semaphore::new(MAX + 1));
    misuse("MAX_PERMITS", || Semaphore::fair(usize::MAX));
    in_both_orders(1, |sem| {
        for excess in [MAX + 1, usize::MAX] {
            misuse("MAX_PERMITS", || sem.acquire_many(excess));
            misuse("MAX_PERMITS", || sem.request(excess).try_acquire());
            misuse("MAX_PERMITS", || sem.signal_many(excess));
        }
        misuse("MAX_PERMITS", || sem.signal_many(MAX));
        assert_eq!(sem.available(), 1);
        sem.signal_many(MAX - 1);
        misuse("MAX_PERMITS", || sem.signal());
        assert_eq!(sem.acquire_many(MAX).count(), MAX);
        assert_eq!(sem.drain(), MAX);
    });
}

#[test]
fn an_overflowing_signal_changes_nothing_for_a_waiter() {
    const MAX: usize = Semaphore::MAX_PERMITS;
    in_both_orders(2, |sem| {
        thread::scope(|s| {
            line_up(s, &sem, || drop(sem.acquire_many(MAX)));
            misuse("MAX_PERMITS", || sem.signal_many(MAX));
            assert_eq!(sem.waiting(), 1);
            sem.signal_many(MAX - 2);
        });
        assert_eq!(sem.available(), MAX);
    });
}

#[test]
fn waiters_are_served_by_rank_and_then_by_arrival() {
    in_both_orders(0, |sem| {
        let log = &Log::new();
        let ranks = [
            Some(5),
            None,
            Some(i64::MAX),
            Some(0),
            Some(i64::MIN),
            Some(5),
            None,
        ];
        thread::scope(|s| {
            for (id, rank) in ranks.into_iter().enumerate() {
                let waiter = move || {
                    let _permit = match rank {
                        Some(rank) => sem.request(1).rank(rank).acquire(),
                        None => sem.acquire(),
                    };
                    log.push(id);
                };
                line_up(s, &sem, waiter);
            }
            sem.signal();
        });
        assert_eq!(log.entries(), [4, 1, 3, 6, 0, 5, 2]);
    });
}

#[test]
fn a_better_rank_passes_a_large_request_at_once() {
    in_both_orders(2, |sem| {
        thread::scope(|s| {
            line_up(s, &sem, || drop(sem.acquire_many(3)));
            until(|| sem.try_acquire().is_none());
            drop(sem.request(1).rank(-1).acquire());
            sem.signal();
        });
    });
}

#[test]
fn nothing_overtakes_in_a_fair_semaphore() {
    watchdog(|| {
        let sem = Semaphore::fair(1);
        thread::scope(|s| {
            let first = line_up(s, &sem, || sem.acquire_many(2));
            assert!(sem.try_acquire().is_none() && !sem.try_wait());
            assert!(sem.wait_within(Duration::ZERO).is_err());
            let second = line_up(s, &sem, || sem.acquire());
            sem.signal();
            assert!(!sem.try_wait());
            let permit = first.join().unwrap();
            assert_eq!(sem.waiting(), 1);
            drop(permit);
            drop(second.join().unwrap());
        });
        assert_eq!(sem.available(), 2);
    });
}

#[test]
fn a_permit_comes_back_from_a_panic_or_another_thread_but_not_when_forgotten() {
    watchdog(|| {
        let sem = Arc::new(Semaphore::new(4));
        crashes(|| {
            let _permit = sem.acquire_many(3);
            crash()
        });
        let (borrowed, owned) = (sem.acquire(), sem.request_owned(2).acquire());
        assert_eq!(sem.available(), 1);
        elsewhere(|| drop((borrowed, owned)));
        assert_eq!(sem.available(), 4);
        let mut three = sem.acquire_many(3);
        assert!(three.split(4).is_none());
        drop(three.split(2));
        assert_eq!((three.count(), sem.available()), (1, 3));
        drop(three);
        sem.acquire_owned().forget();
        assert_eq!((sem.available(), Arc::strong_count(&sem)), (3, 1));
    });
}

#[test]
fn two_binary_signals_back_to_back_wake_two_sleepers() {
    watchdog(|| {
        let sem = BinarySemaphore::new(false);
        for _ in 0..50 {
            thread::scope(|s| {
                line_up(s, &sem, || sem.wait());
                line_up(s, &sem, || sem.wait());
                assert!(sem.signal() && sem.signal());
            });
            assert!(!sem.is_open());
        }
    });
}

#[test]
fn a_binary_semaphore_remembers_one_signal() {
    let sem = BinarySemaphore::new(false);
    assert_eq!([sem.signal(), sem.signal()], [true, false]);
    assert_eq!([sem.try_wait(), sem.try_wait()], [true, false]);
}

#[test]
fn a_binary_signal_goes_to_the_oldest_waiter_and_not_to_a_newcomer() {
    watchdog(|| {
        let sem = BinarySemaphore::new(false);
        thread::scope(|s| {
            let waiters = [(); 3].map(|()| line_up(s, &sem, || sem.wait()));
            for waiter in waiters {
                assert!(sem.signal());
                assert!(!sem.try_wait());
                waiter.join().unwrap();
            }
        });
    });
}

#[test]
fn a_binary_signal_that_races_with_giving_up_is_taken_or_left() {
    watchdog(|| {
        Race::sweep(|race| {
            let sem = BinarySemaphore::new(false);
            let taken = thread::scope(|s| {
                let waiter = s.spawn(|| sem.wait_within(race.limit()).is_ok());
                race.photo_finish();
                assert!(sem.signal());
                waiter.join().unwrap()
            });
            assert_eq!(sem.is_open(), !taken);
        });
    });
}

#[test]
fn a_waiter_cannot_be_overtaken_once_it_is_counted() {
    watchdog(|| {
        let sem = Semaphore::fair(1);
        for _ in 0..200 {
            let overtook = thread::scope(|s| {
                s.spawn(|| sem.acquire_many(2).forget());
                // Looks as closely as it can at the moment when the waiter joins the line.
                until(|| (0..10_000).any(|_| sem.waiting() == 1));
                let overtook = sem.try_acquire().is_some();
                sem.signal_many(2);
                overtook
            });
            assert!(!overtook);
        }
    });
}

#[test]
fn a_reduction_is_paid_before_any_waiter() {
    watchdog(|| {
        for semaphore in [Semaphore::new(3), Semaphore::fair(3)] {
            let mut held = semaphore.acquire_many(2);
            semaphore.reduce(2);
            thread::scope(|s| {
                line_up(s, &semaphore, || drop(semaphore.acquire()));
                drop(held.split(1));
                assert_eq!(
                    (
                        semaphore.available(),
                        semaphore.waiting(),
                        semaphore.drain()
                    ),
                    (0, 1, 0)
                );
                drop(held);
            });
            assert_eq!(semaphore.available(), 1);
        }
    });
}

#[test]
fn a_debt_has_a_limit_and_makes_room_for_signals() {
    let semaphore = Semaphore::new(0);
    semaphore.reduce(Semaphore::MAX_PERMITS);
    misuse("would be owed", || semaphore.reduce(1));
    semaphore.signal_many(Semaphore::MAX_PERMITS);
    semaphore.signal_many(2);
    assert_eq!(semaphore.available(), 2);
}

#[test]
fn permits_of_different_semaphores_do_not_merge() {
    let (first, second) = (Semaphore::new(1), Semaphore::new(1));
    let mut held = first.acquire();
    misuse("different semaphores", || held.merge(second.acquire()));
    assert_eq!((held.count(), second.available()), (1, 1));
}
