//! The watcher, and the environment variable that starts one.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use proberen::{Event, Mutex, diagnostics};

use crate::stage::*;
use crate::support::watchdog;

/// Runs one of the ignored tests below in a process of its own, until its standard error has `last`.
fn errors_of(test: &str, watch: &str, last: &'static str) -> String {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--ignored", "--nocapture", test])
        .env("PROBEREN_WATCH", watch);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut text = String::new();
    for line in BufReader::new(child.stderr.take().unwrap()).lines() {
        text += &(line.unwrap() + "\n");
        if text.contains(last) {
            break;
        }
    }
    _ = (child.kill(), child.wait());
    text
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_waits() {
    let _ = Event::new().wait_within(Duration::from_secs(20));
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_ends() {
    drop(Mutex::new(()).lock());
    std::thread::spawn(|| drop(Mutex::new(()).lock()))
        .join()
        .unwrap();
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_watches() {
    let (send, calls) = mpsc::channel::<usize>();
    let watcher = diagnostics::watch(Duration::from_millis(1), move |report| {
        send.send(report.deadlocks().len()).unwrap()
    });
    for count in 1..=2 {
        let mutex = leak(Mutex::new(()));
        named("stuck", || (mutex.lock(), mutex.lock()));
        assert_eq!(calls.recv_timeout(Duration::from_secs(20)), Ok(count));
        named(&format!("behind-{count}"), || mutex.lock());
        deadlock_of(&format!("behind-{count}"));
        assert!(calls.recv_timeout(Duration::from_millis(30)).is_err());
    }
    drop(watcher);
    assert_eq!(calls.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    eprintln!("all is well");
}

#[test]
fn the_callback_is_called_once_for_each_deadlock_until_the_watcher_is_dropped() {
    let text = watchdog(|| errors_of("child_that_watches", "", "all is well"));
    assert_eq!(text, "all is well\n");
}

#[test]
fn the_variable_reports_a_long_wait() {
    let text = watchdog(|| errors_of("child_that_waits", "20ms", "waits on an Event"));
    assert_says(
        &text,
        &[
            "proberen: report\nwaiting: 1 thread",
            "waits on an Event at tests",
        ],
    );
}

#[test]
fn a_bad_value_gets_one_line() {
    for value in ["soon", "5", "0s", "-1s"] {
        let text = watchdog(move || errors_of("child_that_ends", value, "\n\n"));
        assert_eq!(text.lines().count(), 1, "{text}");
        assert_says(
            &text,
            &[
                &format!("PROBEREN_WATCH={value:?} is ignored"),
                "such as 5s",
            ],
        );
    }
}
