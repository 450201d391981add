//! `PROBEREN_WATCH` on a program that is healthy, and then is not.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use proberen::{Mutex, Region};

use crate::stage::*;

const WATCH: [(&str, &str); 1] = [("PROBEREN_WATCH", "10ms")];

/// Long enough for a worker's wait to be seen, and to count as long.
const LULL: Duration = Duration::from_millis(30);

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_with_an_idle_pool() {
    let jobs = leak(Region::new(0));
    for id in 0..4 {
        named(&format!("idle-{id}"), || {
            loop {
                *jobs.enter_when(|&jobs| jobs > 0) -= 1;
            }
        });
    }
    for _ in 0..20 {
        thread::sleep(LULL);
        *jobs.enter() += 1;
    }
    eprintln!("now it hangs");
    let _inside = jobs.enter();
    thread::sleep(20 * LULL);
}

#[test]
fn an_idle_pool_is_summed_up_once_and_a_hang_at_the_same_line_is_still_news() {
    let errors = pass_alone("child_with_an_idle_pool", &WATCH);
    let (healthy, stuck) = errors.split_once("now it hangs").unwrap();
    // A busy host can keep a thread inside for longer than the watch allows.
    let reports = healthy.split("proberen: report").skip(1);
    let idle = reports.filter(|report| !report.contains("blocker"));
    assert!(idle.count() <= 1, "{healthy}");
    assert_says(&stuck, &["blocker: ", "with 4 waits behind it"]);
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_with_workers_that_share_a_receiver() {
    let (send, jobs) = mpsc::channel::<()>();
    let jobs = leak(Mutex::new(jobs));
    for _ in 0..3 {
        thread::spawn(|| {
            while jobs.lock().recv().is_ok() {
                thread::sleep(LULL / 10)
            }
        });
    }
    for _ in 0..30 {
        thread::sleep(LULL);
        send.send(()).unwrap();
    }
}

#[test]
fn workers_that_idle_behind_a_lock_are_reported_less_and_less() {
    let errors = pass_alone("child_with_workers_that_share_a_receiver", &WATCH);
    // The eighth report would need a wait of more than a second.
    assert!(errors.matches("proberen: report").count() < 8, "{errors}");
}
