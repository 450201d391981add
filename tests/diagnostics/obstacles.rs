//! Why a wait cannot go on.

use std::panic::Location;

use proberen::diagnostics::{self, Wait};
use proberen::{Barrier, Latch, Semaphore, WaitGroup, task};

use crate::stage::*;

/// The wait of the future that was made so many lines before the caller's.
#[track_caller]
fn wait_above(lines: u32) -> Wait {
    let line = Location::caller().line() - lines;
    let is_it = |it: &&Wait| (it.location().file(), it.location().line()) == (file!(), line);
    let report = diagnostics::report();
    report.waits().iter().find(is_it).unwrap().clone()
}

#[test]
fn a_request_behind_a_large_one_says_how_many_are_free_and_whom_it_is_behind() {
    let permits = leak(Semaphore::new(4));
    let held = permits.acquire();
    named("wants-nine", || permits.acquire_many(9)); // nine
    wait_of("wants-nine");
    named("wants-one", || permits.acquire());
    let small = wait_of("wants-one");
    assert_eq!(small.free(), Some(3));
    assert_eq!(small.queued_behind().unwrap().name(), Some("wants-nine"));

    drop(held);
    let kept =
        "4 are free, but kept for \"wants-nine\", which is first in the queue and wants 9 at @nine";
    assert_says(&wait_of("wants-one"), &[kept]);
    let large = wait_of("wants-nine");
    assert!(large.queued_behind().is_none());
    assert_says(
        &large,
        &["it wants more than there are: 4 are free, and 0 held"],
    );
    permits.reduce(1);
    assert_eq!(wait_of("wants-one").free(), Some(3));
}

#[test]
fn the_first_in_the_queue_goes_by_rank() {
    let permits = Semaphore::new(2);
    let _early = pending(permits.request(3).acquire_async());
    let urgent = pending(permits.request(7).rank(-1).acquire_async());
    permits.reduce(1);
    let (early, first) = (wait_above(3), wait_above(2));
    assert_eq!((early.free(), first.free()), (Some(1), Some(1)));
    assert!(early.queued_behind().is_some() && first.queued_behind().is_none());
    drop(urgent);
    assert!(wait_above(7).queued_behind().is_none());
}

#[test]
fn a_future_that_outlives_its_semaphore_can_still_be_reported() {
    let permits = Box::new(task::Semaphore::new(4));
    std::mem::forget(pending(permits.acquire_many(9)));
    drop(permits);
    assert_eq!(wait_above(2).free(), Some(4));
}

#[test]
fn a_barrier_says_how_many_have_come() {
    let barrier = leak(Barrier::new(3));
    named("at-barrier", || barrier.wait());
    assert_says(&wait_of("at-barrier"), &["1 of 3 has come"]);
    let _second = pending(barrier.wait_async());
    assert_says(&wait_above(1), &["2 of 3 have come"]);
    assert_eq!(wait_of("at-barrier").missing(), Some(1));
}

#[test]
fn a_latch_says_how_many_are_left() {
    let latch = leak(Latch::new(5));
    named("at-latch", || latch.wait());
    assert_eq!(wait_of("at-latch").missing(), Some(5));
    let _second = pending(latch.wait_async());
    latch.count_down();
    latch.count_down();
    assert_says(&wait_above(3), &["3 are left"]);
}

#[test]
fn a_wait_group_says_how_many_are_left_and_where_they_entered() {
    let group = leak(WaitGroup::new());
    let first = group.enter();
    let _second = first.clone(); // stays
    named("at-group", || group.wait());
    assert_eq!(wait_of("at-group").missing(), Some(2));
    drop(first);
    let wait = wait_of("at-group");
    assert_eq!(wait.holders().len(), 1);
    assert_says(&wait, &["1 is left", " at @stays"]);
}

#[test]
fn a_barrier_whose_leader_hangs_misses_nobody() {
    let (barrier, never) = (leak(Barrier::new(2)), leak(Latch::new(1)));
    named("follower", || barrier.wait());
    wait_of("follower");
    named("leader", || barrier.wait_then(|| never.wait()));
    wait_of("leader");
    assert_eq!(wait_of("follower").missing(), None);
    assert_says(&wait_of("follower"), &["\"leader\" runs the action"]);
}

#[test]
fn permits_that_have_been_handed_over_still_exist() {
    let permits = Semaphore::fair(4);
    let held = permits.acquire_many(4);
    let _granted = pending(permits.request(4).acquire_async());
    let _next = pending(permits.request(2).acquire_async());
    drop(held);
    let next = wait_above(2);
    assert_eq!(next.free(), Some(0));
    assert!(!next.to_string().contains("more than there are"), "{next}");
}
