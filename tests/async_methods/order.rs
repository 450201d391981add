//! Who goes next, among tasks and threads.

use std::thread;
use std::time::Duration;

use fixtures::by_hand::Task;
use proberen::{CancelToken, Latch, Region, Semaphore};
use support::{until, watchdog};

/// Longer than the patience of the first in line.
pub const LATE: Duration = Duration::from_millis(3);

#[test]
fn tasks_go_by_rank_and_then_by_arrival_and_one_permit_wakes_one() {
    for semaphore in [Semaphore::new(0), Semaphore::fair(0)] {
        let wait = |rank: i64| Task::waiting(semaphore.request(1).rank(rank).acquire_async());
        let mut tasks: Vec<_> = [0, 1, -1, 0].map(wait).into_iter().map(Some).collect();
        for next in [2, 0, 3, 1] {
            semaphore.signal();
            assert_eq!(
                tasks
                    .iter()
                    .flatten()
                    .filter(|task| task.is_woken())
                    .count(),
                1
            );
            tasks[next].take().unwrap().finish().forget();
        }
    }
}

#[test]
fn threads_and_tasks_stand_in_one_line() {
    watchdog(|| {
        let semaphore = Semaphore::fair(0);
        thread::scope(|s| {
            let first = Task::waiting(semaphore.wait_async());
            let second = s.spawn(|| semaphore.wait());
            until(|| semaphore.waiting() == 2);
            let third = Task::waiting(semaphore.wait_async());
            semaphore.signal();
            first.finish();
            semaphore.signal();
            second.join().unwrap();
            assert!(!third.is_woken());
            semaphore.signal();
            third.finish();
        });
    });
}

#[test]
fn a_task_that_is_polled_is_not_starved_of_permits() {
    let semaphore = Semaphore::new(0);
    let mut task = Task::waiting(semaphore.wait_async());
    let overtakes = (0..10).take_while(|_| {
        semaphore.signal();
        let has_overtaken = semaphore.try_wait();
        assert!(task.is_woken());
        thread::sleep(LATE);
        assert_eq!(task.poll().is_none(), has_overtaken);
        has_overtaken
    });
    assert!((1..=3).contains(&overtakes.count()));
}

#[test]
fn a_task_that_is_polled_is_not_starved_of_its_condition() {
    let region = Region::new(false);
    let mut task = Task::waiting(region.enter_when_async(|open| *open));
    let overtakes = (0..10).take_while(|_| {
        *region.enter() = true;
        let has_overtaken = region.try_enter().map(|mut open| *open = false).is_some();
        thread::sleep(LATE);
        assert_eq!(task.poll().is_none(), has_overtaken);
        has_overtaken
    });
    assert!((1..=3).contains(&overtakes.count()));
}

#[test]
fn a_hundred_thousand_tasks_are_released_without_recursion() {
    fn check<F: Future<Output = ()> + Send>(wait: impl Fn() -> F, release: impl FnOnce()) {
        let tasks: Vec<Task<'_, ()>> = (0..100_000).map(|_| Task::waiting(wait())).collect();
        release();
        assert!(tasks.iter().all(Task::is_woken));
        tasks.into_iter().for_each(Task::finish);
    }
    // A quadratic release would outlast the watchdog.
    watchdog(|| {
        let (latch, semaphore, token) = (Latch::new(1), Semaphore::new(0), CancelToken::new());
        check(|| latch.wait_async(), || latch.count_down());
        check(|| semaphore.wait_async(), || semaphore.signal_many(100_000));
        check(|| token.cancelled(), || token.cancel());
    });
}

#[test]
fn readers_that_step_back_do_not_pass_all_the_woken_ones_again() {
    const READERS: usize = 30_000;
    // A quadratic walk would outlast the watchdog.
    watchdog(|| {
        let region = Region::new(false);
        let wait = |_| Task::waiting(region.read_when_async(|&is_open| is_open));
        let mut older: Vec<_> = (0..READERS).map(wait).collect();
        let mut writer = region.enter();
        let _woken: Vec<_> = (0..READERS)
            .map(|_| Task::waiting(region.read_async()))
            .collect();
        *writer = true;
        drop(writer);
        *region.enter() = false;
        assert!((older.iter_mut()).all(|task| task.is_woken() && task.poll().is_none()));
    });
}

#[test]
fn a_release_does_not_pass_all_the_woken_tasks_again() {
    const PERMITS: usize = 30_000;
    // A quadratic walk would outlast the watchdog.
    watchdog(|| {
        for ranks_differ in [false, true] {
            let semaphore = Semaphore::new(0);
            let request = |n: usize| {
                semaphore
                    .request(1)
                    .rank(n as i64 * i64::from(ranks_differ))
            };
            let wait = |n: usize| Task::waiting(request(n).acquire_async());
            let mut tasks: Vec<_> = (0..2 * PERMITS).map(wait).collect();
            let sleepers = tasks.split_off(PERMITS);
            semaphore.signal_many(PERMITS);
            // As on an executor that runs the newest first, each is polled while the rest have not been.
            drop(tasks.pop().unwrap().finish());
            sleepers.into_iter().for_each(|task| drop(task.finish()));
        }
    });
}
