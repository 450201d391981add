//! The barrier, with a `wait` that is a future.

use super::BarrierWaitResult;

/// A meeting point for a fixed number of tasks, which can be used round after round.
///
/// ```
/// # futures_lite::future::block_on(async {
/// let barrier = proberen::task::Barrier::new(2);
/// let (first, last) = futures_lite::future::zip(barrier.wait(), barrier.wait()).await;
/// assert!(!first.is_leader() && last.is_leader());
/// # });
/// ```
///
/// For a barrier at which threads meet tasks, see [`crate::Barrier`].
#[derive(Debug)]
pub struct Barrier(crate::Barrier);

impl Barrier {
    /// Makes a barrier for `parties` tasks. A barrier for none acts as one for a single task.
    #[must_use]
    pub const fn new(parties: usize) -> Self {
        Self(crate::Barrier::new(parties))
    }

    /// Returns a future that arrives when it is first polled, and resolves once the round is full.
    /// Dropping it withdraws the arrival, unless the round has filled.
    #[track_caller]
    pub fn wait(&self) -> impl Future<Output = BarrierWaitResult> {
        self.0.wait_async()
    }
}
