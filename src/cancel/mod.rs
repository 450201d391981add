//! Cancellation: tokens, and trees of them.

mod limit;
mod tree;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use crate::trace::{Access, Call, Primitive, Tag};
use crate::wait::{Flag, Limit, Token, WaitError, block, future};
use tree::{Child, Node};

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
pub struct CancelToken {
    /// Its node, unless it is a child.
    root: Node,
    child: Option<Arc<Child>>,
    /// The parent of an owned child, which keeps it joined to the rest of its ancestors.
    parent: Option<Arc<CancelToken>>,
}

impl CancelToken {
    /// Makes a token that is not cancelled.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            root: Node::new(),
            child: None,
            parent: None,
        }
    }

    #[inline]
    fn node(&self) -> &Node {
        self.child.as_ref().map_or(&self.root, |child| &child.node)
    }

    /// Ends every wait that uses this token or one of its descendants, now or later. Parents are
    /// cancelled before their children, and all are by the time this returns.
    #[doc(alias = "interrupt")]
    pub fn cancel(&self) {
        self.node().raise();
    }

    /// Returns whether the token has been cancelled.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.flag().is_raised()
    }

    /// Returns a future that resolves once the token is cancelled.
    #[track_caller]
    pub fn cancelled(&self) -> impl Future<Output = ()> {
        let tag: Tag = Tag::at(Primitive::CancelToken, self);
        future(tag.task_call(Access::Signal, 1), self.flag(), drop)
    }

    /// Makes a token that is cancelled when this one is, or at once if this one has been.
    #[must_use]
    #[doc(alias = "child_token")]
    pub fn child(&self) -> ChildToken<'_> {
        ChildToken {
            // SAFETY: `ChildToken` disowns it when dropped, and never lets the token out.
            token: unsafe { self.new_child(None) },
            parent: self,
        }
    }

    /// Is [`child`](Self::child) for a token that keeps its parent alive, and so can outlive this
    /// borrow.
    #[must_use]
    pub fn child_owned(self: &Arc<Self>) -> Arc<Self> {
        // SAFETY: the token has its parent.
        Arc::new(unsafe { self.new_child(Some(Arc::clone(self))) })
    }

    /// # Safety
    ///
    /// Either `parent` is this token, or the caller has the child leave before it is dropped.
    unsafe fn new_child(&self, parent: Option<Arc<Self>>) -> Self {
        Self {
            root: Node::new(),
            // SAFETY: the caller's contract, and our destructor.
            child: Some(unsafe { self.node().new_child() }),
            parent,
        }
    }

    fn leave(&self, parent: &Self) {
        if let Some(child) = &self.child {
            parent.node().disown(child);
        }
    }

    /// Leaves the parent of an owned child, and returns it if nothing else was keeping it alive.
    fn let_go_of_parent(&mut self) -> Option<Self> {
        let parent: Arc<Self> = self.parent.take()?;
        self.leave(&parent);
        Arc::into_inner(parent)
    }

    /// Returns a guard that cancels the token if a panic drops it, so that one worker's failure
    /// does not leave the others waiting for it.
    pub fn cancel_on_panic(&self) -> CancelOnPanic<'_> {
        CancelOnPanic {
            token: self,
            made_while_panicking: std::thread::panicking(),
        }
    }

    /// Sleeps for `duration`.
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`], as soon as the token is cancelled.
    #[track_caller]
    pub fn sleep(&self, duration: Duration) -> Result<(), WaitError> {
        let _call: Call =
            Tag::at(Primitive::CancelToken, self).call(Access::Signal, &Limit::from(duration));
        self.pause(duration)
    }

    /// Is [`sleep`](Self::sleep), but is not shown in reports.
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
        &self.node().flag
    }
}

impl Drop for CancelToken {
    fn drop(&mut self) {
        // A loop, since a long chain would overflow the stack.
        let mut ancestor: Option<Self> = self.let_go_of_parent();
        while let Some(mut token) = ancestor {
            ancestor = token.let_go_of_parent();
        }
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
    parent: &'a CancelToken,
}

impl Deref for ChildToken<'_> {
    type Target = CancelToken;

    #[inline]
    fn deref(&self) -> &CancelToken {
        &self.token
    }
}

impl Drop for ChildToken<'_> {
    fn drop(&mut self) {
        self.token.leave(self.parent);
    }
}

impl fmt::Debug for ChildToken<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.token.fmt(f)
    }
}

/// Cancels its token if a panic drops it. Made by [`CancelToken::cancel_on_panic`].
///
/// ```
/// let token = proberen::CancelToken::new();
/// std::thread::scope(|s| {
///     let worker = s.spawn(|| {
///         let _guard = token.cancel_on_panic();
///         panic!("the worker failed");
///     });
///     assert!(worker.join().is_err());
/// });
/// assert!(token.is_cancelled());
/// ```
#[derive(Debug)]
#[must_use = "the guard only acts while it is kept"]
pub struct CancelOnPanic<'a> {
    token: &'a CancelToken,
    /// A guard that lives inside a destructor is not dropped by the panic that runs it.
    made_while_panicking: bool,
}

impl Drop for CancelOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() && !self.made_while_panicking {
            self.token.cancel();
        }
    }
}
