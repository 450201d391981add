//! tokio's cooperative budget, for the polls that do not go through `wait::future`.

use std::task::{Context, Poll};

/// Leave to go on, which costs nothing unless it is spent. Without the feature there is always one.
pub(super) struct Turn(#[cfg(feature = "tokio")] tokio::task::coop::RestoreOnPending);

impl Turn {
    /// With no budget left this is pending, and tokio has the task polled again.
    #[inline]
    pub(super) fn take(_context: &mut Context<'_>) -> Poll<Self> {
        cfg_select! {
            feature = "tokio" => { tokio::task::coop::poll_proceed(_context).map(Self) }
            _ => { Poll::Ready(Self()) }
        }
    }

    #[inline]
    pub(super) fn spend<T>(self, output: T) -> Poll<T> {
        #[cfg(feature = "tokio")]
        self.0.made_progress();
        Poll::Ready(output)
    }
}
