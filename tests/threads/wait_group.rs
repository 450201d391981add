//! `WaitGroup`, beyond what every wait is held to.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use fixtures::by_hand::Task;
use proberen::{WaitError, WaitGroup};
use support::{crash, watchdog};

use crate::stage::{BRIEF, crashes, line_up};

#[test]
fn a_member_that_enters_during_a_wait_is_waited_for() {
    watchdog(|| {
        let group = Arc::new(WaitGroup::new());
        for _ in 0..2 {
            let first = group.enter();
            let mut task = Task::waiting(group.wait_async());
            thread::scope(|s| {
                let thread = line_up(s, &*group, || group.wait());
                let second = group.enter_owned();
                let third = second.clone();
                drop((first, second));
                assert_eq!(group.wait_within(Some(BRIEF)), Err(WaitError::TimedOut));
                assert!(task.poll().is_none() && !thread.is_finished());
                assert_eq!((group.members(), group.waiting()), (1, 2));
                s.spawn(|| drop(third));
            });
            task.finish();
            assert_eq!(group.wait_within(None::<Duration>), Ok(()));
        }
    });
}

#[test]
fn a_wait_ends_with_the_first_empty_moment_after_its_first_poll() {
    let group = WaitGroup::new();
    let mut later = Task::new(group.wait_async());
    let member = group.enter();
    let earlier = Task::waiting(group.wait_async());
    drop(member);
    let member = group.enter();
    earlier.finish();
    assert!(later.poll().is_none() && !group.try_wait());
    drop(member);
    later.finish();
}

#[test]
fn a_member_that_panics_leaves() {
    let group = WaitGroup::new();
    crashes(|| {
        let _member = group.enter();
        crash()
    });
    assert!(group.try_wait());
}
