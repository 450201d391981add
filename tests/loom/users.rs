//! What a crate that checks its own program with these primitives can rely on.

use std::sync::Arc;

use loom::thread;
use proberen::{Mutex, Region, Semaphore};

use crate::support::{SOON, spawn};

#[test]
fn the_primitives_work_in_a_plain_loom_model() {
    loom::model(|| {
        let done = Arc::new(Semaphore::new(0));
        let other = spawn(&done, Semaphore::signal);
        done.wait();
        other.join().unwrap();
    });
}

/// The executions about triple with each further preemption, so this one needs a bound.
#[test]
fn a_region_works_under_looms_own_builder() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(5);
    builder.check(|| {
        let region = Arc::new(Region::new(0));
        let other = spawn(&region, |region| *region.enter() += 1);
        assert_eq!(*region.enter_when(|&count| count > 0), 1);
        other.join().unwrap();
    });
}

#[test]
#[should_panic(expected = "the update was lost")]
fn a_race_in_the_users_program_is_found() {
    proberen::model(|| {
        let count = Arc::new(Mutex::new(0));
        let add_one = |count: &Mutex<u32>| {
            let seen = *count.lock();
            *count.lock() = seen + 1;
        };
        let other = spawn(&count, add_one);
        add_one(&count);
        other.join().unwrap();
        let total = *count.lock();
        assert!(total == 2, "the update was lost");
    });
}

#[test]
#[should_panic(expected = "the signal came too late")]
fn a_timeout_in_the_users_program_is_explored() {
    proberen::model(|| {
        let done = Arc::new(Semaphore::new(0));
        let other = spawn(&done, Semaphore::signal);
        let outcome = done.wait_within(SOON);
        other.join().unwrap();
        assert!(outcome.is_ok(), "the signal came too late");
    });
}

#[test]
#[should_panic(expected = "deadlock")]
fn a_deadlock_in_the_users_program_is_reported_with_guards_held() {
    proberen::model(|| {
        let locks = Arc::new([Mutex::new(()), Mutex::new(())]);
        let other = spawn(&locks, |[a, b]| drop((a.lock(), b.lock())));
        drop((locks[1].lock(), locks[0].lock()));
        other.join().unwrap();
    });
}

#[test]
fn a_model_may_use_many_primitives() {
    proberen::model(|| {
        let mutexes: Arc<Vec<_>> = Arc::new((0..100).map(|_| Mutex::new(0)).collect());
        mutexes.iter().for_each(|mutex| *mutex.lock() += 1);
        let shared = mutexes.clone();
        let other = thread::spawn(move || *shared[99].lock() += 1);
        *mutexes[99].lock() += 1;
        other.join().unwrap();
        assert_eq!(*mutexes[99].lock(), 3);
    });
}
