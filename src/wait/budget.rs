//! tokio's cooperative budget. Without the `tokio` feature it never runs out.

use std::task::{Context, Poll};

/// Permission to finish a poll. It costs the task nothing unless `spend` is called.
pub(crate) struct Budget(#[cfg(feature = "tokio")] tokio::task::coop::RestoreOnPending);

impl Budget {
    /// Returns `Pending` if the task has no budget left. tokio then has the task polled again.
    #[inline]
    pub(crate) fn ask(_context: &mut Context<'_>) -> Poll<Self> {
        cfg_select! {
            feature = "tokio" => { tokio::task::coop::poll_proceed(_context).map(Self) }
            _ => { Poll::Ready(Self()) }
        }
    }

    /// Spends one unit on a poll that ends with `output`.
    #[inline]
    pub(crate) fn spend<T>(self, output: T) -> T {
        #[cfg(feature = "tokio")]
        self.0.made_progress();
        output
    }
}
