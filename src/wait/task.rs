//! A task's wait: the one future behind every `_async` form.
//!
//! The future owns a [`Waiter`], which joins the same queues as a thread's and has a waker in place
//! of a bell. A primitive says how to try, join and give up by implementing [`Wait`].
//!
//! 1. Pinning keeps the waiter in place, and the future's destructor takes it out of its queue. A
//!    future that is forgotten is never freed, so its waiter stays valid.
//! 2. A task's waiter is signalled only under the lock of its queue, and is out of the queue
//!    afterwards. So under that lock it is either queued or signalled, never on its way.
//! 3. Wakers are cloned and dropped here, where no lock is held.

use std::cell::OnceCell;
use std::marker::PhantomPinned;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::Waiter;
use super::trace::{OnBehalf, TaskCall};
use super::wakeup::contain_panic;

/// What a task waits for. Once `try_now` or `join` has returned true, the waiter is in no queue.
pub(crate) trait Wait {
    /// Makes the waiter. It is not needed until `try_now` has failed.
    fn waiter(&self) -> Waiter;

    /// Returns whether the wait is over, as far as it can tell without joining a queue.
    fn try_now(&self, waiter: Option<&Waiter>) -> bool;

    /// Returns whether the wait is over. If it is not, the waiter has joined a queue or kept its
    /// place there, and has had its waker swapped for `waker`.
    ///
    /// # Safety
    ///
    /// The waiter is always the same one, made by `waiter`. It and `self` stay where they are
    /// until the wait is over or `give_up` has been called.
    unsafe fn join(&self, waiter: &Waiter, waker: &mut Option<Waker>) -> bool;

    /// Ends a wait that is not over, and passes on whatever the waiter has been given.
    fn give_up(&self, waiter: Option<&Waiter>);
}

/// A future that waits for `wait`, and then resolves to what `finish` makes of it.
#[inline]
pub(crate) fn future<W: Wait, T>(
    call: TaskCall,
    wait: W,
    finish: impl FnOnce(W) -> T,
) -> impl Future<Output = T> {
    Waiting {
        unfinished: Some((wait, finish)),
        waiter: OnceCell::new(),
        call,
        _pinned: PhantomPinned,
    }
}

struct Waiting<W: Wait, F> {
    unfinished: Option<(W, F)>,
    waiter: OnceCell<Waiter>,
    call: TaskCall,
    _pinned: PhantomPinned,
}

// SAFETY: a waiter's cells are used under its queue's lock, by whichever thread holds that.
unsafe impl<W: Wait + Send, F: Send> Send for Waiting<W, F> {}
// SAFETY: nothing can be done with a shared reference.
unsafe impl<W: Wait, F> Sync for Waiting<W, F> {}

impl<W: Wait, F> Waiting<W, F> {
    /// Returns whether the wait is over. It leaves a waker that is not needed in `spare` (3).
    #[inline(always)]
    fn advance(&self, waker: &Waker, spare: &mut Option<Waker>) -> bool {
        let (wait, _) = (self.unfinished.as_ref()).expect("the future was polled after its end");
        wait.try_now(self.waiter.get()) || self.join(wait, waker, spare)
    }

    #[cold]
    fn join(&self, wait: &W, waker: &Waker, spare: &mut Option<Waker>) -> bool {
        *spare = Some(waker.clone());
        let waiter: &Waiter = self.waiter.get_or_init(|| wait.waiter().for_task());
        // SAFETY: we are pinned, and give up before `wait` is moved or dropped (1).
        unsafe { wait.join(waiter, spare) }
    }

    #[cold]
    fn give_up(&mut self) {
        if let Some((wait, _)) = &self.unfinished {
            wait.give_up(self.waiter.get());
            self.call.end();
            self.unfinished = None;
        }
    }
}

impl<W: Wait, F: FnOnce(W) -> T, T> Future for Waiting<W, F> {
    type Output = T;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        /// A condition or a waker may panic, and the future may be kept long after.
        struct GiveUpOnPanic<'a, W: Wait, F>(&'a mut Waiting<W, F>);

        impl<W: Wait, F> Drop for GiveUpOnPanic<'_, W, F> {
            fn drop(&mut self) {
                self.0.give_up();
            }
        }

        // SAFETY: the waiter never moves, and the wait does only once no queue can reach it.
        let this: &mut Self = unsafe { self.get_unchecked_mut() };
        let mut spare: Option<Waker> = None;
        let guard = GiveUpOnPanic(this);
        let is_over: bool = guard.0.advance(context.waker(), &mut spare);
        mem::forget(guard);
        if !is_over {
            this.call.pending(context.waker());
            return Poll::Pending;
        }
        let (wait, finish) = this.unfinished.take().expect("`advance` has checked");
        this.call.end();
        let output: T = {
            let _task: OnBehalf = this.call.finishing(context.waker());
            finish(wait)
        };
        if let Some(spare) = spare {
            contain_panic(|| drop(spare));
        }
        Poll::Ready(output)
    }
}

impl<W: Wait, F> Drop for Waiting<W, F> {
    #[inline]
    fn drop(&mut self) {
        if self.unfinished.is_some() {
            self.give_up();
        }
    }
}
