//! The clock of the diagnostics.

use std::ops::{Add, Sub};
use std::time::Duration;

/// Like `Instant`, but it fits an atomic. On a platform that has no clock, it stands still.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Moment(pub(crate) u64);

impl Moment {
    #[inline]
    pub(crate) fn now() -> Self {
        Self(nanos(false))
    }

    /// Like `now`, but it may be a few milliseconds behind, and is then much quicker to read.
    #[inline]
    pub(crate) fn roughly_now() -> Self {
        Self(nanos(true))
    }

    /// Returns the nanoseconds since `earlier`, or 0 if that is later.
    #[inline]
    pub(crate) fn nanos_since(self, earlier: Self) -> u64 {
        self.0.saturating_sub(earlier.0)
    }
}

impl Sub for Moment {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.nanos_since(earlier))
    }
}

impl Add<Duration> for Moment {
    type Output = Self;

    fn add(self, time: Duration) -> Self {
        Self(self.0.saturating_add(time.as_nanos() as u64))
    }
}

#[cfg(any(target_os = "linux", target_os = "android"))]
#[inline]
fn nanos(may_lag: bool) -> u64 {
    let clock = match may_lag {
        true => libc::CLOCK_MONOTONIC_COARSE,
        false => libc::CLOCK_MONOTONIC,
    };
    let mut time = std::mem::MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: the call only writes to `time`. That is made of integers, so zeros are valid for it.
    let time = unsafe {
        libc::clock_gettime(clock, time.as_mut_ptr());
        time.assume_init()
    };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
fn nanos(_may_lag: bool) -> u64 {
    use std::sync::LazyLock;
    use std::time::Instant;

    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    match super::clock::HAS_CLOCK {
        true => EPOCH.elapsed().as_nanos() as u64,
        false => 0,
    }
}
