//! The hangs of tasks.

use futures_lite::future::block_on;
use futures_util::{StreamExt, stream};
use proberen::diagnostics::{Reason, Suspicion};
use proberen::{Barrier, Event, Mutex, Region, Semaphore};
use support::until;

use crate::stage::*;

type Job = std::pin::Pin<Box<dyn Future<Output = ()> + Send>>;

#[test]
fn a_cycle_in_which_one_waits_inside_buffer_unordered() {
    let start = line!();
    let hang = |spawn: &dyn Fn(Job)| {
        let ([a, b], meeting) = (leak([(); 2].map(Region::new)), leak(Barrier::new(2)));
        spawn(Box::pin(async {
            let _a = a.enter_async().await; // parent
            meeting.wait_async().await;
            let inner = stream::iter(0..9).map(|_| b.enter_async()); // inner
            inner.buffer_unordered(3).count().await;
        }));
        spawn(Box::pin(async {
            let _b = b.enter_async().await;
            meeting.wait_async().await;
            drop(a.enter_async().await); // other
        }));
    };
    let (lines, runtime) = (Lines::since(start), runtime(2));
    hang(&|job| drop(runtime.spawn(job)));
    let parts = [
        "4 tasks",
        "3 tasks wait to enter a Region at @inner",
        "taken at @parent",
    ];
    assert_says(&lines.suspicion(), &parts);
    assert_says(
        &lines.suspicion(),
        &["Region at @other", "(tokio's ", "what to do: take"],
    );

    hang(&|job| drop(named("executor", || block_on(job))));
    let suspicion = eventually(|report| {
        let here = report.suspected().iter().find(|it| {
            it.waits()
                .all(|it| lines.have(it.location()) && it.waiter().tokio_id().is_none())
        });
        here.cloned()
    });
    assert_says(&suspicion, &parts);
}

#[test]
fn a_cycle_through_a_tasks_second_wait() {
    let start = line!();
    let (locks, meeting) = (leak([(); 2].map(Region::new)), leak(Barrier::new(2)));
    let (stop, runtime) = (leak(Event::new()), runtime(2));
    for id in 0..2 {
        runtime.spawn(async move {
            let _own = locks[id].enter_async().await;
            meeting.wait_async().await;
            tokio::select! {
                () = stop.wait_async() => {}
                _ = locks[1 - id].enter_async() => {}
            }
        });
    }
    let lines = Lines::since(start);
    assert_eq!(lines.suspicion().reason(), Reason::Task);
    let _just_come = pending(locks[0].enter_async()); // newcomer
    let report = proberen::diagnostics::report();
    let is_here = |it: &&Suspicion| it.waits().any(|wait| lines.have(wait.location()));
    assert_says(
        report.suspected().iter().find(is_here).unwrap(),
        &["at @newcomer"],
    );
}

#[test]
fn a_future_that_was_handed_a_permit_and_is_not_polled() {
    let start = line!();
    let permits = leak(Semaphore::fair(1));
    let permit = permits.acquire();
    let aside = pending(permits.acquire_async()); // handed
    drop(permit);
    let behind = named("behind-a-future", || permits.acquire()); // thread behind
    let suspicion = Lines::since(start).suspicion();
    assert_eq!(suspicion.reason(), Reason::NotPolled);
    assert!(suspicion.waits().next().unwrap().not_polled_for() >= Some(LASTING));
    let parts = [
        "at @handed",
        "not polled since",
        "at @thread behind",
        "poll, spawn or drop",
    ];
    assert_says(&suspicion, &parts);
    drop(aside);
    behind.join().unwrap();
}

#[test]
fn a_task_that_sleeps_behind_a_future_that_was_woken_and_is_not_polled() {
    let start = line!();
    let region = leak(Region::new(()));
    let inside = region.enter();
    let aside = pending(region.enter_async()); // woken
    let behind = named("executor", || block_on(region.enter_async())); // task behind
    until(|| region.waiting() == 2);
    drop(inside);
    let suspicion = Lines::since(start).suspicion();
    assert_eq!(suspicion.reason(), Reason::NotPolled);
    assert_says(&suspicion, &["2 tasks", "at @woken", "at @task behind"]);
    drop(aside);
    behind.join().unwrap();
}

#[test]
fn a_blocking_call_on_the_thread_of_the_task_that_holds_the_lock() {
    let region = leak(Region::new(()));
    named("blocked-executor", move || {
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        runtime.unwrap().block_on(async {
            tokio::spawn(async {
                let _inside = region.enter_async().await; // task
                tokio::spawn(async { drop(region.enter()) }).await // blocking
            })
            .await
        })
    });
    let suspicion = suspicion_of("blocked-executor");
    assert_eq!(suspicion.reason(), Reason::BlockedThread);
    let parts = [
        "Region at @blocking",
        "taken at @task",
        "await the async form",
    ];
    assert_says(&suspicion, &parts);
}

#[test]
fn a_lock_that_is_held_around_block_on() {
    let (mutex, region) = (leak(Mutex::new(())), leak(Region::new(())));
    let meeting = leak(std::sync::Barrier::new(2));
    named("around", || {
        (mutex.lock(), meeting.wait(), block_on(region.enter_async()))
    });
    named("opposite", || {
        (region.enter(), meeting.wait(), mutex.lock())
    });
    assert_says(&suspicion_of("opposite"), &["1 thread and 1 task"]);
}
