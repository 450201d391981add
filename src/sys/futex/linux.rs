//! The kernel's own futex, which wakes a crowd in one system call.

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
    futex::wait_bitset(word, Flags::PRIVATE, expected, until.as_ref(), bits) == Err(Errno::TIMEDOUT)
}

/// The kernel's clock is read second, so the result is never early. `None` is too far off to name.
fn on_the_kernels_clock(deadline: Instant) -> Option<Timespec> {
    let left = Timespec::try_from(deadline.saturating_duration_since(Instant::now())).ok()?;
    clock_gettime(ClockId::Monotonic).checked_add(left)
}

pub(crate) fn futex_wake(word: &AtomicU32, most: u32, bits: NonZeroU32) {
    // The kernel reads the count as signed. The call fails only for a bad address.
    _ = futex::wake_bitset(word, Flags::PRIVATE, most.min(i32::MAX as u32), bits);
}
