//! Upgradable reads, recursive reads, and the lock whose reads scale.

use std::mem;
use std::thread;
use std::time::Duration;

use proberen::prelude::*;
use proberen::rwlock::{ReadMostlyRwLock, RecursiveRwLock};
use proberen::{
    RawRwLock, RwLock, RwLockUpgradableReadGuard as Upgradable, RwLockWriteGuard, lock_api,
};
use support::{until, watchdog};

use crate::stage::{elsewhere, line_up, together};

#[test]
fn one_upgradable_read_is_inside_beside_any_readers() {
    let lock: RwLock<u8> = RwLock::new(0);
    let (_reader, upgradable) = (lock.read(), lock.upgradable_read());
    assert!(lock.try_read().is_some() && !lock.is_locked_exclusive());
    assert!(lock.try_upgradable_read().is_none() && lock.try_write().is_none());
    let upgradable = Upgradable::try_upgrade(upgradable).unwrap_err();
    let _second = Upgradable::downgrade(upgradable);
    assert!(lock.try_upgradable_read().is_some());
}

#[test]
fn an_upgradable_read_is_alone_however_small_the_limit_on_readers() {
    fn check<const READERS: u32>() {
        let lock = lock_api::RwLock::<RawRwLock<READERS>, ()>::new(());
        let _first = lock.upgradable_read();
        assert!(lock.try_upgradable_read().is_none());
        let readers: Vec<_> = std::iter::from_fn(|| lock.try_read()).collect();
        assert_eq!(readers.len() as u32, READERS / 2);
    }
    check::<1>();
    check::<2>();
    check::<3>();
    check::<4>();
}

#[test]
fn those_who_wait_for_an_upgradable_read_keep_no_reader_out_and_come_after_its_upgrade() {
    watchdog(|| {
        let lock: RwLock<String> = RwLock::default();
        thread::scope(|s| {
            let first = lock.upgradable_read();
            line_up(s, &lock, || lock.write().push('w'));
            line_up(s, &lock, || {
                Upgradable::upgrade(lock.upgradable_read()).push('u')
            });
            assert!(elsewhere(|| lock.try_read().is_some()));
            Upgradable::upgrade(first).push('1');
        });
        assert!(["1wu", "1uw"].contains(&lock.into_inner().as_str()));
    });
}

#[test]
fn an_upgrade_that_times_out_lets_in_the_readers_that_it_held_back() {
    watchdog(|| {
        let lock = RwLock::new(());
        let _reader = lock.read();
        let upgradable = lock.upgradable_read();
        thread::scope(|s| {
            let late = s.spawn(|| {
                until(|| lock.try_read().is_none());
                drop(lock.read());
            });
            let mut upgradable = upgradable;
            while !late.is_finished() {
                upgradable =
                    Upgradable::try_upgrade_for(upgradable, Duration::from_millis(20)).unwrap_err();
            }
        });
    });
}

#[test]
fn upgrades_and_downgrades_let_no_writer_in_between() {
    watchdog(|| {
        let lock: RwLock<u64> = RwLock::new(0);
        together(6, |id| {
            for _ in 0..2000 {
                if id % 3 == 0 {
                    *lock.write() += 1;
                    continue;
                }
                let reading = lock.upgradable_read();
                let seen: u64 = *reading;
                let mut writing = Upgradable::upgrade(reading);
                *writing = seen + 1;
                let reading = RwLockWriteGuard::downgrade_to_upgradable(writing);
                assert_eq!(*Upgradable::downgrade(reading), seen + 1);
            }
        });
        assert_eq!(lock.into_inner(), 6 * 2000);
    });
}

#[test]
fn newcomers_cannot_starve_a_waiter_for_an_upgradable_read() {
    watchdog(|| {
        let lock = RwLock::new(false);
        thread::scope(|s| {
            let mut held = lock.upgradable_read();
            line_up(s, &lock, || {
                *Upgradable::upgrade(lock.upgradable_read()) = true
            });
            for overtakes in 0.. {
                assert!(overtakes <= crate::fairness::OVERTAKES);
                thread::sleep(Duration::from_millis(3));
                drop(held);
                held = lock.upgradable_read();
                if *held {
                    break;
                }
            }
        });
    });
}

#[test]
fn a_recursive_read_passes_a_waiting_writer() {
    watchdog(|| {
        let lock: RecursiveRwLock<u8> = RecursiveRwLock::new(0);
        thread::scope(|s| {
            let _outer = lock.read();
            line_up(s, &lock, || *lock.write() = 1);
            assert_eq!((*lock.read(), lock.try_read().as_deref()), (0, Some(&0)));
        });
    });
}

#[test]
fn recursive_readers_that_have_queued_enter_together_past_a_writer() {
    watchdog(|| {
        let (lock, both_inside) = (RecursiveRwLock::new(0), std::sync::Barrier::new(2));
        let read = || drop((lock.read(), both_inside.wait()));
        thread::scope(|s| {
            let _held = lock.write();
            line_up(s, &lock, read);
            line_up(s, &lock, || *lock.write() = 1);
            line_up(s, &lock, read);
        });
    });
}

fn biased(lock: &ReadMostlyRwLock<u64>) -> &ReadMostlyRwLock<u64> {
    (0..1000).for_each(|_| drop(lock.read()));
    lock
}

#[test]
fn a_reader_of_a_biased_lock_keeps_writers_out_until_it_leaves() {
    watchdog(|| {
        let lock = ReadMostlyRwLock::new(0);
        for round in 0..3 {
            let reading = biased(&lock).read();
            assert!(lock.is_locked() && !lock.is_locked_exclusive());
            thread::scope(|s| {
                match round {
                    0 => assert!(lock.try_write().is_none()),
                    1 => assert!(lock.write_within(Duration::from_millis(2)).is_err()),
                    _ => {}
                }
                line_up(s, &lock, || *lock.write() += 1);
                assert_eq!(*reading, round);
                drop(reading);
            });
            assert!(!lock.is_locked());
        }
    });
}

#[test]
fn a_forgotten_guard_blocks_no_later_lock_at_the_same_address() {
    let mut lock = ReadMostlyRwLock::new(0);
    for _ in 0..20 {
        mem::forget(biased(&lock).read());
        lock = ReadMostlyRwLock::new(0);
        assert!(biased(&lock).try_write().is_some());
    }
}

#[test]
fn rare_writes_are_never_seen_half_done() {
    watchdog(|| {
        let lock: ReadMostlyRwLock<[u64; 2]> = ReadMostlyRwLock::default();
        together(4, |_| {
            for step in 1..=60_000 {
                if step % 3000 == 0 {
                    let mut pair = lock.write();
                    pair[0] += 1;
                    thread::yield_now();
                    pair[1] += 1;
                }
                let pair = lock.read();
                assert_eq!(pair[0], std::hint::black_box(&pair)[1]);
            }
        });
        assert_eq!(lock.into_inner(), [80, 80]);
    });
}

#[cfg(not(feature = "diagnostics"))]
static_assertions::const_assert!(
    size_of::<ReadMostlyRwLock<()>>() <= 32 && size_of::<RwLock<()>>() == 8
);
