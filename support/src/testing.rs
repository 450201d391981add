//! A way for a test to wait for a state, and to raise and read panics.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::thread;
use std::time::{Duration, Instant};

use crate::patience;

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

/// The payload of a panic that a test raises on purpose.
struct Crash;

/// Panics without the hook, which would print and spend time on a backtrace.
pub fn crash() -> ! {
    panic::resume_unwind(Box::new(Crash))
}

/// Runs `work`, and returns `None` if it ended in [`crash`].
pub fn survive<R>(work: impl FnOnce() -> R) -> Option<R> {
    match panic::catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Crash>() => None,
        Err(payload) => panic::resume_unwind(payload),
    }
}
