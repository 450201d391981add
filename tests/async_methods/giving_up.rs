//! Futures that are dropped, set aside or forgotten.

use std::mem;

use fixtures::async_doors::{each_door, each_variant};
use fixtures::by_hand::Task;
use proberen::{Barrier, CancelToken, Event, Latch, Region, Semaphore};

#[test]
fn a_future_that_is_never_polled_takes_nothing() {
    each_door(|make| {
        let door = make();
        door.open();
        drop(door.pass());
        assert!(Task::new(door.pass()).poll().is_some());
    });
    let semaphore = Semaphore::new(1);
    let _unpolled = semaphore.acquire_async();
    assert_eq!((semaphore.available(), semaphore.waiting()), (1, 0));
}

#[test]
fn a_future_that_is_dropped_while_it_waits_leaves_the_line() {
    each_door(|make| {
        let door = make();
        let (first, second) = (Task::waiting(door.pass()), Task::waiting(door.pass()));
        drop(first);
        assert!(door.waiting().is_none_or(|count| count == 1) && !second.is_woken());
        door.open();
        second.finish();
    });
}

#[test]
fn a_future_that_is_dropped_once_woken_passes_on_what_it_was_given() {
    each_door(|make| {
        let door = make();
        let (first, second) = (Task::waiting(door.pass()), Task::waiting(door.pass()));
        door.open();
        assert!(first.is_woken());
        drop(first);
        second.finish();
        assert!(door.waiting().is_none_or(|count| count == 0));
    });
}

#[test]
fn a_large_request_that_is_dropped_lets_in_those_it_held_back() {
    let semaphore = Semaphore::new(1);
    let large = Task::waiting(semaphore.request(2).acquire_async());
    let small = Task::waiting(semaphore.acquire_async());
    drop(large);
    drop(small.finish());
}

#[test]
fn a_future_that_is_set_aside_keeps_no_permit_from_the_next() {
    for release_first in [true, false] {
        let semaphore = Semaphore::new(0);
        let _aside = Task::waiting(semaphore.acquire_async());
        if release_first {
            semaphore.signal();
            assert!(Task::new(semaphore.acquire_async()).poll().is_some());
        } else {
            // Both futures are one task's, so the wake-up for the first has it poll the second.
            let mut second = Task::waiting(semaphore.acquire_async());
            std::thread::sleep(std::time::Duration::from_millis(3));
            semaphore.signal();
            assert!(second.poll().is_some());
        }
    }
}

#[test]
fn a_dropped_arrival_does_not_count_at_a_barrier() {
    let barrier = Barrier::new(2);
    drop(Task::waiting(barrier.wait_async()));
    assert_eq!(barrier.waiting(), 0);
    let first = Task::waiting(barrier.wait_async());
    assert!(Task::new(barrier.wait_async()).poll().unwrap().is_leader());
    assert!(!first.finish().is_leader());
}

#[test]
fn a_task_that_would_fill_a_round_waits_for_the_action_of_the_one_before() {
    let barrier = Barrier::new(1);
    let mut next = None;
    barrier.wait_then(|| next = Some(Task::waiting(barrier.wait_async())));
    assert!(next.unwrap().finish().is_leader());
}

#[test]
fn a_set_releases_a_future_even_if_the_event_is_reset_before_its_poll() {
    let event = Event::new();
    let (polled, mut unpolled) = (
        Task::waiting(event.wait_async()),
        Task::new(event.wait_async()),
    );
    event.set();
    event.reset();
    polled.finish();
    assert!(unpolled.poll().is_some());
}

#[test]
fn a_forgotten_future_survives_a_move_of_its_primitive() {
    let semaphore = Box::new(Semaphore::new(0));
    mem::forget(Task::waiting(semaphore.acquire_async()));
    let moved = Box::new(*semaphore);
    moved.signal();
    assert!(moved.try_wait());

    let (latch, token) = (Box::new(Latch::new(1)), Box::new(CancelToken::new()));
    mem::forget((
        Task::waiting(latch.wait_async()),
        Task::waiting(token.cancelled()),
    ));
    let moved = Box::new((*latch, *token));
    moved.0.count_down();
    moved.1.cancel();
    assert_eq!(moved.0.waiting(), 0);
}

#[test]
fn a_forgotten_condition_sees_the_data_where_it_has_moved_to() {
    let (report, reports) = std::sync::mpsc::channel::<usize>();
    let region: Box<Region<u64>> = Box::default();
    let condition = move |data: &u64| report.send(std::ptr::from_ref(data).addr()).is_err();
    mem::forget(Task::waiting(region.enter_when_async(condition)));
    let moved = Box::new(*region);
    let address = std::ptr::from_ref::<u64>(&moved.enter()).addr();
    assert_eq!(reports.try_iter().last(), Some(address));
}

#[test]
fn a_variant_that_is_dropped_before_or_after_its_wake_up_holds_nobody_up() {
    each_variant(|make| {
        let door = make();
        let [early, woken, last] = [(); 3].map(|()| Task::waiting(door.pass()));
        drop(early);
        assert!(!woken.is_woken());
        door.open();
        assert!(woken.is_woken());
        drop(woken);
        last.finish();
    });
}
