//! `task::Condvar`, polled by hand.

use std::sync::Arc;

use fixtures::by_hand::Task;
use proberen::task::{Condvar, Mutex};

type Monitor = (Mutex<u32>, Condvar);

fn waiter((mutex, changed): &Monitor) -> Task<'_, ()> {
    Task::waiting(async { drop(changed.wait(mutex.lock().await).await) })
}

#[test]
fn one_notification_ends_the_oldest_wait_and_none_is_stored() {
    let monitor = &Monitor::default();
    monitor.1.notify_one();
    monitor.1.notify_all();
    let [first, mut second] = [(); 2].map(|()| waiter(monitor));
    assert!(monitor.0.try_lock().is_ok() && second.poll().is_none());
    monitor.1.notify_one();
    first.finish();
    assert!(second.poll().is_none());
}

#[test]
fn a_broadcast_ends_the_waits_that_had_begun() {
    let monitor = &Monitor::default();
    let crowd: Vec<_> = (0..100).map(|_| waiter(monitor)).collect();
    monitor.1.notify_all();
    let mut later = waiter(monitor);
    crowd.into_iter().for_each(Task::finish);
    assert!(later.poll().is_none());
}

#[test]
fn a_dropped_wait_passes_its_notification_on() {
    for has_seen_it in [false, true] {
        let monitor = &Monitor::default();
        let [mut first, second, third] = [(); 3].map(|()| waiter(monitor));
        let held = monitor.0.try_lock().unwrap();
        monitor.1.notify_one();
        // If it has seen the notification, it is now waiting for the mutex.
        assert!(!has_seen_it || first.poll().is_none());
        drop((first, second, held));
        third.finish();
    }
}

#[test]
fn a_notification_is_not_passed_to_a_later_wait() {
    for notify in [Condvar::notify_one, Condvar::notify_all] {
        let monitor = &Monitor::default();
        let first = waiter(monitor);
        notify(&monitor.1);
        let mut later = waiter(monitor);
        drop(first);
        assert!(later.poll().is_none());
    }
}

#[test]
fn a_wait_that_is_dropped_leaves_the_mutex_unlocked() {
    let monitor @ (mutex, changed) = &Monitor::default();
    drop(changed.wait(mutex.try_lock().unwrap()));
    drop(waiter(monitor));
    assert!(mutex.try_lock().is_ok() && changed.waiting() == 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn tasks_take_turns_with_either_kind_of_guard() {
    let (turn, changed) = (Arc::new(Mutex::new(0)), Arc::new(Condvar::new()));
    let player = |number: u32| {
        let (turn, changed) = (Arc::clone(&turn), Arc::clone(&changed));
        tokio::spawn(async move {
            let is_early = |turn: &mut u32| *turn != number;
            if number.is_multiple_of(2) {
                *changed.wait_while(turn.lock().await, is_early).await += 1;
            } else {
                *changed
                    .wait_while_owned(turn.lock_owned().await, is_early)
                    .await += 1;
            }
            changed.notify_all();
        })
    };
    let all = futures_util::future::try_join_all((0..50).rev().map(player).collect::<Vec<_>>());
    tokio::time::timeout(support::patience(), all)
        .await
        .unwrap()
        .unwrap();
    assert_eq!(*turn.lock().await, 50);
}
