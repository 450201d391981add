//! Cancellation: tokens, and trees of them.

mod guard;
mod limit;
mod task;
mod tree;

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Flag, Limit, Token, WaitError, block};
use tree::Node;

pub use guard::{CancelOnDrop, CancelOnPanic};

/// Ends any number of waits, on any primitives, from another thread.
///
/// Pass `&token` to a `_within` method. Once cancelled, a token stays cancelled. What a thread
/// did before [`cancel`](Self::cancel) is visible to every thread that sees the cancellation.
///
/// ```
/// use proberen::{CancelToken, Semaphore, WaitError};
///
/// let jobs = Semaphore::new(0);
/// let shutdown = CancelToken::new();
/// std::thread::scope(|s| {
///     let worker = s.spawn(|| jobs.wait_within(&shutdown));
///     shutdown.cancel();
///     assert_eq!(worker.join().unwrap(), Err(WaitError::Cancelled));
/// });
/// ```
///
/// # Trees
///
/// A [`child`](Self::child) is cancelled with its parent, and can also be cancelled alone.
///
/// ```
/// let server = proberen::CancelToken::new();
/// let (first, second) = (server.child(), server.child());
/// first.cancel();
/// assert!(!server.is_cancelled() && !second.is_cancelled());
/// server.cancel();
/// assert!(second.is_cancelled());
/// ```
#[doc(alias = "CancellationToken")]
pub struct CancelToken(Node);

impl CancelToken {
    /// Makes a token that is not cancelled.
    #[must_use]
    pub const fn new() -> Self {
        Self(Node::root())
    }

    /// Ends every wait that uses this token or one of its descendants, now or later. Parents are
    /// cancelled before their children, and all are by the time this returns. Cancelling again
    /// takes constant time.
    #[doc(alias = "interrupt")]
    pub fn cancel(&self) {
        self.0.raise();
    }

    /// Returns whether the token has been cancelled.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.flag().is_raised()
    }

    /// Makes a token that is cancelled when this one is, or at once if this one has been.
    #[must_use]
    #[doc(alias = "child_token")]
    pub fn child(&self) -> ChildToken<'_> {
        ChildToken {
            token: Self(self.0.child()),
            parent: PhantomData,
        }
    }

    /// Like [`child`](Self::child), but for a token that can outlive this borrow. It is cancelled
    /// with any of its ancestors, even if those between have been dropped, and they then cost no
    /// memory.
    #[must_use]
    pub fn child_owned(self: &Arc<Self>) -> Arc<Self> {
        Arc::new(Self(self.0.child()))
    }

    /// Sleeps for `duration`.
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], as soon as the token is cancelled.
    #[track_caller]
    pub fn sleep(&self, duration: Duration) -> Result<(), WaitError> {
        let _call =
            Tag::at(Primitive::CancelToken, self).call(Access::Signal, &Limit::from(duration));
        self.pause(duration)
    }

    /// Like [`sleep`](Self::sleep), but is not shown in reports.
    pub(crate) fn pause(&self, duration: Duration) -> Result<(), WaitError> {
        match block(&self.flag(), &Limit::from(duration).started()) {
            Ok(()) => Err(WaitError::Cancelled),
            Err(_) => Ok(()),
        }
    }
}

impl Token for CancelToken {
    #[inline]
    fn flag(&self) -> &Flag {
        self.0.flag()
    }
}

impl Default for CancelToken {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken")
            .field("cancelled", &self.is_cancelled())
            .finish()
    }
}

/// A token that is cancelled with the one that it borrows. Made by [`CancelToken::child`].
///
/// ```
/// use proberen::{CancelToken, Semaphore, WaitError};
///
/// let server = CancelToken::new();
/// let request = server.child();
/// server.cancel();
/// assert_eq!(Semaphore::new(0).wait_within(&request), Err(WaitError::Cancelled));
/// ```
pub struct ChildToken<'a> {
    token: CancelToken,
    parent: PhantomData<&'a CancelToken>,
}

impl Deref for ChildToken<'_> {
    type Target = CancelToken;

    #[inline]
    fn deref(&self) -> &CancelToken {
        &self.token
    }
}

impl fmt::Debug for ChildToken<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.token.fmt(f)
    }
}
