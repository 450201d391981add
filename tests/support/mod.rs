//! What every real-thread test needs: a watchdog, a way to wait for a state, and panic messages.
//!
//! A test binary includes this with `#[path = "../support/mod.rs"] mod support;`. It is built on
//! std alone, so that a fault in the crate cannot blind the checks.

// No binary uses all of it.
#![allow(dead_code)]

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// How long a test may take before it counts as stuck: 60 seconds, or as many as
/// `PROBEREN_PATIENCE` says (more under valgrind, fewer when hunting a hang).
pub fn patience() -> Duration {
    let seconds = std::env::var("PROBEREN_PATIENCE").map_or(60, |text| {
        text.parse()
            .expect("PROBEREN_PATIENCE is a whole number of seconds")
    });
    Duration::from_secs(seconds)
}

/// Runs `test` on a thread of its own, and fails the calling test if it outlasts [`patience`].
///
/// The threads of a stuck test are left behind, so that the other tests still report.
#[track_caller]
pub fn watchdog<R: Send + 'static>(test: impl FnOnce() -> R + Send + 'static) -> R {
    let name = thread::current().name().unwrap_or("a test").to_owned();
    let (running, ended) = mpsc::channel::<()>();
    let body = thread::Builder::new()
        .name(name.clone())
        .spawn(move || {
            // Dropped on return and on unwinding alike.
            let _running = running;
            test()
        })
        .expect("the test's thread starts");
    if ended.recv_timeout(patience()) == Err(RecvTimeoutError::Timeout) {
        panic!("{name} is stuck: still running after {:?}", patience());
    }
    body.join()
        .unwrap_or_else(|payload| panic::resume_unwind(payload))
}

/// Waits until `reached` returns true, as in `until(|| semaphore.waiting() == 2)`.
///
/// Panics at the caller after half of [`patience`], so before the watchdog, which knows no line.
#[track_caller]
pub fn until(mut reached: impl FnMut() -> bool) {
    // Most states are a context switch away. After that, leave the CPU to whoever needs it.
    for _ in 0..16 {
        if reached() {
            return;
        }
        thread::yield_now();
    }
    let (start, limit) = (Instant::now(), patience() / 2);
    while !reached() {
        assert!(
            start.elapsed() < limit,
            "the awaited state was not reached in {limit:?}"
        );
        thread::sleep(Duration::from_micros(100));
    }
}

/// Runs `misuse`, which must panic, and returns the panic's message.
#[track_caller]
pub fn panic_message<R>(misuse: impl FnOnce() -> R) -> String {
    match panic::catch_unwind(AssertUnwindSafe(misuse)) {
        Ok(_) => panic!("the call returned where it should have panicked"),
        Err(payload) => message_of(&*payload).to_owned(),
    }
}

/// The message in a panic's payload, such as the error of `JoinHandle::join`.
pub fn message_of(payload: &(dyn Any + Send)) -> &str {
    payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or_else(|| payload.downcast_ref::<&str>().copied())
        .unwrap_or("(a panic whose payload is not text)")
}
