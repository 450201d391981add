//! Tasks that wait for a token.

use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use super::CancelToken;
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Budget, Token, Wait, forward_wait, future, lasting};

/// Waiting from a task.
impl CancelToken {
    /// Returns a future that resolves once the token is cancelled, and then stays ready.
    #[track_caller]
    pub fn cancelled(&self) -> impl Future<Output = ()> {
        cancellation(self)
    }

    /// Like [`cancelled`](Self::cancelled), but for a future that borrows nothing, and so can be
    /// spawned.
    #[track_caller]
    pub fn cancelled_owned(self: &Arc<Self>) -> impl Future<Output = ()> + use<> {
        cancellation(Arc::clone(self))
    }

    /// Returns a future that resolves to the output of `future`, or drops that and resolves to
    /// `None` once the token is cancelled.
    ///
    /// If the token is cancelled before the first poll, `future` is never polled. After that it is
    /// polled first, so an output that is ready is not lost.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let (jobs, shutdown) = (proberen::Semaphore::new(2), proberen::CancelToken::new());
    /// assert_eq!(shutdown.run_until_cancelled(jobs.wait_async()).await, Some(()));
    /// shutdown.cancel();
    /// assert_eq!(shutdown.run_until_cancelled(jobs.wait_async()).await, None);
    /// assert_eq!(jobs.available(), 1);
    /// # });
    /// ```
    #[track_caller]
    pub fn run_until_cancelled<F: IntoFuture>(
        &self,
        future: F,
    ) -> impl Future<Output = Option<F::Output>> {
        Race {
            token: self,
            has_started: false,
            runners: Some((future.into_future(), self.cancelled())),
        }
    }
}

#[track_caller]
fn cancellation<R: Deref<Target = CancelToken>>(token: R) -> impl Future<Output = ()> {
    let call = Tag::at(Primitive::CancelToken, &*token).task_call(Access::Signal, 1);
    lasting(future(call, Cancellation(token), drop))
}

struct Cancellation<R>(R);

impl<R: Deref<Target = CancelToken>> Wait for Cancellation<R> {
    forward_wait!((), |this| this.0.flag());
}

/// A future against a token. As an `async` block it would have room for both futures twice.
struct Race<'a, F, C> {
    token: &'a CancelToken,
    has_started: bool,
    /// The caller's future and the token's. They are dropped at the end, so neither stays in a
    /// queue.
    runners: Option<(F, C)>,
}

impl<F: Future, C: Future> Future for Race<'_, F, C> {
    type Output = Option<F::Output>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        // SAFETY: the runners are never moved, and are dropped in place.
        let this = unsafe { self.get_unchecked_mut() };
        if !this.has_started {
            ready!(Budget::ask(context)).spend(());
            if this.token.is_cancelled() {
                this.runners = None;
                return Poll::Ready(None);
            }
            this.has_started = true;
        }
        let (work, cancelled) =
            (this.runners.as_mut()).expect("the future was polled after its end");
        // SAFETY: both futures are pinned with this one, and are only ever dropped in place.
        let (work, cancelled) =
            unsafe { (Pin::new_unchecked(work), Pin::new_unchecked(cancelled)) };
        let output = match work.poll(context) {
            Poll::Ready(output) => Some(output),
            // Work that uses up tokio's budget at every poll would keep `cancelled` pending for ever.
            Poll::Pending if this.token.is_cancelled() => None,
            Poll::Pending => ready!(cancelled.poll(context).map(|_| None)),
        };
        // After a cancellation, every later poll finds the token cancelled at the start.
        this.has_started = output.is_some();
        this.runners = None;
        Poll::Ready(output)
    }
}
