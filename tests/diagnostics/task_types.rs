//! Reports on the types of `proberen::task`.

use futures_lite::future::block_on;
use proberen::diagnostics::{self, Reason};
use proberen::task::{Barrier, Mutex, Notify, RwLock};

use crate::stage::*;

#[test]
fn crossed_mutexes_are_suspected_and_warned_of() {
    let start = line!();
    let (locks, meeting) = (leak([(); 2].map(Mutex::new)), leak(Barrier::new(2)));
    let runtime = runtime(2);
    for id in 0..2 {
        runtime.spawn(async move {
            let _own = match id {
                0 => locks[0].lock().await,
                _ => locks[1].try_lock().unwrap(), // tried
            };
            meeting.wait().await;
            drop(locks[1 - id].lock().await); // other
        });
    }
    let lines = Lines::since(start);
    let parts = ["2 tasks", "for a Mutex at @other", "taken at @tried"];
    assert_says(&lines.suspicion(), &parts);
    let warnings = diagnostics::order_warnings();
    assert!(
        warnings
            .iter()
            .any(|it| lines.have(it.steps()[0].taken().1))
    );
}

#[test]
fn a_second_read_behind_a_writer() {
    let start = line!();
    let lock = leak(RwLock::new(()));
    runtime(1).spawn(async {
        let _outer = lock.read().await;
        tokio::spawn(lock.write());
        while lock.try_read().is_ok() {
            tokio::task::yield_now().await;
        }
        drop(lock.read().await); // inner
    });
    let parts = [
        "to read a RwLock at @inner",
        "in line behind",
        "hold no read",
    ];
    assert_says(&Lines::since(start).suspicion(), &parts);
}

#[test]
fn a_blocking_lock_in_the_task_that_holds_it() {
    let mutex = leak(Mutex::new(()));
    named("blocking-lock", || {
        block_on(async { (mutex.lock().await, mutex.blocking_lock()) })
    });
    assert_eq!(
        suspicion_of("blocking-lock").reason(),
        Reason::BlockedThread
    );
}

#[test]
fn a_notification_that_is_not_polled() {
    let (start, notify) = (line!(), Notify::new());
    let _waiting = [(); 2].map(|()| pending(notify.notified()));
    notify.notify_one();
    assert_eq!(Lines::since(start).suspicion().reason(), Reason::NotPolled);
}

#[test]
fn a_guard_that_ends_on_another_thread_is_charged_to_its_line() {
    let (start, mutex) = (line!(), leak(Mutex::new(())));
    let guard = block_on(mutex.lock());
    let lines = Lines::since(start);
    let waiting = pending(mutex.lock());
    named("other", || drop(guard)).join().unwrap();
    drop(block_on(waiting));
    let profile = diagnostics::contention();
    assert!(profile.holders().iter().any(|it| lines.have(it.location())));
}
