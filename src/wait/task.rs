//! A task's wait: the one future behind every `_async` form.
//!
//! The future owns a [`Waiter`], which joins the same queues as a thread's and has a waker in place
//! of a futex slot.
//!
//! 1. Pinning keeps the waiter in place, and the future's destructor takes it out of its queue. A
//!    future that is forgotten is never freed, so its waiter stays valid.
//! 2. A task's waiter is signalled only under the lock of its queue, and never moves to another
//!    queue. So locking the queue is enough to give up.
//! 3. Wakers are cloned, woken and dropped here, where no lock is held.

use std::cell::OnceCell;
use std::marker::PhantomPinned;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::wakeup::contain_panic;
use super::{Budget, Next, Signal, Wait, Waiter};
use crate::sys;
use crate::sys::Ordering::Relaxed;
use crate::trace::{Marks, Queued, TaskCall};

/// A future that waits for `wait`, and then resolves to what `finish` makes of it.
#[inline]
pub(crate) fn future<W: Wait, T, F: FnOnce(W) -> T>(
    call: TaskCall,
    wait: W,
    finish: F,
) -> Waiting<W, F> {
    Waiting {
        unfinished: Some((wait, finish)),
        waiter: OnceCell::new(),
        call,
        _pinned: PhantomPinned,
    }
}

pub(crate) struct Waiting<W: Wait, F> {
    unfinished: Option<(W, F)>,
    waiter: OnceCell<Waiter<W::Data>>,
    call: TaskCall,
    _pinned: PhantomPinned,
}

// SAFETY: other threads use a waiter's cells only under its queue's lock (invariant 4 of `waiter`).
unsafe impl<W: Wait + Send, F: Send> Send for Waiting<W, F> {}
// SAFETY: nothing can be done with a shared reference.
unsafe impl<W: Wait, F> Sync for Waiting<W, F> {}

impl<W: Wait, F> Waiting<W, F> {
    /// Returns whether the wait is over. It leaves any waker that is no longer needed in `spare`,
    /// for the caller to drop (3).
    #[inline(always)]
    fn advance(&self, waker: &Waker, spare: &mut Option<Waker>) -> bool {
        let (wait, _) = (self.unfinished.as_ref()).expect("the future was polled after its end");
        wait.try_now(self.waiter.get()) || self.join(wait, waker, spare)
    }

    #[cold]
    fn join(&self, wait: &W, waker: &Waker, spare: &mut Option<Waker>) -> bool {
        *spare = Some(waker.clone());
        self.waiter.get_or_init(|| wait.waiter().for_task());
        // The reference that `get_or_init` returns must not be linked into a queue. It is derived
        // from a `&mut`, so the next use of the cell would invalidate it.
        let waiter = self.waiter.get().expect("it has just been made");
        waiter.marks.note_poll();
        // SAFETY: we are pinned, and give up before `wait` is moved or dropped (1).
        let next = unsafe { wait.join(waiter, spare) };
        if let Next::RetryWithin(time) = next {
            sys::wake_within(time, waker);
        }
        next == Next::Done
    }

    fn must_queue(&self) -> bool {
        let is_new = self.waiter.get().is_none();
        (self.unfinished.as_ref()).is_some_and(|(wait, _)| is_new && wait.must_queue())
    }

    #[cold]
    fn give_up(&mut self) {
        if let Some((wait, _)) = &self.unfinished {
            self.call.end();
            wait.give_up(self.waiter.get());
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

        // With no budget left, tokio has the task polled again. A newcomer that must wait anyway
        // takes its place first, or later ones would get ahead of it.
        let budget = Budget::ask(context);
        if budget.is_pending() && !self.must_queue() {
            return Poll::Pending;
        }
        // SAFETY: the waiter never moves, and the wait does only once no queue can reach it.
        let this = unsafe { self.get_unchecked_mut() };
        let mut spare: Option<Waker> = None;
        let guard = GiveUpOnPanic(this);
        let is_over = guard.0.advance(context.waker(), &mut spare);
        mem::forget(guard);
        if !is_over {
            if let Some(waiter) = this.waiter.get() {
                // SAFETY: the waiter is pinned, and the call is finished or ended before it goes.
                unsafe { this.call.follow(waiter) };
            }
            this.call.pending(context.waker());
            return Poll::Pending;
        }
        let _ = budget.map(|budget| budget.spend(()));
        let (wait, finish) = this.unfinished.take().expect("`advance` has checked");
        let output = {
            let _task = this.call.finishing(context.waker());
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

impl<T> Queued for Waiter<T> {
    fn marks(&self) -> &Marks {
        &self.marks
    }

    fn is_granted(&self) -> bool {
        self.signal() == Some(Signal::Granted)
    }

    fn is_in_queue(&self) -> bool {
        self.home.load(Relaxed) != 0
    }
}
