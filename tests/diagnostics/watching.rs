//! The watcher, and the environment variable that starts one.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use futures_lite::future::block_on;
use proberen::diagnostics::{self, Reason};
use proberen::{Event, Mutex, Semaphore};
use support::watchdog;

use crate::stage::*;

/// Runs one of the ignored tests below in a process of its own, until its standard error has `last`.
fn errors_of(test: &str, watch: &str, last: &'static str) -> String {
    let mut command = alone(test);
    command.env("PROBEREN_WATCH", watch);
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
#[ignore = "another test runs it in a process of its own"]
fn child_that_hangs_while_printing() {
    let mutex = leak(Mutex::new(()));
    named("printer", || {
        let _printing = std::io::stderr().lock();
        drop((mutex.lock(), mutex.lock()));
    });
    std::thread::sleep(Duration::from_secs(20));
}

#[test]
#[cfg(unix)]
fn a_thread_that_hangs_while_printing_does_not_silence_the_watcher() {
    let text = watchdog(|| errors_of("child_that_hangs_while_printing", "20ms", "\"printer\""));
    assert_says(&text, &["deadlock: 1 thread"]);
}

/// The test harness has threads of its own, so this reads the masks instead of sending a signal.
#[test]
#[cfg(target_os = "linux")]
#[ignore = "another test runs it in a process of its own"]
fn child_that_shows_signal_masks() {
    let blocks_termination = |status: &str| {
        let mask = status.lines().find_map(|it| it.strip_prefix("SigBlk:"));
        u64::from_str_radix(mask.unwrap().trim(), 16).unwrap() >> (libc::SIGTERM - 1) & 1 == 1
    };
    let watcher = || {
        let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten();
        let mut statuses = threads.flat_map(|it| std::fs::read_to_string(it.path().join("status")));
        statuses.find(|status| status.contains("proberen-watch"))
    };
    drop(Mutex::new(()).lock());
    support::until(|| watcher().is_some());
    let own = std::fs::read_to_string("/proc/thread-self/status").unwrap();
    let masks = [watcher().unwrap(), own].map(|status| blocks_termination(&status));
    eprintln!("blocked: {masks:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn the_watcher_takes_none_of_the_programs_signals() {
    let text = watchdog(|| errors_of("child_that_shows_signal_masks", "1s", "blocked: "));
    assert_eq!(text, "blocked: [true, false]\n");
}

#[test]
fn a_bad_value_gets_one_line() {
    for value in [
        "soon",
        "5",
        "0s",
        "-1s",
        "1s\n2",
        "18446744073709551615s 1000ms",
    ] {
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

#[test]
fn a_good_value_gets_none() {
    for value in ["1m 30s", "1.5s", "18446744073709551615s 999ms"] {
        assert_eq!(
            watchdog(move || errors_of("child_that_ends", value, "\n")),
            ""
        );
    }
}

fn cross_tasks() {
    let (forks, meeting) = (
        leak([1, 1].map(Semaphore::new)),
        leak(std::sync::Barrier::new(2)),
    );
    for id in 0..2 {
        named("executor", move || {
            let _own = block_on(forks[id].acquire_async());
            meeting.wait();
            block_on(forks[1 - id].acquire_async())
        });
    }
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_suspects() {
    let ((send, calls), every) = (mpsc::channel(), Duration::from_millis(1));
    let _certain = diagnostics::watch(every, |_| std::process::abort());
    let _watcher = diagnostics::watch_suspected(every, move |it| send.send(it.clone()).unwrap());
    let next = |count: usize| {
        let report = calls.recv_timeout(Duration::from_secs(20)).unwrap();
        assert_eq!(report.suspected().len(), count);
        for suspicion in report.suspected() {
            assert_eq!(suspicion.reason(), Reason::Permits);
            assert!(suspicion.waits().all(|wait| wait.waited() >= LASTING));
        }
        assert!(calls.recv_timeout(Duration::from_millis(50)).is_err());
    };
    cross_tasks();
    next(1);
    let wait = |fork: &'static Semaphore| fork.wait();
    cross("threads", [1, 1].map(Semaphore::new), wait, wait);
    next(2);
    eprintln!("all is well");
}

#[test]
fn a_suspicion_is_passed_on_once_it_has_lasted_and_never_to_watch() {
    let text = watchdog(|| errors_of("child_that_suspects", "", "all is well"));
    assert_eq!(text, "all is well\n");
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_with_crossed_tasks() {
    cross_tasks();
    std::thread::sleep(Duration::from_secs(20));
}

#[test]
fn the_variable_reports_a_suspicion() {
    let text = watchdog(|| errors_of("child_with_crossed_tasks", "20ms", "what to do"));
    assert_says(&text, &["suspected deadlock: 2 tasks"]);
}

#[test]
#[ignore = "another test runs it in a process of its own"]
fn child_that_deadlocks_between_two_looks() {
    let mutex = leak(Mutex::new(()));
    drop(mutex.lock());
    std::thread::sleep(Duration::from_millis(100));
    named("stuck", || (mutex.lock(), mutex.lock()));
    deadlock_of("stuck");
    std::thread::sleep(Duration::from_millis(700));
    eprintln!("the end");
}

#[test]
fn the_variable_does_not_report_a_deadlock_again_as_a_long_wait() {
    let text = watchdog(|| errors_of("child_that_deadlocks_between_two_looks", "200ms", "the end"));
    assert!(text.matches("proberen: report").count() <= 1, "{text}");
}
