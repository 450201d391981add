use std::sync::Arc;
use std::time::Duration;

use loom::future::block_on;
use proberen::{CancelToken, Event, Semaphore, WaitError};

use crate::support::{Data, model, spawn};

#[test]
fn cancelling_ends_a_wait_that_is_just_starting_and_publishes_to_it() {
    model(|| {
        let shared = Arc::new((CancelToken::new(), Data::default()));
        let sleeper = spawn(&shared, |(token, data)| {
            assert_eq!(token.sleep(Duration::MAX), Err(WaitError::Cancelled));
            assert_eq!(data.get(), 1);
        });
        shared.1.bump();
        shared.0.cancel();
        sleeper.join().unwrap();
    });
}

#[test]
fn one_token_ends_waits_on_two_primitives() {
    model(|| {
        let token = Arc::new(CancelToken::new());
        let waiters = [
            spawn(&token, |token| Semaphore::new(0).wait_within(token)),
            spawn(&token, |token| Event::new().wait_within(token)),
        ];
        token.cancel();
        for waiter in waiters {
            assert_eq!(waiter.join().unwrap(), Err(WaitError::Cancelled));
        }
    });
}

/// A root, its child and its grandchild.
fn family() -> [Arc<CancelToken>; 3] {
    let root: Arc<CancelToken> = Arc::default();
    let middle = root.child_owned();
    let leaf = middle.child_owned();
    [root, middle, leaf]
}

#[test]
fn a_first_child_that_races_with_the_cancellation_is_cancelled() {
    model(|| {
        let root: Arc<CancelToken> = Arc::default();
        let maker = spawn(&Arc::new(Arc::clone(&root)), |root| root.child_owned());
        root.cancel();
        assert!(maker.join().unwrap().is_cancelled());
    });
}

#[test]
fn a_cancellation_reaches_past_a_token_that_is_being_dropped() {
    model(|| {
        let [root, middle, leaf] = family();
        let dropper = loom::thread::spawn(|| drop(middle));
        root.cancel();
        assert!(leaf.is_cancelled());
        dropper.join().unwrap();
    });
}

#[test]
fn cancellations_at_two_levels_each_return_with_the_leaf_cancelled() {
    model(|| {
        let family = Arc::new(family());
        let other = spawn(&family, |[_, middle, leaf]| {
            middle.cancel();
            assert!(leaf.is_cancelled());
        });
        family[0].cancel();
        assert!(family[2].is_cancelled());
        other.join().unwrap();
    });
}

#[test]
fn whoever_sees_a_child_cancelled_sees_its_parents_cancelled() {
    model(|| {
        let family = Arc::new(family());
        let watcher = spawn(&family, |[root, middle, leaf]| {
            block_on(leaf.child_owned().cancelled_owned());
            assert!(leaf.is_cancelled() && middle.is_cancelled() && root.is_cancelled());
        });
        drop(family[0].cancel_on_drop());
        watcher.join().unwrap();
    });
}

#[test]
fn work_that_races_with_its_cancellation_loses_no_permit() {
    model(|| {
        let shared = Arc::new((CancelToken::new(), Semaphore::new(0)));
        let task = spawn(&shared, |(token, permits)| {
            block_on(token.run_until_cancelled(permits.wait_async()))
        });
        shared.0.cancel();
        shared.1.signal();
        assert_eq!(task.join().unwrap().is_none(), shared.1.try_wait());
    });
}
