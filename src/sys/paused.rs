//! The time that tasks go by while tokio's clock is paused.
//!
//! It follows tokio's clock, so the order of a test does not depend on the speed of its host. But
//! tokio advances only while no task runs, and a task behind an offer keeps running until the offer
//! expires. So each reading also counts as a microsecond, which is about what a poll takes.
//!
//! That alone would starve a waiter that is late because it waits for a timer. So a task behind a
//! waiter that has missed an offer sleeps on tokio's timer, and lets the clock advance.

use std::cell::Cell;
use std::task::Waker;
use std::time::Duration;

use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::time::Instant;

std::thread_local! {
    /// What tokio's clock showed at this thread's last reading.
    static LAST: Cell<Option<Instant>> = const { Cell::new(None) };
    static MICROS: Cell<u32> = const { Cell::new(0) };
}

/// Returns the time in microseconds, or `None` unless this thread's runtime has a paused clock.
pub(super) fn micros() -> Option<u32> {
    let now = paused_at()?;
    let last = LAST.replace(Some(now)).unwrap_or(now);
    advance(now - last + Duration::from_micros(1));
    Some(MICROS.get())
}

pub(super) fn advance(time: Duration) {
    MICROS.set(MICROS.get().wrapping_add(time.as_micros() as u32));
}

/// If the clock is paused, has tokio wake `waker` after `time`. Returns whether it will.
pub(super) fn wake_after(time: Duration, waker: &Waker) -> bool {
    /// It wakes the task also if the runtime has no timers, or shuts down first.
    struct WakeOnDrop(Waker);

    impl Drop for WakeOnDrop {
        fn drop(&mut self) {
            self.0.wake_by_ref();
        }
    }

    if paused_at().is_none() {
        return false;
    }
    let wake = WakeOnDrop(waker.clone());
    tokio::spawn(async move {
        tokio::time::sleep(time).await;
        drop(wake);
    });
    true
}

/// tokio does not say whether its clock is paused, so this sees whether it stands while the real
/// one moves.
fn paused_at() -> Option<Instant> {
    // Only this flavour can be paused. The check also fails in a thread that is ending, where
    // reading tokio's clock would panic.
    if Handle::try_current().ok()?.runtime_flavor() != RuntimeFlavor::CurrentThread {
        return None;
    }
    let now = Instant::now();
    if Instant::now() != now {
        return None;
    }
    let real = std::time::Instant::now();
    while std::time::Instant::now() == real {}
    (Instant::now() == now).then_some(now)
}
