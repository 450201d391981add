//! Waiters that go back to their old places in a long line keep their order, and find them quickly.
//!
//! The lines are so long that a search from one end would keep the watchdog waiting for minutes.

use fastrand::Rng;
use proberen::{Region, Semaphore};

use crate::by_hand::Task;
use crate::support::watchdog;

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
        semaphore.signal_many(WAITERS);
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
