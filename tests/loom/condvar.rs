use std::sync::Arc;

use proberen::{Condvar, Mutex};

use crate::support::{Data, SOON, join_all, model, set_scene, spawn};

type Shared = (Mutex<Data>, Condvar);

fn wait_for_data((mutex, changed): &Shared) {
    changed.wait_while(&mut mutex.lock(), |data| data.get() == 0);
}

#[test]
fn a_notification_is_not_lost_inside_or_outside_the_mutex() {
    for inside in [true, false] {
        model(move || {
            let shared = Arc::<Shared>::default();
            let waiter = spawn(&shared, wait_for_data);
            let guard = shared.0.lock();
            guard.bump();
            let guard = inside.then_some(guard);
            shared.1.notify_one();
            drop(guard);
            waiter.join().unwrap();
        });
    }
}

#[test]
fn notify_all_wakes_all() {
    model(|| {
        let shared = Arc::<Shared>::default();
        let waiters = [(); 2].map(|()| spawn(&shared, wait_for_data));
        set_scene(|| shared.1.raw().waiting() == 2);
        shared.0.lock().bump();
        assert_eq!(shared.1.notify_all(), 2);
        join_all(waiters);
    });
}

#[test]
fn a_notification_that_races_with_a_timeout_is_reported_by_both_or_neither() {
    model(|| {
        let shared = Arc::<Shared>::default();
        let mut guard = shared.0.lock();
        let notifier = spawn(&shared, |(mutex, changed)| {
            mutex.lock().bump();
            changed.notify_one()
        });
        let timed_out = shared.1.wait_for(&mut guard, SOON).timed_out();
        guard.bump();
        drop(guard);
        assert_eq!(notifier.join().unwrap(), !timed_out);
    });
}

#[test]
fn a_crowd_that_is_notified_under_the_mutex_is_woken_by_its_release() {
    for one_by_one in [false, true] {
        model(move || {
            let shared = Arc::<Shared>::default();
            let waiters = [(); 2].map(|()| spawn(&shared, wait_for_data));
            set_scene(|| shared.1.raw().waiting() == 2);
            let guard = shared.0.lock();
            guard.bump();
            match one_by_one {
                true => assert!(shared.1.notify_one() && shared.1.notify_one()),
                false => assert_eq!(shared.1.notify_all(), 2),
            }
            drop(guard);
            join_all(waiters);
        });
    }
}

#[test]
fn a_notification_from_outside_races_with_a_third_threads_release() {
    model(|| {
        let shared = Arc::<Shared>::default();
        let waiter = spawn(&shared, wait_for_data);
        set_scene(|| shared.1.raw().waiting() == 1);
        let guard = shared.0.lock();
        guard.bump();
        let notifier = spawn(&shared, |(_, changed)| assert!(changed.notify_one()));
        drop(guard);
        join_all([notifier, waiter]);
    });
}
