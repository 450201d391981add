//! Turns a hang into an error message.
//!
//! The watchdog limits silence, not running time, so a long run that was asked for is left alone.
//! Printing and tracing count as signs of life. A loop that does neither calls [`progress`].
//! The library's tests give no such signs, so for them it limits the running time.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

use crate::output;

/// How long a program may go without a sign of life.
const SILENCE: Duration = Duration::from_secs(30);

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

/// Returns false once the sender of `ended` is dropped, or true after `limit` with no sign of life.
fn hangs(ended: &mpsc::Receiver<()>, limit: Duration) -> bool {
    const TICK: Duration = Duration::from_secs(1);
    let mut silent = Duration::ZERO;
    while silent < limit {
        if ended.recv_timeout(TICK) != Err(RecvTimeoutError::Timeout) {
            return false;
        }
        let alive = ALIVE.swap(false, Relaxed) || EXCUSED.load(Relaxed) > 0;
        silent = if alive { Duration::ZERO } else { silent + TICK };
    }
    true
}

/// Runs `work`, and ends the program if it stops showing signs of life.
pub fn watch<R>(name: &str, work: impl FnOnce() -> R) -> R {
    let (running, ended) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            if hangs(&ended, SILENCE) {
                let seconds = SILENCE.as_secs();
                output::die(format_args!("`{name}` hangs: no progress for {seconds} s"));
            }
        });
        // Dropped on return and on unwinding, which lets the watchdog go.
        let _running = running;
        work()
    })
}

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
    if hangs(&ended, patience()) {
        panic!("{name} is stuck: still running after {:?}", patience());
    }
    body.join()
        .unwrap_or_else(|payload| panic::resume_unwind(payload))
}
