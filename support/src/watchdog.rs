//! Turns a hang into an error message.
//!
//! The watchdog limits silence, not running time, so a long run that was asked for is left alone.
//! Printing and tracing count as signs of life. A loop that does neither calls [`progress`].

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::output;

/// How many seconds may pass without a sign of life.
const PATIENCE: u32 = 30;

// These publish no other data, so they are relaxed, and add no ordering to the code they watch.
static ALIVE: AtomicBool = AtomicBool::new(false);
static EXCUSED: AtomicUsize = AtomicUsize::new(0);

/// Tells the watchdog that work is getting done. Cheap enough for an inner loop.
#[inline]
pub fn progress() {
    if !ALIVE.load(Relaxed) {
        ALIVE.store(true, Relaxed);
    }
}

/// Runs something that may rightly block for ever, such as a write to a pager.
pub fn excused<R>(wait: impl FnOnce() -> R) -> R {
    EXCUSED.fetch_add(1, Relaxed);
    let result = wait();
    progress();
    EXCUSED.fetch_sub(1, Relaxed);
    result
}

/// Polls until other threads have reached a state, such as `semaphore.waiting() == 2`.
///
/// This is for staging a schedule from outside. Solutions block on a primitive instead.
pub fn wait_until(mut reached: impl FnMut() -> bool) {
    while !reached() {
        thread::sleep(Duration::from_micros(100));
    }
    progress();
}

/// Runs `work`, and ends the program if it stops showing signs of life.
pub fn watch<R>(name: &str, work: impl FnOnce() -> R) -> R {
    let (running, finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            let mut silent = 0;
            while finished.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                let alive = ALIVE.swap(false, Relaxed) || EXCUSED.load(Relaxed) > 0;
                silent = if alive { 0 } else { silent + 1 };
                if silent == PATIENCE {
                    output::die(format_args!("`{name}` hangs: no progress for {PATIENCE} s"));
                }
            }
        });
        // Dropped on return and on unwinding, which lets the watchdog go.
        let _running = running;
        work()
    })
}
