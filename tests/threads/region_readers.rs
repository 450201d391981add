//! Readers in a region.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use proberen::{Barrier, Region};

use crate::stage::{crash, crashes, elsewhere, line_up, misuse};
use crate::support::watchdog;

#[test]
fn readers_whose_condition_comes_true_are_inside_together() {
    watchdog(|| {
        let (region, inside) = (Region::new(false), Barrier::new(4));
        thread::scope(|s| {
            for _ in 0..3 {
                line_up(
                    s,
                    || region.waiting(),
                    || drop((region.read_when(|open| *open), inside.wait())),
                );
            }
            *region.enter() = true;
            let _reading = region.read();
            inside.wait();
            assert!(region.try_enter().is_none());
        });
    });
}

#[test]
fn a_reader_leaves_without_evaluating_conditions() {
    watchdog(|| {
        let (region, calls) = (Region::new(false), AtomicUsize::new(0));
        let condition = |open: &bool| (calls.fetch_add(1, Relaxed), *open).1;
        thread::scope(|s| {
            line_up(
                s,
                || region.waiting(),
                || drop(region.enter_when(condition)),
            );
            drop(region.read());
            assert!(region.try_read_when(|open| *open).is_none());
            assert!(
                region
                    .read_when_within(|open| *open, Duration::from_millis(1))
                    .is_err()
            );
            assert_eq!(calls.load(Relaxed), 1);
            *region.enter() = true;
        });
    });
}

#[test]
fn a_waiting_writer_keeps_new_readers_out() {
    watchdog(|| {
        let region = Region::new(0);
        thread::scope(|s| {
            let _reading = region.read();
            line_up(s, || region.waiting(), || *region.enter() = 1);
            assert!(elsewhere(|| region.try_read().is_none()));
            line_up(s, || region.waiting(), || assert_eq!(*region.read(), 1));
        });
    });
}

#[test]
fn writers_that_keep_undoing_its_condition_cannot_starve_a_reader() {
    watchdog(|| {
        let region = Region::new(false);
        thread::scope(|s| {
            let reader = line_up(
                s,
                || region.waiting(),
                || assert!(*region.read_when(|open| *open)),
            );
            while !reader.is_finished() {
                *region.enter() = true;
                let mut open = region.enter();
                *open = false;
                thread::sleep(Duration::from_millis(1));
            }
        });
    });
}

#[test]
fn misuse_and_panics_leave_the_region_free() {
    watchdog(|| {
        let region = Region::new(0);
        misuse("already inside", || (region.enter(), region.read()));
        crashes(|| region.read_when(|_| crash()));
        thread::scope(|s| {
            line_up(
                s,
                || region.waiting(),
                || crashes(|| region.read_when(|&n| n == 1 && crash())),
            );
            *region.enter() = 1;
        });
        assert!(region.try_enter().is_some());
    });
}
