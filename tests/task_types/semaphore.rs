//! Counting permits, closing, and polling.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::thread;

use fixtures::by_hand::Task;
use proberen::task::{PollSemaphore, Semaphore, TryAcquireError};
use support::{panic_message, until, watchdog};

fn both(permits: usize) -> [Semaphore; 2] {
    [Semaphore::new(permits), Semaphore::fair(permits)]
}

fn has_waiting(semaphore: &Semaphore, count: usize) -> bool {
    format!("{semaphore:?}").contains(&format!("waiting: {count},"))
}

#[test]
fn closing_fails_every_task_and_thread_in_line() {
    watchdog(|| {
        for semaphore in both(1) {
            let mut tasks: Vec<_> = (0..50)
                .map(|_| Task::waiting(semaphore.acquire_many(2)))
                .collect();
            thread::scope(|s| {
                let threads = [(); 3].map(|()| s.spawn(|| semaphore.blocking_acquire().is_err()));
                until(|| has_waiting(&semaphore, 53));
                semaphore.close();
                assert!(threads.into_iter().all(|it| it.join().unwrap()));
            });
            assert!(has_waiting(&semaphore, 0));
            assert!(tasks.drain(..).all(|task| task.finish().is_err()));
            assert_eq!(semaphore.available_permits(), 1);
        }
    });
}

#[test]
fn a_closed_semaphore_gives_nothing_and_still_counts() {
    for semaphore in both(2) {
        let (held, passed_on) = (semaphore.try_acquire().unwrap(), semaphore.try_acquire());
        let woken = Task::waiting(semaphore.acquire());
        drop(passed_on);
        assert!(!semaphore.is_closed());
        semaphore.close();
        assert!(woken.finish().is_err());
        drop(held);
        semaphore.add_permits(1);
        for count in [0, 1, 9] {
            assert_eq!(
                semaphore.try_acquire_many(count).unwrap_err(),
                TryAcquireError::Closed
            );
            assert!(
                Task::new(semaphore.acquire_many(count))
                    .poll()
                    .unwrap()
                    .is_err()
            );
            assert!(semaphore.blocking_acquire_many(count).is_err());
        }
        assert_eq!(semaphore.available_permits(), 3);
    }
}

#[test]
fn a_large_request_holds_back_all_but_a_request_for_none() {
    for semaphore in both(1) {
        let large = Task::waiting(semaphore.acquire_many(2));
        let small = Task::waiting(semaphore.acquire());
        assert_eq!(
            semaphore.try_acquire().unwrap_err(),
            TryAcquireError::NoPermits
        );
        assert_eq!(semaphore.try_acquire_many(0).unwrap().num_permits(), 0);
        drop(large);
        assert!(small.finish().is_ok());
    }
}

#[test]
fn permits_are_split_merged_and_forgotten_exactly() {
    let semaphore = Arc::new(Semaphore::new(9));
    let mut five = Arc::clone(&semaphore).try_acquire_many_owned(5).unwrap();
    assert!(five.split(6).is_none());
    five.split(2).unwrap().forget();
    five.merge(Arc::clone(&semaphore).try_acquire_owned().unwrap());
    assert_eq!((five.num_permits(), semaphore.available_permits()), (4, 3));
    assert_eq!(
        [1, 9, 1].map(|most| semaphore.forget_permits(most)),
        [1, 2, 0]
    );
    drop(five);
    assert_eq!(
        (semaphore.available_permits(), Arc::strong_count(&semaphore)),
        (4, 1)
    );
}

#[test]
fn forgetting_leaves_the_permit_that_a_waiter_was_woken_for() {
    for semaphore in both(0) {
        let waiter = Task::waiting(semaphore.acquire());
        semaphore.add_permits(3);
        assert_eq!(semaphore.forget_permits(usize::MAX), 2);
        assert!(waiter.finish().is_ok());
    }
}

#[test]
fn misuse_panics_and_changes_nothing() {
    let [one, other] = both(1);
    assert!(panic_message(|| one.add_permits(Semaphore::MAX_PERMITS)).contains("MAX_PERMITS"));
    assert!(panic_message(|| Semaphore::new(usize::MAX)).contains("MAX_PERMITS"));
    let merge = || {
        one.try_acquire()
            .unwrap()
            .merge(other.try_acquire().unwrap())
    };
    assert!(panic_message(merge).contains("different semaphore"));
    assert_eq!((one.available_permits(), other.available_permits()), (1, 1));
}

#[test]
fn a_poll_semaphore_keeps_its_place_until_it_asks_for_another_count() {
    let context = &mut Context::from_waker(Waker::noop());
    let semaphore = Arc::new(Semaphore::fair(0));
    let mut polled = PollSemaphore::new(Arc::clone(&semaphore));
    assert!(polled.poll_acquire(context).is_pending());
    let behind = Task::waiting(semaphore.acquire());
    assert!(polled.poll_acquire(context).is_pending());
    polled.add_permits(1);
    let Poll::Ready(Some(permit)) = polled.poll_acquire(context) else {
        panic!("it was first in line");
    };
    drop(permit);
    drop(behind.finish());

    assert!(polled.poll_acquire_many(context, 2).is_pending());
    assert!(polled.clone().poll_acquire(context).is_pending());
    assert!(matches!(polled.poll_acquire(context), Poll::Ready(Some(_))));

    let closing = Task::waiting(poll_fn(|context| polled.poll_acquire_many(context, 2)));
    semaphore.close();
    assert!(closing.finish().is_none());
    assert!(matches!(polled.poll_acquire(context), Poll::Ready(None)));
}

#[test]
fn a_spin_limit_does_not_keep_an_overtaken_task_from_a_free_permit() {
    watchdog(|| {
        let semaphore = Semaphore::new(0);
        let [mut first, _second] = [(); 2].map(|()| Task::waiting(semaphore.acquire()));
        let add_and_overtake = || {
            semaphore.add_permits(1);
            semaphore.try_acquire().unwrap().forget();
        };
        add_and_overtake();
        assert!(first.poll().is_none());
        add_and_overtake();
        semaphore.add_permits(1);
        proberen::set_spin_limit(std::time::Duration::MAX);
        drop(first.finish());
    });
}

#[test]
fn a_fair_semaphore_does_not_forget_what_its_first_waiter_is_collecting() {
    let semaphore = Semaphore::fair(2);
    let held = semaphore.try_acquire().unwrap();
    let both = Task::waiting(semaphore.acquire_many(2));
    assert_eq!(semaphore.forget_permits(1), 0);
    drop(held);
    drop(both.finish().unwrap());
    assert_eq!(semaphore.forget_permits(1), 1);
}

#[test]
fn permits_that_are_owed_are_paid_before_a_waiter_is_served() {
    for make in [Semaphore::new, Semaphore::fair] {
        let semaphore = make(2);
        let [first, second] = [(); 2].map(|()| semaphore.try_acquire().unwrap());
        let mut waiter = Task::waiting(semaphore.acquire());
        semaphore.reduce(1);
        let too_many = support::panic_message(|| semaphore.reduce(Semaphore::MAX_PERMITS));
        assert!(too_many.contains("would be owed"));
        assert_eq!(semaphore.forget_permits(1), 0);
        drop(first);
        assert!(waiter.poll().is_none());
        drop(second);
        drop(waiter.finish().unwrap());
        assert_eq!(semaphore.available_permits(), 1);
    }
}
