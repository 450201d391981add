//! The kernel's own futex, which wakes a crowd in one system call.
//!
//! It is called through `libc::syscall`, as std does, which Miri understands. A 32-bit system never
//! gets `futex_time64` if it has the older call: old kernels lack it, and old Android kills the caller.

use std::ffi::{c_int, c_long};
use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::num::NonZeroU32;
use std::ptr;
use std::sync::atomic::AtomicU32;
use std::time::{Duration, Instant};

cfg_select! {
    target_arch = "riscv32" => {
        const SYS_FUTEX: c_long = libc::SYS_futex_time64;
        type KernelLong = i64;
    }
    // On x32 the kernel's `long` is wider than the program's.
    target_arch = "x86_64" => {
        const SYS_FUTEX: c_long = libc::SYS_futex;
        type KernelLong = i64;
    }
    _ => {
        const SYS_FUTEX: c_long = libc::SYS_futex as c_long;
        type KernelLong = c_long;
    }
}

/// The `timespec` that `SYS_FUTEX` takes. The C library's own may have wider seconds.
#[repr(C)]
struct KernelTime {
    seconds: KernelLong,
    nanoseconds: KernelLong,
}

impl KernelTime {
    /// Returns `None` if the deadline is too far off to name, which takes 68 years on a 32-bit system.
    fn of(deadline: Instant) -> Option<Self> {
        // The kernel's clock is read second, so the result is never early.
        let left = deadline.saturating_duration_since(Instant::now());
        let time = monotonic_time().checked_add(left)?;
        Some(Self {
            seconds: time.as_secs().try_into().ok()?,
            nanoseconds: time.subsec_nanos() as KernelLong,
        })
    }
}

pub(crate) fn futex_wait(
    word: &AtomicU32,
    expected: u32,
    bits: NonZeroU32,
    deadline: Option<Instant>,
) -> bool {
    let until = deadline.and_then(KernelTime::of);
    let Err(error) = futex(
        word,
        libc::FUTEX_WAIT_BITSET,
        expected,
        until.as_ref(),
        bits,
    ) else {
        return false;
    };
    match error.raw_os_error() {
        Some(libc::EAGAIN | libc::EINTR) => false,
        Some(libc::ETIMEDOUT) => true,
        // Callers loop until they are woken, so a call that can never sleep would spin for ever.
        _ => refused(&error),
    }
}

pub(crate) fn futex_wake(word: &AtomicU32, most: u32, bits: NonZeroU32) {
    // The kernel reads the count as signed.
    let most = most.min(i32::MAX as u32);
    if let Err(error) = futex(word, libc::FUTEX_WAKE_BITSET, most, None, bits) {
        refused(&error);
    }
}

fn futex(
    word: &AtomicU32,
    operation: c_int,
    value: u32,
    until: Option<&KernelTime>,
    bits: NonZeroU32,
) -> io::Result<()> {
    // SAFETY: both operations only read `word` and `until`, which are borrowed for the call, and
    // they ignore the second address.
    let result = unsafe {
        libc::syscall(
            SYS_FUTEX,
            word.as_ptr(),
            operation | libc::FUTEX_PRIVATE_FLAG,
            value,
            until.map_or(ptr::null(), ptr::from_ref),
            ptr::null::<u32>(),
            bits.get(),
        )
    };
    if result < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

/// Aborts. A waiter is in its queue, so unwinding would be unsound.
#[cold]
fn refused(error: &io::Error) -> ! {
    _ = writeln!(
        io::stderr(),
        "proberen: a thread cannot sleep or be woken, since the futex call failed: {error}"
    );
    std::process::abort()
}

/// Reads the clock that the futex's deadlines go by.
#[inline]
fn monotonic_time() -> Duration {
    let mut time = MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: the call only writes to `time`. That is made of integers, so zeros are valid for it.
    let time = unsafe {
        libc::clock_gettime(libc::CLOCK_MONOTONIC, time.as_mut_ptr());
        time.assume_init()
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[inline]
pub(crate) fn micros() -> u32 {
    monotonic_time().as_micros() as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deadline_beyond_32_bits_of_seconds_is_named_exactly_or_not_at_all() {
        let far = Duration::from_secs(1 << 31);
        match KernelTime::of(Instant::now() + far) {
            Some(time) => assert!(time.seconds as u64 >= far.as_secs()),
            None => assert_eq!(size_of::<KernelLong>(), 4),
        }
    }
}
