//! Taking permits from a `poll` function.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use super::{OwnedSemaphorePermit, Semaphore, ask, attempt, if_open};
use crate::task::TryAcquireError;
use crate::task::ask::Ask;

use crate::wait::{Budget, Waiting};

type Request = Ask<Arc<Semaphore>>;
type Acquiring = Waiting<Request, fn(Request) -> Option<OwnedSemaphorePermit>>;

/// A [`Semaphore`] for code that has a `poll` function, such as a service's `poll_ready`. It keeps
/// its place in the queue between polls, and is `Unpin`.
///
/// ```
/// use proberen::task::{PollSemaphore, Semaphore};
/// use std::{future::poll_fn, sync::Arc};
///
/// # futures_lite::future::block_on(async {
/// let mut slots = PollSemaphore::new(Arc::new(Semaphore::new(1)));
/// let slot = poll_fn(|context| slots.poll_acquire(context)).await;
/// assert!(slot.is_some() && slots.available_permits() == 0);
/// # });
/// ```
///
/// It allocates once, when it first has to wait. A clone shares the semaphore, but not the place.
pub struct PollSemaphore {
    semaphore: Arc<Semaphore>,
    /// How many permits the wait is for, if there is one.
    wanted: u32,
    wait: Option<Pin<Box<Option<Acquiring>>>>,
}

impl PollSemaphore {
    /// Wraps `semaphore`.
    #[must_use]
    pub fn new(semaphore: Arc<Semaphore>) -> Self {
        Self {
            semaphore,
            wanted: 0,
            wait: None,
        }
    }

    /// Polls for one permit. It is ready with `None` once the semaphore is closed.
    #[inline]
    #[track_caller]
    pub fn poll_acquire(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<OwnedSemaphorePermit>> {
        self.poll_acquire_many(context, 1)
    }

    /// Polls for `count` permits. Asking for another count than at the last poll gives up the place
    /// in the queue. It is ready with `None` once the semaphore is closed.
    #[track_caller]
    pub fn poll_acquire_many(
        &mut self,
        context: &mut Context<'_>,
        count: u32,
    ) -> Poll<Option<OwnedSemaphorePermit>> {
        if let Some(wait) = &mut self.wait
            && self.wanted != count
        {
            wait.set(None);
        }
        if self.wait.as_deref().is_none_or(Option::is_none) {
            // With no budget left, the future takes a place in the queue if it would have to wait.
            if let Poll::Ready(budget) = Budget::ask(context) {
                let outcome = attempt(Arc::clone(&self.semaphore), count);
                if !matches!(outcome, Err(TryAcquireError::NoPermits)) {
                    return budget.spend(Poll::Ready(outcome.ok().map(OwnedSemaphorePermit)));
                }
            }
            self.start_waiting(count);
        }
        let wait = self.wait.as_mut().expect("a wait has been started");
        let future = wait.as_mut().as_pin_mut().expect("it is not over");
        let permit = ready!(future.poll(context));
        wait.set(None);
        Poll::Ready(permit)
    }

    #[track_caller]
    fn start_waiting(&mut self, count: u32) {
        let finish: fn(Request) -> _ =
            |ask| if_open(ask.into_share()).ok().map(OwnedSemaphorePermit);
        let future = ask(Arc::clone(&self.semaphore), count).future(finish);
        (self.wait.get_or_insert_with(|| Box::pin(None))).set(Some(future));
        self.wanted = count;
    }

    /// The same as [`Semaphore::available_permits`].
    #[must_use]
    pub fn available_permits(&self) -> usize {
        self.semaphore.available_permits()
    }

    /// The same as [`Semaphore::add_permits`].
    #[track_caller]
    pub fn add_permits(&self, count: usize) {
        self.semaphore.add_permits(count);
    }

    /// The same as [`Semaphore::close`].
    pub fn close(&self) {
        self.semaphore.close();
    }

    /// Returns another handle to the semaphore.
    #[must_use]
    pub fn clone_inner(&self) -> Arc<Semaphore> {
        Arc::clone(&self.semaphore)
    }

    /// Gives up any wait, and returns the semaphore.
    #[must_use]
    pub fn into_inner(self) -> Arc<Semaphore> {
        self.semaphore
    }
}

impl Clone for PollSemaphore {
    fn clone(&self) -> Self {
        Self::new(self.clone_inner())
    }
}

impl AsRef<Semaphore> for PollSemaphore {
    fn as_ref(&self) -> &Semaphore {
        &self.semaphore
    }
}

impl fmt::Debug for PollSemaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PollSemaphore")
            .field(&self.semaphore)
            .finish()
    }
}
