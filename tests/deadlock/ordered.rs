use std::cell::RefCell;
use std::thread;

use proberen::deadlock::{OrderedMutex, OrderedMutexGuard};
use proberen::{CancelToken, WaitError};
use support::{panic_message, until, watchdog};

use crate::BRIEFLY;

static_assertions::assert_impl_all!(OrderedMutex<RefCell<u8>>: Send, Sync);
static_assertions::assert_not_impl_any!(OrderedMutexGuard<'static, u8>: Send);

fn at_levels<const N: usize>(levels: [u32; N]) -> [OrderedMutex<u32>; N] {
    levels.map(|level| OrderedMutex::new(level, 0))
}

#[test]
fn a_wrong_order_panics_at_once_with_both_levels_and_both_sites() {
    let [low, high] = at_levels([10, 20]);
    let (guard, first) = (high.lock(), line!());
    let (message, second) = (panic_message(|| low.lock()), line!());
    for part in [
        format!("taking level 10 at {}:{second}:", file!()),
        format!("holding level 20, taken at {}:{first}:", file!()),
    ] {
        assert!(message.contains(&part), "{message}");
    }
    drop(guard);
    assert!(low.try_lock().is_some(), "the refused call took something");
}

#[test]
fn every_form_refuses_an_equal_level_and_the_same_mutex() {
    watchdog(|| {
        for level in [0, u32::MAX] {
            let pair = at_levels([level, level]);
            let _guard = pair[0].try_lock().unwrap();
            for mutex in &pair {
                for message in [
                    panic_message(|| mutex.lock()),
                    panic_message(|| mutex.try_lock()),
                    panic_message(|| mutex.lock_within(BRIEFLY)),
                ] {
                    assert_eq!(message.matches(file!()).count(), 2, "{message}");
                }
            }
        }
    });
}

#[test]
fn guards_drop_in_any_order_and_the_highest_left_sets_the_bar() {
    let [a, b, between, c] = at_levels([10, 20, 25, 30]);
    let (held_a, held_b, held_c) = (a.lock(), b.lock(), c.lock());
    drop(held_b);
    assert!(panic_message(|| between.lock()).contains("holding level 30"));
    drop(held_c);
    let held_b = b.lock();
    drop(held_a);
    assert!(panic_message(|| a.lock()).contains("holding level 20"));
    drop(held_b);
    drop(a.lock());
}

#[test]
fn a_panic_gives_up_the_lock_and_the_level() {
    let [mutex] = at_levels([1]);
    panic_message(|| {
        let mut guard = mutex.lock();
        *guard = 7;
        panic!("half way");
    });
    assert_eq!(mutex.try_lock().as_deref(), Some(&7));
}

#[test]
fn a_forgotten_guard_keeps_the_thread_at_its_level() {
    watchdog(|| {
        let [low, middle, high] = at_levels([1, 2, 3]);
        std::mem::forget(middle.lock());
        assert!(panic_message(|| low.lock()).contains("holding level 2"));
        drop(high.lock());
    });
}

#[test]
fn levels_are_per_thread_and_a_failed_attempt_takes_none() {
    watchdog(|| {
        let ([low, high], token) = (at_levels([1, 2]), CancelToken::new());
        let _guard = high.lock();
        thread::scope(|scope| {
            scope.spawn(|| {
                assert!(high.try_lock().is_none());
                assert_eq!(high.lock_within(&token).err(), Some(WaitError::Cancelled));
                assert_eq!(high.lock_within(BRIEFLY).err(), Some(WaitError::TimedOut));
                drop(low.lock());
            });
            until(|| high.waiting() == 1);
            token.cancel();
        });
    });
}

#[test]
fn waiters_are_served_in_order_of_arrival() {
    watchdog(|| {
        let mutex = &OrderedMutex::new(1, Vec::new());
        thread::scope(|scope| {
            let _guard = mutex.lock();
            for arrival in 0..4 {
                scope.spawn(move || mutex.lock().push(arrival));
                until(|| mutex.waiting() == arrival + 1);
            }
        });
        assert_eq!(*mutex.lock(), [0, 1, 2, 3]);
    });
}

#[test]
fn debug_neither_blocks_nor_checks_the_order() {
    let [low, high] = at_levels([1, 2]);
    let _guard = high.lock();
    assert_eq!(format!("{low:?}"), "OrderedMutex { level: 1, data: 0 }");
    assert_eq!(
        format!("{high:?}"),
        "OrderedMutex { level: 2, data: <locked> }"
    );
}

#[test]
fn it_works_unsized_and_as_a_thread_ends() {
    static LOG: &OrderedMutex<[u8]> = {
        static SIZED: OrderedMutex<[u8; 1]> = OrderedMutex::new(1, [0]);
        &SIZED
    };
    struct Farewell;
    impl Drop for Farewell {
        fn drop(&mut self) {
            LOG.lock()[0] += 1;
        }
    }
    thread_local!(static FAREWELL: Farewell = const { Farewell });

    watchdog(|| {
        let thread = thread::spawn(|| {
            // First used before the record of levels, so on most systems destroyed after it.
            FAREWELL.with(|_| ());
            LOG.lock()[0] += 1;
        });
        thread.join().unwrap();
        assert_eq!(LOG.lock()[0], 2);
    });
}
