//! Hangs that something could still end.

use std::time::Duration;

use futures_lite::future::block_on;
use proberen::diagnostics::{self, Reason};
use proberen::{Condition, Monitor, Mutex, Pool, Region, Semaphore};

use crate::stage::*;

#[test]
fn cycles_through_permits_and_leases() {
    let forks = || [0, 1].map(|_| Semaphore::new(1));
    let acquire = |fork: &'static Semaphore| fork.acquire(); // acquire
    cross("guarded", forks(), acquire, move |fork| drop(acquire(fork)));
    let wait = |fork: &'static Semaphore| fork.wait(); // wait
    cross("bare", forks(), wait, wait);
    let take = |pool: &'static Pool<()>| pool.take(); // take
    cross("pool", [0, 1].map(|_| Pool::new([()])), take, move |pool| {
        drop(take(pool))
    });

    for (name, what, mark) in [
        ("guarded", "1 permit of a Semaphore", "acquire"),
        ("bare", "1 permit of a Semaphore", "wait"),
        ("pool", "1 item of a Pool", "take"),
    ] {
        let suspicion = suspicion_of(&format!("{name}-0"));
        assert_eq!(suspicion.reason(), Reason::Permits);
        let held = format!("held by \"{name}-1\", taken at @{mark}");
        assert_says(
            &suspicion,
            &["2 threads", &format!("waits for {what} at @{mark}"), &held],
        );
    }
}

#[test]
fn a_cycle_is_no_suspect_while_a_running_thread_has_a_permit() {
    let (semaphore, mutex) = (leak(Semaphore::new(2)), leak(Mutex::new(())));
    let (mine, meeting) = (semaphore.acquire(), leak(std::sync::Barrier::new(2)));
    let first = named("spare-0", || {
        (mutex.lock(), meeting.wait(), semaphore.acquire())
    });
    let second = named("spare-1", || {
        (semaphore.acquire(), meeting.wait(), mutex.lock())
    });
    assert_eq!(wait_of("spare-0").holders().len(), 2);
    wait_of("spare-1");
    let report = diagnostics::report();
    assert!(
        !report
            .suspected()
            .iter()
            .flat_map(|knot| knot.waits())
            .any(|wait| is_of(wait, "spare-0"))
    );
    drop(mine);
    first.join().unwrap();
    second.join().unwrap();
}

#[test]
fn a_cycle_through_timed_waits() {
    let second = |lock: &'static Mutex<()>| drop(lock.try_lock_for(Duration::from_secs(3600))); // timed
    cross(
        "timed",
        Default::default(),
        |lock: &Mutex<()>| lock.lock(),
        second,
    );
    let suspicion = suspicion_of("timed-0");
    assert_eq!(suspicion.reason(), Reason::Limit);
    assert_says(&suspicion, &["waits for a Mutex at @timed", "with a limit"]);
}

#[test]
fn nested_monitors() {
    let (outer, inner, ready) = (
        leak(Monitor::new(())),
        leak(Monitor::new(())),
        leak(Condition::new()),
    );
    named("consumer", || {
        let _outer = outer.enter(); // outer
        ready.wait(&mut inner.enter()); // condition
    });
    wait_of("consumer");
    named("producer", || outer.enter());
    let suspicion = suspicion_of("producer");
    assert_eq!(suspicion.reason(), Reason::Signal);
    assert_says(
        &suspicion,
        &[
            "waits on a Condition at @condition",
            "held by \"consumer\", taken at @outer",
        ],
    );
}

#[test]
fn a_cycle_through_tasks() {
    let start = line!();
    let (regions, meeting) = (
        leak([Region::new(()), Region::new(())]),
        leak(proberen::Barrier::new(2)),
    );
    for id in 0..2 {
        named("executor", move || {
            block_on(async {
                let _held = regions[id].enter_async().await; // own
                meeting.wait_async().await;
                drop(regions[1 - id].enter_async().await); // other
            });
        });
    }
    let suspicion = Lines::since(start).suspicion();
    assert_eq!(suspicion.reason(), Reason::Task);
    assert!(suspicion.waits().all(|wait| wait.waited() >= LASTING));
    assert_says(
        &suspicion,
        &[
            "2 tasks",
            "to enter a Region at @other",
            "held by task 0x",
            "taken at @own",
        ],
    );
}
