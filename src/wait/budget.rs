//! tokio's cooperative budget, for a future that can be ready without a wait of its own.

use std::task::{Context, Poll};

/// Spends one unit. If there is none it is pending, and tokio has the task polled again.
#[cfg(feature = "tokio")]
#[inline]
pub(crate) fn spend_budget(context: &mut Context<'_>) -> Poll<()> {
    tokio::task::coop::poll_proceed(context).map(|budget| budget.made_progress())
}

/// Without the feature there is no budget.
#[cfg(not(feature = "tokio"))]
#[inline]
pub(crate) fn spend_budget(_: &mut Context<'_>) -> Poll<()> {
    Poll::Ready(())
}
