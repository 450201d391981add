//! Cancellation: one flag, and the sleepers to wake when it is raised.

use std::fmt;
use std::time::Duration;

use super::{Limit, Line, Queue, Signal, Spin, WaitError, Waiter};
use crate::sys::AtomicBool;
use crate::sys::Ordering::{Acquire, Release};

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
pub struct CancelToken {
    cancelled: AtomicBool,
    /// A waiter is in one queue at a time, so a call that sleeps elsewhere has a stand-in here.
    sleepers: Queue,
}

impl CancelToken {
    /// Makes a token that is not cancelled.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            cancelled: AtomicBool::new(false),
            sleepers: Queue::new(),
        }
    }

    /// Ends every wait that uses this token, now or later.
    #[doc(alias = "interrupt")]
    pub fn cancel(&self) {
        // Release pairs with the acquire in `is_cancelled`.
        self.cancelled.store(true, Release);
        // A call that joins the queue later sees the flag, through the queue's lock. So the lock is
        // taken even when the queue looks empty.
        self.sleepers.lock().signal_all(Line::ONLY, Signal::Woken);
    }

    /// Returns whether the token has been cancelled.
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Acquire)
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
    pub fn sleep(&self, duration: Duration) -> Result<(), WaitError> {
        let waiter = Waiter::new();
        let limit: Limit<'_> = Limit::from(duration).started();
        self.while_queued(&waiter, || {
            if self.is_cancelled() || waiter.wait(&limit, Spin::No).is_ok() {
                return Err(WaitError::Cancelled);
            }
            Ok(())
        })
    }

    /// Runs `sleep`, during which cancelling the token signals `waiter`, which must be new.
    pub(super) fn while_queued<R>(&self, waiter: &Waiter, sleep: impl FnOnce() -> R) -> R {
        // SAFETY: it is removed below, and the crate's own `sleep` does not unwind.
        unsafe { self.sleepers.lock().push(Line::ONLY, waiter, 0) };
        let result: R = sleep();
        self.sleepers.lock().remove(waiter);
        result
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
