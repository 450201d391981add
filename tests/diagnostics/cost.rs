//! What the records and reports cost. Crowds run in processes of their own, out of the others' reports.

use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use fixtures::counting::{BYTES, Counting, PEAK};
use futures_lite::future::block_on;
use proberen::diagnostics::{self, Report};
use proberen::{CancelToken, Mutex, Region, Semaphore};

use crate::stage::*;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A report, its text, and the most memory that making them took.
fn measured_report() -> (Report, String, isize) {
    let before = BYTES.get();
    PEAK.set(before);
    let report = diagnostics::report();
    let text = report.to_string();
    (report, text, PEAK.get() - before)
}

#[test]
fn crowds_cost_little_and_leave_nothing() {
    let mut command = alone("cost::child_");
    let output = support::watchdog(move || command.arg("--test-threads=1").output().unwrap());
    let [said, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(said.contains("ok. 5 passed"), "{said}{errors}");
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_with_100_000_waiters() {
    let (permits, before) = (Semaphore::new(20), BYTES.get());
    let held = Vec::from_iter((0..20).map(|_| permits.acquire()));
    let tokens = Vec::from_iter((0..1000).map(|_| CancelToken::new()));
    let crowd = Vec::from_iter((0..100_000).map(|_| pending(permits.acquire_async()))); // crowd
    let idle = Vec::from_iter(tokens.iter().map(|token| pending(token.cancelled())));
    let (report, text, peak) = measured_report();
    println!("{} bytes of text, {peak} of memory", text.len());
    assert_eq!(report.waits().len(), 101_000);
    assert!(text.len() < 3000 && peak < 101_000 * 1500);
    let parts = [
        "100000 tasks wait for 1 permit of a Semaphore at @crowd",
        "1000 different",
    ];
    assert_says(&text, &parts);
    drop((report, crowd, idle, held));
    drop(tokens);
    assert!(BYTES.get() - before < 1 << 18);
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_with_a_cycle_of_4000_tasks() {
    struct Distinct;

    impl Wake for Distinct {
        fn wake(self: Arc<Self>) {}
    }

    let regions = &Vec::from_iter((0..4000).map(|_| Region::new(())));
    let task = |id: usize| async move {
        let _own = regions[id].enter_async().await;
        futures_lite::future::yield_now().await;
        drop(regions[(id + 1) % 4000].enter_async().await);
    };
    let with_waker = |id: usize| (Box::pin(task(id)), Waker::from(Arc::new(Distinct)));
    let mut tasks = Vec::from_iter((0..4000).map(with_waker));
    for _ in 0..2 {
        for (task, waker) in &mut tasks {
            assert!(
                task.as_mut()
                    .poll(&mut Context::from_waker(waker))
                    .is_pending()
            );
        }
    }
    eventually(|report| report.suspected().first().map(drop));
    let (report, text, peak) = measured_report();
    println!("{} bytes of text, {peak} of memory", text.len());
    assert_eq!(report.suspected()[0].waits().count(), 4000);
    assert!(text.len() < 4000 && peak < 4000 * 4000);
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_with_a_million_holds() {
    let (permits, before) = (Semaphore::new(1_000_000), BYTES.get());
    let of_thread = Vec::from_iter((0..800_000).map(|_| permits.acquire()));
    let of_task = Vec::from_iter((0..200_000).map(|_| block_on(permits.acquire_async())));
    let locks = Vec::from_iter((0..50_000).map(|_| Mutex::new(())));
    let mut guards = Vec::from_iter(locks.iter().map(|lock| lock.try_lock()));
    while guards.pop().is_some() {}
    drop((of_thread, of_task, guards));
    drop(locks);
    println!("{} bytes stay", BYTES.get() - before);
    assert!(BYTES.get() - before < 1 << 16);
}

/// A search from the latest would take minutes.
#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_releases_200_000_guards_oldest_first() {
    let locks = Vec::from_iter((0..200_000).map(|_| Mutex::new(())));
    drop(Vec::from_iter(locks.iter().map(|lock| lock.try_lock())));
    assert!(locks.iter().all(|lock| !lock.is_locked()));
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_contends_for_ever_new_locks() {
    let always = Semaphore::new(0);
    let _never_served = pending(always.request(2).acquire_async());
    let serve = |requests: usize| {
        for _ in 0..requests {
            let region = Region::new(());
            let inside = region.enter();
            let waiting = (
                pending(region.enter_async()),
                pending(always.acquire_async()),
            );
            drop(inside);
            drop(block_on(waiting.0));
        }
        BYTES.get()
    };
    let warm = serve(1000);
    assert!(serve(10_000) - warm < 1 << 14);
}
