//! The memory orderings that `task::Semaphore` promises beyond "a taker sees what a giver did".

use std::sync::Arc;

use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use proberen::task::{Semaphore, TryAcquireError};

use crate::async_methods::set_aside;
use crate::support::{Data, model, spawn};

/// One thread writes and then makes a `change`. If the other `notices` it, it must see the write.
fn publishes(permits: usize, change: fn(&Semaphore), notices: fn(&Semaphore) -> bool) {
    model(move || {
        let shared = Arc::new((Semaphore::new(permits), Data::default()));
        let writer = spawn(&shared, move |(semaphore, data)| {
            data.bump();
            change(semaphore);
        });
        if notices(&shared.0) {
            assert_eq!(shared.1.get(), 1);
        }
        writer.join().unwrap();
    });
}

fn take_one(semaphore: &Semaphore) {
    semaphore.try_acquire().unwrap().forget();
}

#[test]
fn available_permits_sees_what_came_before_each_change() {
    publishes(1, take_one, |it| it.available_permits() == 0);
    publishes(0, |it| it.add_permits(1), |it| it.available_permits() == 1);
    publishes(0, |it| it.add_permits(2), |it| it.available_permits() == 2);
    publishes(
        1,
        |it| _ = it.forget_permits(1),
        |it| it.available_permits() == 0,
    );
}

#[test]
fn a_failed_try_sees_what_came_before_the_permits_were_taken() {
    publishes(
        2,
        |it| _ = it.forget_permits(1),
        |it| it.try_acquire_many(2).err() == Some(TryAcquireError::NoPermits),
    );
}

#[test]
fn finding_it_closed_sees_what_came_before_the_close() {
    publishes(0, Semaphore::close, Semaphore::is_closed);
}

/// Each thread raises its flag, makes its change and reads the other's flag. The changes have one
/// order, so the later one sees the flag of the earlier.
fn are_ordered(changes: [fn(&Semaphore); 2]) {
    model(move || {
        let flags = [AtomicBool::new(false), AtomicBool::new(false)];
        let shared = Arc::new((Semaphore::new(2), flags));
        let play = move |(semaphore, flags): &(Semaphore, [AtomicBool; 2]), id: usize| {
            flags[id].store(true, Relaxed);
            changes[id](semaphore);
            flags[1 - id].load(Relaxed)
        };
        let other = spawn(&shared, move |shared| play(shared, 1));
        let has_seen = play(&shared, 0);
        assert!(other.join().unwrap() || has_seen);
    });
}

#[test]
fn every_two_changes_are_ordered() {
    let changes: [fn(&Semaphore); 5] = [
        take_one,
        |it| drop(it.try_acquire_many(0)),
        |it| it.add_permits(1),
        |it| it.add_permits(2),
        |it| _ = it.forget_permits(1),
    ];
    for change in changes {
        are_ordered([change, change]);
    }
    are_ordered([Semaphore::close, |it| it.add_permits(1)]);
}

#[test]
fn forgetting_no_permits_behind_a_waiter_is_ordered_too() {
    model(|| {
        let flags = [AtomicBool::new(false), AtomicBool::new(false)];
        let shared = Arc::new((Semaphore::fair(1), flags));
        let _waiter = set_aside(shared.0.acquire_many(2));
        let other = spawn(&shared, |(semaphore, flags)| {
            flags[1].store(true, Relaxed);
            assert_eq!(semaphore.forget_permits(1), 0);
            flags[0].load(Relaxed)
        });
        // This change does not take the queue's lock, which would order it anyway.
        shared.1[0].store(true, Relaxed);
        drop(shared.0.try_acquire_many(0));
        let has_seen = shared.1[1].load(Relaxed);
        assert!(other.join().unwrap() || has_seen);
    });
}
