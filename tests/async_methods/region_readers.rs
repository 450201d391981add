//! Tasks that read in a region.

use std::mem;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fixtures::by_hand::Task;
use proberen::{AsyncRegionReadGuard, Region};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use support::panic_message;

assert_impl_all!(AsyncRegionReadGuard<'static, u8>: Send, Sync, Unpin);
assert_not_impl_any!(AsyncRegionReadGuard<'static, std::cell::Cell<u8>>: Send, Sync);

#[test]
fn readers_are_woken_together_and_keep_a_writer_out_until_the_last_leaves() {
    let region = Region::new(0);
    let conditional = Task::waiting(region.read_when_async(|&n| n == 1));
    let mut writing = region.enter();
    let plain = Task::waiting(region.read_async());
    *writing = 1;
    drop(writing);
    let (first, second) = (conditional.finish(), plain.finish());
    assert_eq!((*first, *second, *region.try_read().unwrap()), (1, 1, 1));
    let writer = Task::waiting(region.enter_async());
    drop(first);
    assert!(!writer.is_woken());
    drop(second);
    drop(writer.finish());
}

#[test]
fn a_reader_waits_behind_a_writer_and_goes_in_if_that_gives_up() {
    let region = Region::new(());
    let _reading = region.read();
    let writer = Task::waiting(region.enter_async());
    let reader = Task::waiting(region.read_async());
    drop(writer);
    drop(reader.finish());
}

#[test]
fn a_reader_that_leaves_evaluates_no_condition() {
    let region = Region::new(AtomicBool::new(false));
    let waiter = Task::waiting(region.read_when_async(|it| it.load(Relaxed)));
    let reader = Task::new(region.read_async()).poll().unwrap();
    reader.store(true, Relaxed);
    drop(reader);
    assert!(!waiter.is_woken());
}

#[test]
fn a_reader_whose_condition_panics_is_outside_afterwards() {
    let region = Region::new(0);
    let mut reader = Task::waiting(region.read_when_async(|&n| n == 1 && panic!("faulty")));
    *region.enter() = 1;
    assert_eq!(panic_message(|| reader.poll()), "faulty");
    assert!(region.try_enter().is_some());
}

#[test]
fn a_forgotten_reader_survives_a_move_of_its_region() {
    let (report, reports) = std::sync::mpsc::channel();
    let region = Box::new(Region::new(0));
    let condition = move |&n: &u8| report.send(n).is_err();
    mem::forget(Task::waiting(region.read_when_async(condition)));
    let moved = std::sync::Arc::new(*region);
    *moved.try_enter_owned().unwrap() = 7;
    assert_eq!(reports.try_iter().last(), Some(7));
}

#[test]
fn a_writer_whose_condition_is_false_keeps_no_reader_out_after_a_lost_race() {
    let region = Region::new(0);
    let first = region.read();
    let mut writer = Task::waiting(region.enter_when_async(|&n| n == 1));
    for _ in 0..3 {
        drop(region.try_read().expect("a reader is kept out"));
        while writer.is_woken() {
            assert!(writer.poll().is_none());
        }
    }
    drop(first);
    *region.enter() = 1;
    drop(writer.finish());
}

#[test]
fn a_writer_that_is_set_aside_with_a_false_condition_keeps_no_reader_out() {
    let (region, least, goal) = (Region::new(0), 1, 6);
    let mut writing = region.enter();
    let mut reader = Task::waiting(region.read_when_async(move |&n| n >= least));
    let mut aside = Task::waiting(region.enter_when_async(move |&n| n == goal));
    *writing = goal;
    drop(writing);
    let mut writing = region.enter();
    assert!(reader.poll().is_none() && aside.poll().is_none());
    *writing = least;
    drop(writing);
    let _first = reader.finish();
    assert!(region.try_read().is_some());
}

/// Each of them would wake the next as it left, so the region would never be free.
#[test]
fn tasks_that_are_woken_out_of_turn_do_not_go_in_past_a_waiting_writer() {
    static IS_EVALUATED: AtomicBool = AtomicBool::new(false);
    let region = Region::new(0);
    let [first, second] = [(); 2].map(|()| region.read());
    let _writer = Task::waiting(region.enter_async());
    let condition = |_: &u8| IS_EVALUATED.swap(true, Relaxed);
    let mut later = Task::waiting(region.enter_when_async(condition));
    drop(first);
    assert!(later.is_woken() && later.poll().is_none());
    assert!(!IS_EVALUATED.load(Relaxed));
    drop(second);
}
