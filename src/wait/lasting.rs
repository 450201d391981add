//! A wait for a state that lasts stays ready, so a `select!` loop can poll it again.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::Budget;

/// A future that resolves as `future` does, and gives the same output at every later poll.
#[inline]
pub(crate) fn lasting<F: Future<Output: Copy>>(future: F) -> impl Future<Output = F::Output> {
    Lasting::Waiting(future)
}

enum Lasting<F: Future> {
    Waiting(F),
    Over(F::Output),
}

impl<F: Future<Output: Copy>> Future for Lasting<F> {
    type Output = F::Output;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        // SAFETY: the future is never moved. `set` drops it in place.
        let future = match unsafe { self.as_mut().get_unchecked_mut() } {
            // SAFETY: it is pinned with `self`, and stays in place until `set` drops it.
            Self::Waiting(future) => unsafe { Pin::new_unchecked(future) },
            Self::Over(output) => return Budget::ask(context).map(|it| it.spend(*output)),
        };
        let output = ready!(future.poll(context));
        self.set(Self::Over(output));
        Poll::Ready(output)
    }
}
