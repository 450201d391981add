//! Those who keep others waiting, and wait for no holder themselves.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use proberen::diagnostics::{self, Blocker, Primitive, Report};
use proberen::{CancelToken, Event, Mutex, Region, RwLock, Semaphore, task};

use crate::stage::*;

fn blocker_named(report: &Report, name: &str) -> Option<Blocker> {
    let is_it = |blocker: &&Blocker| blocker.party().name() == Some(name);
    report.blockers().iter().find(is_it).cloned()
}

/// Starts a thread that keeps what `take` returns, and waits for a channel for ever.
fn hold_for_ever<G>(name: &str, take: impl FnOnce() -> G + Send + 'static) {
    let (send, taken) = mpsc::channel();
    named(name, move || {
        let _held = take();
        send.send(()).unwrap();
        let (_kept, never) = mpsc::channel::<()>();
        never.recv()
    });
    taken.recv().unwrap();
}

in_own_process! {
    fn a_task_that_holds_a_lock_and_waits_for_a_channel_leads_the_report() {
        let (runtime, state) = (runtime(2), leak(task::Mutex::new(())));
        let (admission, stop) = (leak(Semaphore::new(3)), leak(CancelToken::new()));
        let (_reply, never) = tokio::sync::oneshot::channel::<()>();
        let (send, taken) = mpsc::channel();
        let culprit = runtime.spawn(async move {
            let _state = state.lock().await; // culprit
            send.send(()).unwrap();
            tokio::select! {
                _ = never => {}
                () = stop.cancelled() => {}
            }
        });
        taken.recv().unwrap();
        for _ in 0..10 {
            runtime.spawn(async {
                let _permit = admission.acquire_async().await;
                drop(state.lock().await);
            });
        }
        eventually(|report| (report.waits().len() == 11).then_some(()));
        thread::sleep(Duration::from_millis(100));

        let report = diagnostics::report();
        let [blocker] = report.blockers() else {
            panic!("{report}");
        };
        assert_eq!(blocker.party().tokio_id().unwrap().to_string(), culprit.id().to_string());
        assert_eq!((blocker.behind(), blocker.waits().len()), (10, 0));
        assert!(blocker.holds()[0].held_for() >= Duration::from_millis(100), "{report}");
        assert!(report.to_string().starts_with("blocker: task 0x"), "{report}");
        assert_says(&report, &["with 10 waits behind it", "holds a Mutex, taken at @culprit"]);
    }
}

#[test]
fn the_one_with_the_most_behind_it_comes_first_and_those_between_are_none() {
    let [far, near, other] = leak([(); 3].map(Mutex::new));
    hold_for_ever("lesser-blocker", || other.lock());
    hold_for_ever("greater-blocker", || {
        (far.lock(), leak(Mutex::new(())).lock())
    });
    named("between", || (near.lock(), far.lock()));
    wait_of("between");
    for (name, lock) in [("end-1", near), ("end-2", near), ("end-3", other)] {
        named(name, || lock.lock());
        wait_of(name);
    }
    let report = diagnostics::report();
    let ours = ["greater-blocker", "between", "lesser-blocker"];
    let found = (report.blockers().iter())
        .filter_map(|it| Some((it.party().name()?, it.behind(), it.holds().len())))
        .filter(|(name, ..)| ours.contains(name));
    assert_eq!(
        Vec::from_iter(found),
        [("greater-blocker", 3, 1), ("lesser-blocker", 1, 1)]
    );
}

#[test]
fn a_reader_has_behind_it_the_writer_and_the_readers_after_that() {
    let lock = leak(RwLock::new(()));
    hold_for_ever("long-reader", || lock.read());
    named("blocked-writer", || lock.write());
    wait_of("blocked-writer");
    named("blocked-reader", || lock.read());
    wait_of("blocked-reader");
    let blocker = blocker_named(&diagnostics::report(), "long-reader").unwrap();
    assert_eq!(blocker.behind(), 2);
}

#[test]
fn a_task_that_waits_for_a_signal_is_one_and_the_report_says_where() {
    let (region, event) = (leak(Region::new(())), leak(Event::new()));
    let _holder = pending(async {
        let _inside = region.enter_async().await;
        event.wait_async().await; // signal
    });
    // A thread with a condition waits for the holder too.
    named("with-condition", || drop(region.enter_when(|()| true)));
    let id = wait_of("with-condition").id();
    let is_it = |it: &&Blocker| it.holds().iter().any(|hold| hold.id() == id);
    let blocker = eventually(|report| report.blockers().iter().find(is_it).cloned());
    assert_eq!(blocker.holds()[0].primitive(), Primitive::Region);
    assert_says(&blocker, &["waits on an Event at @signal"]);
}

#[test]
fn a_request_that_can_never_be_met_is_one_and_its_holders_and_a_deadlock_are_not() {
    cross(
        "no-blocker",
        [(); 2].map(Mutex::new),
        |it| it.lock(),
        |it| drop(it.lock()),
    );
    deadlock_of("no-blocker-0");
    let permits = leak(Semaphore::new(4));
    hold_for_ever("innocent", || permits.acquire());
    named("greedy", || permits.acquire_many(9));
    wait_of("greedy");
    let outer = leak(Mutex::new(()));
    named("victim", || (outer.lock(), permits.acquire()));
    wait_of("victim");
    named("behind-victim", || outer.lock());
    wait_of("behind-victim");
    let report = diagnostics::report();
    let greedy = blocker_named(&report, "greedy").unwrap();
    assert_eq!(greedy.behind(), 2);
    assert_says(&greedy, &["more than there are: 3 are free, and 1 held"]);
    for name in ["no-blocker-0", "no-blocker-1", "innocent", "victim"] {
        assert!(blocker_named(&report, name).is_none(), "{report}");
    }
}

#[test]
fn threads_of_one_name_are_told_apart() {
    let lock = leak(Mutex::new(()));
    hold_for_ever("twin", || lock.lock());
    let id = named("twin", || lock.lock()).thread().id();
    assert_says(&wait_of("twin"), &[&format!("\"twin\" ({id:?}) waits")]);
}

in_own_process! {
    fn one_that_passes_through_a_region_has_no_idle_workers_behind_it() {
        let jobs = leak(Region::new(0));
        named("idle-worker", || drop(jobs.enter_when(|&jobs| jobs > 0)));
        wait_of("idle-worker");
        let _inside = jobs.enter();
        assert!(diagnostics::report().blockers().is_empty());
        eventually(|report| report.blockers().first().map(drop));
    }
}
