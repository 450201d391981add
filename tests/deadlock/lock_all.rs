use std::thread;
use std::time::{Duration, Instant};

use proberen::deadlock::{lock_all, try_lock_all, try_lock_all_for, try_lock_all_until};
use proberen::spin::TicketLock;
use proberen::{Mutex, MutexGuard};
use support::{panic_message, until, watchdog};

use crate::BRIEFLY;

fn numbered() -> [Mutex<usize>; 3] {
    [0, 1, 2].map(Mutex::new)
}

fn values<'a>(guards: impl IntoIterator<Item = MutexGuard<'a, usize>>) -> Vec<usize> {
    guards.into_iter().map(|guard| *guard).collect()
}

#[test]
fn guards_come_in_argument_order_for_every_kind_of_set() {
    let all = numbered();
    let [a, b, c] = all.each_ref();
    let (third, first, second) = lock_all((c, a, b));
    assert_eq!(values([third, first, second]), [2, 0, 1]);
    assert_eq!(values(lock_all([c, a, b])), [2, 0, 1]);
    let picked = vec![b, c, a];
    assert_eq!(values(lock_all(&picked)), [1, 2, 0]);
    assert_eq!(values(lock_all(&picked[1..])), [2, 0]);
    assert_eq!(values(lock_all(&picked[..0])), [0; 0]);
    assert_eq!(values(lock_all(picked)), [1, 2, 0]);
    assert_eq!(values(lock_all(&all)), [0, 1, 2]);
    assert_eq!(values(lock_all(&all[1..])), [1, 2]);
}

#[test]
fn a_tuple_may_mix_locks_and_unsized_values() {
    let bytes: &Mutex<[u8]> = &Mutex::new([1, 2]);
    let (name, unit) = (TicketLock::new("name"), Mutex::new(()));
    let guards = lock_all((bytes, &name, &unit));
    assert_eq!((&*guards.0, *guards.1), (&[1, 2][..], "name"));
    assert!(bytes.is_locked() && name.is_locked() && unit.is_locked());
}

#[test]
fn the_same_mutex_twice_panics_with_the_cause_before_locking_any() {
    watchdog(|| {
        let [a, b, _] = &numbered();
        // A call that began to lock would hang here.
        let _guard = a.lock();
        for message in [
            panic_message(|| lock_all((b, a, b))),
            panic_message(|| lock_all(vec![b, a, b])),
            panic_message(|| try_lock_all([b, a, b])),
            panic_message(|| try_lock_all_for((b, a, b), BRIEFLY)),
        ] {
            assert!(
                message.contains("same mutex is named twice, at positions 0 and 2"),
                "{message}"
            );
        }
        assert!(!b.is_locked());
    });
}

#[test]
fn callers_that_name_mutexes_in_every_order_all_finish() {
    watchdog(|| {
        let all = numbered();
        let [a, b, c] = all.each_ref();
        thread::scope(|scope| {
            for order in [
                [a, b, c],
                [a, c, b],
                [b, a, c],
                [b, c, a],
                [c, a, b],
                [c, b, a],
            ] {
                scope.spawn(move || {
                    for _ in 0..500 {
                        lock_all(order).iter_mut().for_each(|guard| **guard += 1);
                        let (mut x, mut y) = lock_all((order[0], order[1]));
                        (*x, *y) = (*x + 1, *y - 1);
                    }
                });
            }
        });
        assert_eq!(values(lock_all(&all)), [3000, 3001, 3002]);
    });
}

#[test]
fn the_lowest_address_is_taken_first_and_kept_while_waiting() {
    watchdog(|| {
        let [low, middle, high] = &numbered();
        thread::scope(|scope| {
            let _guard = middle.lock();
            scope.spawn(|| drop(lock_all((high, middle, low))));
            until(|| low.is_locked());
            assert!(!high.is_locked());
        });
    });
}

#[test]
fn giving_up_leaves_none_locked() {
    watchdog(|| {
        let all = numbered();
        for busy in &all {
            let guard = busy.lock();
            assert!(try_lock_all(&all).is_none());
            assert!(try_lock_all_for((&all[2], &all[0], &all[1]), BRIEFLY).is_none());
            assert!(try_lock_all_until(&all, Instant::now() + BRIEFLY).is_none());
            drop(guard);
            assert!(try_lock_all_until(&all, Instant::now()).is_some());
        }
    });
}

#[test]
fn a_timeout_too_long_for_the_clock_waits_without_one() {
    watchdog(|| {
        let all = numbered();
        thread::scope(|scope| {
            let _guard = all[1].lock();
            scope.spawn(|| assert!(try_lock_all_for(&all, Duration::MAX).is_some()));
            until(|| all[0].is_locked());
        });
    });
}
