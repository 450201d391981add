//! The kernel's own futex, which wakes a crowd in one system call.

use std::io::{self, Write};
use std::num::NonZeroU32;
use std::sync::atomic::AtomicU32;
use std::time::Instant;

use rustix::io::Errno;
use rustix::thread::futex::{self, Flags, Timespec};
use rustix::time::{ClockId, clock_gettime};

pub(crate) fn futex_wait(
    word: &AtomicU32,
    expected: u32,
    bits: NonZeroU32,
    deadline: Option<Instant>,
) -> bool {
    let until: Option<Timespec> = deadline.and_then(on_the_kernels_clock);
    has_timed_out(futex::wait_bitset(
        word,
        Flags::PRIVATE,
        expected,
        until.as_ref(),
        bits,
    ))
}

/// Callers loop until they are woken, so a call that can never sleep would spin for ever.
fn has_timed_out(outcome: Result<(), Errno>) -> bool {
    match outcome {
        Ok(()) | Err(Errno::AGAIN | Errno::INTR) => false,
        Err(Errno::TIMEDOUT) => true,
        Err(error) => refused(error),
    }
}

/// A waiter is in its queue, so unwinding would be unsound.
#[cold]
fn refused(error: Errno) -> ! {
    _ = writeln!(
        io::stderr(),
        "proberen: a thread cannot sleep or be woken, since the futex call failed: {error}"
    );
    std::process::abort()
}

/// The kernel's clock is read second, so the result is never early. `None` is too far off to name.
fn on_the_kernels_clock(deadline: Instant) -> Option<Timespec> {
    let left = Timespec::try_from(deadline.saturating_duration_since(Instant::now())).ok()?;
    clock_gettime(ClockId::Monotonic).checked_add(left)
}

pub(crate) fn futex_wake(word: &AtomicU32, most: u32, bits: NonZeroU32) {
    // The kernel reads the count as signed.
    if let Err(error) = futex::wake_bitset(word, Flags::PRIVATE, most.min(i32::MAX as u32), bits) {
        refused(error);
    }
}

#[inline]
pub(crate) fn micros() -> u32 {
    let now: Timespec = clock_gettime(ClockId::Monotonic);
    (now.tv_sec as u32)
        .wrapping_mul(1_000_000)
        .wrapping_add(now.tv_nsec as u32 / 1000)
}
