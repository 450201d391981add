//! What is special to a region that tasks use.

use std::cell::Cell;
use std::sync::Arc;
use std::thread;

use fixtures::by_hand::Task;
use proberen::{AsyncRegionGuard, Region};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use support::{panic_message, until, watchdog};

use crate::order::LATE;

assert_impl_all!(AsyncRegionGuard<'static, Cell<u8>>: Send);
assert_not_impl_any!(AsyncRegionGuard<'static, Cell<u8>>: Sync);
assert_not_impl_any!(AsyncRegionGuard<'static, std::rc::Rc<u8>>: Send);

#[test]
fn a_task_is_not_mistaken_for_the_thread_that_ran_it() {
    watchdog(|| {
        let region = Region::new(0);
        let guard = Task::new(region.enter_when_async(|_| true)).poll().unwrap();
        thread::scope(|s| {
            s.spawn(|| {
                until(|| region.waiting() == 1);
                drop(guard);
            });
            drop(region.enter());
        });
        let inside = region.enter();
        let task = Task::waiting(region.enter_async());
        drop(inside);
        drop(task.finish());
    });
}

#[test]
fn a_condition_that_panics_does_so_in_its_own_task() {
    let region = Region::new(0);
    let mut faulty = Task::waiting(region.enter_when_async(|&n| n == 1 && panic!("faulty")));
    let sound = Task::waiting(region.enter_when_async(|&n| n == 1));
    *region.enter() = 1;
    assert!(faulty.is_woken());
    assert_eq!(panic_message(|| faulty.poll()), "faulty");
    drop(sound.finish());

    let mut at_once = Task::new(region.enter_when_async(|_| panic!("at once")));
    assert_eq!(panic_message(|| at_once.poll()), "at once");
    assert!(region.try_enter().is_some());
}

#[test]
fn a_condition_that_enters_its_own_region_panics() {
    watchdog(|| {
        let region: Arc<Region<u8>> = Arc::default();
        let again = Arc::clone(&region);
        let mut task =
            Task::waiting(region.enter_when_async(move |&n| n == 1 && *again.enter() == 1));
        *Task::new(region.enter_async()).poll().unwrap() = 1;
        assert!(panic_message(|| task.poll()).contains("already inside"));
    });
}

#[test]
fn resuming_shows_others_the_change_even_if_it_is_dropped_unpolled() {
    let region = Region::new(0);
    let other = Task::waiting(region.enter_when_async(|&n| n == 1));
    let mut guard = Task::new(region.enter_async()).poll().unwrap();
    *guard = 1;
    drop(guard.resume_when(|&n| n == 2));
    drop(other.finish());
}

#[test]
fn a_future_that_is_dropped_with_the_region_in_hand_wakes_the_rest() {
    let region = Region::new(false);
    let mut heir = Task::waiting(region.enter_when_async(|open| *open));
    let mut next = Task::waiting(region.enter_when_async(|open| *open));
    loop {
        *region.enter() = true;
        let Some(mut open) = region.try_enter() else {
            break;
        };
        *open = false;
        drop(open);
        assert!(heir.poll().is_none() && next.poll().is_none());
        thread::sleep(LATE);
    }
    assert!(heir.is_woken() && !next.is_woken());
    drop(heir);
    drop(next.finish());
}
