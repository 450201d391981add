//! Remembering that a woken thread came late, which shows that the host is short of CPUs.

use std::time::Duration;

use super::Ordering::Relaxed;
use super::{Clock, Stamp, UnorderedUsize};

/// How long one late thread counts. Noticing the next takes a stall of some milliseconds, so this
/// must be many times that.
const MEMORY: Duration = Duration::from_millis(250);

/// When a thread was last late, or 0. It is a hint, and orders nothing.
pub(crate) struct Lateness(UnorderedUsize);

impl Lateness {
    pub(crate) const fn new() -> Self {
        Self(UnorderedUsize::new(0))
    }

    pub(crate) fn note(&self) {
        self.0.store(Stamp::now(Clock::Thread).to_bits(), Relaxed);
    }

    /// It reads the clock only if a thread has been late.
    #[inline]
    pub(crate) fn is_recent(&self) -> bool {
        let Some(stamp) = Stamp::from_bits(self.0.load(Relaxed)) else {
            return false;
        };
        let is_recent = stamp.elapsed(Clock::Thread) < MEMORY;
        if !is_recent {
            self.0.store(0, Relaxed);
        }
        is_recent
    }
}
