//! The barrier, with only what std's has.

use std::fmt;

/// A [`Barrier`](crate::Barrier) with the methods of [`std::sync::Barrier`].
///
/// ```
/// let barrier = proberen::sync::Barrier::new(2);
/// std::thread::scope(|s| {
///     let other = s.spawn(|| barrier.wait().is_leader());
///     assert_ne!(barrier.wait().is_leader(), other.join().unwrap());
/// });
/// ```
pub struct Barrier(crate::Barrier);

/// What a wait at a [`Barrier`] returns.
#[derive(Debug)]
pub struct BarrierWaitResult {
    is_leader: bool,
}

impl Barrier {
    /// Makes a barrier at which `parties` threads meet.
    #[inline]
    #[must_use]
    pub const fn new(parties: usize) -> Self {
        Self(crate::Barrier::new(parties))
    }

    /// Waits until all have come. The barrier can then be used again.
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        let is_leader = self.0.wait().is_leader();
        BarrierWaitResult { is_leader }
    }
}

impl BarrierWaitResult {
    /// Returns true for one thread of each meeting.
    #[must_use]
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier").finish_non_exhaustive()
    }
}
