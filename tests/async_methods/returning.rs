//! Waiters that go back to their old places in a long line keep their order, and find them quickly.
//!
//! The lines are so long that a search from one end would keep the watchdog waiting for minutes.

use std::sync::Arc;

use fastrand::Rng;
use fixtures::by_hand::Task;
use proberen::{Region, Semaphore};
use support::watchdog;
use tokio::task::{JoinSet, yield_now};

const WAITERS: usize = 120_000;

/// Polls each task once, in a random order. None may finish.
fn poll_shuffled<T>(tasks: &mut [Task<'_, T>]) {
    let mut order: Vec<_> = tasks.iter_mut().collect();
    Rng::with_seed(1).shuffle(&mut order);
    for task in order {
        assert!(task.poll().is_none());
    }
}

#[test]
fn consumers_of_a_region_that_were_woken_together() {
    watchdog(|| {
        let region = Region::new(0);
        let wait = |_| Task::waiting(region.enter_when_async(|&items| items > 0));
        let mut tasks: Vec<_> = (0..WAITERS).map(wait).collect();
        *region.enter() = 1;
        *region.enter() = 0;
        poll_shuffled(&mut tasks);
        for task in tasks {
            *region.enter() = 1;
            *task.finish() = 0;
        }
    });
}

#[test]
fn waiters_whose_permits_others_have_taken_first() {
    watchdog(|| {
        let semaphore = Semaphore::new(0);
        let wait = |_| Task::waiting(semaphore.wait_async());
        let mut tasks: Vec<_> = (0..WAITERS).map(wait).collect();
        // The one that is left asleep has the overtakers see to it that the offers expire.
        semaphore.signal_many(WAITERS - 1);
        while semaphore.available() > 0 {
            _ = semaphore.try_wait();
        }
        poll_shuffled(&mut tasks);
        for task in tasks {
            semaphore.signal();
            task.finish();
        }
    });
}

#[test]
fn tasks_that_ask_for_different_numbers_of_many_permits() {
    const TASKS: usize = 100_000;
    watchdog(|| {
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        runtime.unwrap().block_on(async {
            let semaphore = Arc::new(proberen::task::Semaphore::new(TASKS / 2));
            let (mut tasks, mut rng) = (JoinSet::new(), Rng::with_seed(1));
            for _ in 0..TASKS {
                let (semaphore, count) = (Arc::clone(&semaphore), rng.u32(1..=4));
                tasks.spawn(async move {
                    for _ in 0..5 {
                        let _permits = semaphore.acquire_many(count).await.unwrap();
                        yield_now().await;
                    }
                });
            }
            tasks.join_all().await;
            assert_eq!(semaphore.available_permits(), TASKS / 2);
        });
    });
}
