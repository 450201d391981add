//! The clock that decides when a waiter is overdue and when an offer expires.

use core::num::NonZeroU32;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::task::Waker;
use std::time::Duration;

use super::Clock;

/// Whether the platform has a clock. Where it has none, reading it would panic.
pub(super) const HAS_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// A moment from which to measure.
///
/// It counts microseconds modulo 2³¹, which keeps waiters small. If the clock is set, or the count
/// wraps, one hand-off or expire comes early or at most twice as late.
#[derive(Clone, Copy)]
pub(crate) struct Stamp(NonZeroU32);

impl Stamp {
    pub(crate) fn now(clock: Clock) -> Self {
        Self(NonZeroU32::MIN | micros(clock) << 1)
    }

    /// Returns a number that is never 0, to keep in an atomic.
    pub(crate) fn to_bits(self) -> usize {
        self.0.get() as usize
    }

    pub(crate) fn from_bits(bits: usize) -> Option<Self> {
        NonZeroU32::new(bits as u32).map(Self)
    }

    pub(crate) fn elapsed(self, clock: Clock) -> Duration {
        let doubled = Self::now(clock).0.get().wrapping_sub(self.0.get());
        Duration::from_micros((doubled >> 1).into())
    }
}

fn micros(clock: Clock) -> u32 {
    if !HAS_CLOCK {
        // Each reading counts as a tenth of a millisecond.
        static READINGS: AtomicU32 = AtomicU32::new(0);
        return READINGS.fetch_add(100, Relaxed);
    }
    match clock {
        #[cfg(feature = "tokio")]
        Clock::Task => super::paused::micros().unwrap_or_else(super::futex::micros),
        _ => super::futex::micros(),
    }
}

/// Says that the caller has waited for `time` to pass, which a paused clock cannot know.
#[inline]
pub(crate) fn let_time_pass(_time: Duration) {
    #[cfg(feature = "tokio")]
    super::paused::advance(_time);
}

/// Has a task polled again within `time`. The library has no timer, so as a rule the task only lets
/// the others run and comes back.
pub(crate) fn wake_within(_time: Duration, waker: &Waker) {
    #[cfg(feature = "tokio")]
    if !_time.is_zero() && super::paused::wake_after(_time, waker) {
        return;
    }
    waker.wake_by_ref();
}
