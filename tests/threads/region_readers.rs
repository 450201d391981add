//! Readers in a region.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use proberen::{Barrier, Region};
use support::{crash, watchdog};

use crate::stage::{crashes, elsewhere, line_up, misuse};

#[test]
fn readers_whose_condition_comes_true_are_inside_together() {
    watchdog(|| {
        let (region, inside) = (Region::new(false), Barrier::new(4));
        thread::scope(|s| {
            for _ in 0..3 {
                line_up(s, &region, || {
                    drop((region.read_when(|open| *open), inside.wait()))
                });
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
            line_up(s, &region, || drop(region.enter_when(condition)));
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
            line_up(s, &region, || *region.enter() = 1);
            assert!(elsewhere(|| region.try_read().is_none()));
            line_up(s, &region, || assert_eq!(*region.read(), 1));
        });
    });
}

#[test]
fn writers_that_keep_undoing_its_condition_cannot_starve_a_reader() {
    watchdog(|| {
        let region = Region::new(false);
        thread::scope(|s| {
            let reader = line_up(s, &region, || assert!(*region.read_when(|open| *open)));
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
            line_up(s, &region, || {
                crashes(|| region.read_when(|&n| n == 1 && crash()))
            });
            *region.enter() = 1;
        });
        assert!(region.try_enter().is_some());
    });
}

#[test]
fn a_writer_whose_condition_is_false_keeps_no_reader_out() {
    watchdog(|| {
        let region = Region::new(0);
        let first = region.read();
        thread::scope(|s| {
            line_up(s, &region, || *region.enter_when(|&n| n == 1) = 2);
            elsewhere(|| drop(region.read()));
            drop(first);
            *region.enter() = 1;
        });
        assert_eq!(*region.read(), 2);
    });
}

/// The leaving writer stops evaluating at the reader, whose condition holds.
#[test]
fn nor_does_one_whose_condition_nobody_has_evaluated() {
    watchdog(|| {
        let (region, both_inside, goal) = (Region::new(0), Barrier::new(2), 1);
        let mut writing = region.enter();
        let read = || {
            let _reading = region.read_when(|&n| n == goal);
            both_inside.wait();
        };
        thread::scope(|s| {
            line_up(s, &region, read);
            line_up(s, &region, || drop(region.enter_when(|&n| n > goal)));
            let last = line_up(s, &region, read);
            *writing = 1;
            drop(writing);
            last.join().unwrap();
            *region.enter() = 2;
        });
    });
}

#[test]
fn a_writer_whose_condition_is_true_keeps_new_readers_out() {
    watchdog(|| {
        let region = Region::new(1);
        let first = region.read();
        thread::scope(|s| {
            line_up(s, &region, || *region.enter_when(|&n| n == 1) = 2);
            let second = line_up(s, &region, || *region.read());
            drop(first);
            assert_eq!(second.join().unwrap(), 2);
        });
    });
}

#[test]
fn a_condition_that_enters_its_own_region_panics_also_beside_a_reader() {
    watchdog(|| {
        let (region, has_begun) = (Region::new(0), proberen::Event::new());
        let reading = region.read();
        let condition = |_: &u8| {
            has_begun.set();
            *region.read() == 0
        };
        thread::scope(|s| {
            let writer = s.spawn(|| drop(region.enter_when(condition)));
            has_begun.wait();
            drop(reading);
            assert!(writer.join().is_err());
        });
    });
}
