//! Guards that cancel a token when they are dropped.

use std::ops::Deref;
use std::sync::Arc;

use super::CancelToken;

/// Cancelling at the end of a scope.
impl CancelToken {
    /// Returns a guard that cancels the token when it is dropped, as it is when its scope ends, a
    /// panic unwinds or its task is aborted.
    #[doc(alias = "drop_guard_ref")]
    pub fn cancel_on_drop(&self) -> CancelOnDrop<&Self> {
        CancelOnDrop(Some(self))
    }

    /// Like [`cancel_on_drop`](Self::cancel_on_drop), but for a guard that borrows nothing.
    #[doc(alias = "drop_guard")]
    pub fn cancel_on_drop_owned(self: &Arc<Self>) -> CancelOnDrop<Arc<Self>> {
        CancelOnDrop(Some(Arc::clone(self)))
    }

    /// Returns a guard that cancels the token if a panic drops it, so that one worker's failure
    /// does not leave the others waiting for it.
    pub fn cancel_on_panic(&self) -> CancelOnPanic<'_> {
        CancelOnPanic {
            token: self,
            made_while_panicking: std::thread::panicking(),
        }
    }
}

/// Cancels its token when it is dropped. Made by [`CancelToken::cancel_on_drop`]. `R` is
/// `&CancelToken` or `Arc<CancelToken>`.
///
/// ```
/// let token = proberen::CancelToken::new();
/// token.cancel_on_drop().disarm();
/// assert!(!token.is_cancelled());
/// drop(token.cancel_on_drop());
/// assert!(token.is_cancelled());
/// ```
#[derive(Debug)]
#[doc(alias = "DropGuard")]
#[must_use = "the token is cancelled as soon as the guard is dropped"]
pub struct CancelOnDrop<R: Deref<Target = CancelToken>>(Option<R>);

impl<R: Deref<Target = CancelToken>> CancelOnDrop<R> {
    /// Ends the guard without cancelling, and returns its token.
    pub fn disarm(mut self) -> R {
        self.0.take().expect("a guard has its token until it ends")
    }
}

impl<R: Deref<Target = CancelToken>> Drop for CancelOnDrop<R> {
    fn drop(&mut self) {
        if let Some(token) = &self.0 {
            token.cancel();
        }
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
