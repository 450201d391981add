//! Tokens as limits of a wait.

use std::sync::Arc;

use super::{CancelToken, ChildToken};
use crate::wait::Limit;

impl<'a> Limit<'a> {
    /// Returns a limit that also gives up when `token` is cancelled.
    ///
    /// # Panics
    ///
    /// If the limit already has a token.
    #[must_use]
    #[track_caller]
    pub const fn or_cancel(self, token: &'a CancelToken) -> Self {
        self.with_token(token)
    }
}

impl<'a> From<&'a CancelToken> for Limit<'a> {
    #[inline]
    fn from(token: &'a CancelToken) -> Self {
        Self::NONE.or_cancel(token)
    }
}

impl<'a> From<&'a ChildToken<'_>> for Limit<'a> {
    #[inline]
    fn from(token: &'a ChildToken<'_>) -> Self {
        Self::NONE.or_cancel(token)
    }
}

impl<'a> From<&'a Arc<CancelToken>> for Limit<'a> {
    #[inline]
    fn from(token: &'a Arc<CancelToken>) -> Self {
        Self::NONE.or_cancel(token)
    }
}
