//! The wait for a notification.
//!
//! It cannot be a `wait::future`, because it can join the queue before it has a waker, and stays
//! ready once it is. It keeps the three rules of that module.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomPinned;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::{Chosen, End, Notify, WAITERS};
use crate::trace::{Access, Primitive, Tag, TaskCall};
use crate::wait::{Budget, ListId, Signal, Waiter};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    New,
    /// It is in the queue, or has been signalled and has not noticed.
    Joined,
    Notified,
}

struct Listener<H: Deref<Target = Notify>> {
    notify: H,
    round: ListId,
    stage: Stage,
    waiter: Waiter<Chosen>,
    call: TaskCall,
    _pinned: PhantomPinned,
}

// SAFETY: the waiter's cells are used under its queue's lock, or once it has been signalled.
unsafe impl<H: Deref<Target = Notify> + Send> Send for Listener<H> {}
// SAFETY: a shared reference is used only to read the stage.
unsafe impl<H: Deref<Target = Notify>> Sync for Listener<H> {}

impl<H: Deref<Target = Notify>> Listener<H> {
    #[inline]
    #[track_caller]
    fn new(notify: H) -> Self {
        Self {
            round: notify.current_round(),
            call: Tag::at::<Notify>(Primitive::Event, &notify).task_call(Access::Signal, 1),
            notify,
            stage: Stage::New,
            waiter: Waiter::new(Cell::new(End::First), 0).for_task(),
            _pinned: PhantomPinned,
        }
    }

    /// Returns whether it has been notified. If not it is in the queue, with `waker` if one is
    /// given.
    #[inline]
    fn listen(self: Pin<&mut Self>, waker: Option<&Waker>) -> bool {
        // SAFETY: nothing is moved out.
        let this = unsafe { self.get_unchecked_mut() };
        // It is dropped last, when no lock is held and the stage is right.
        let mut spare: Option<Waker> = None;
        let is_notified = match this.stage {
            Stage::New => this.notify.take_or_set(this.round, 0).is_some(),
            Stage::Joined => this.waiter.signal().is_some(),
            Stage::Notified => true,
        } || {
            spare = waker.cloned();
            // SAFETY: we are pinned.
            unsafe { this.join(&mut spare) }
        };
        this.stage = if is_notified {
            Stage::Notified
        } else {
            Stage::Joined
        };
        match waker {
            _ if is_notified => this.call.end(),
            Some(waker) => {
                // SAFETY: the waiter is pinned, and the call is ended before it goes.
                unsafe { this.call.follow(&this.waiter) };
                this.call.pending(waker);
            }
            None => {}
        }
        drop(spare);
        is_notified
    }

    /// Like `listen`, but under the queue's lock. A waker is swapped with the waiter's own.
    ///
    /// # Safety
    ///
    /// `self` stays in place until it is dropped.
    unsafe fn join(&self, waker: &mut Option<Waker>) -> bool {
        let notify = &*self.notify;
        let waiter = &self.waiter;
        let mut queue = notify.queue.lock();
        if waiter.signal().is_some() || notify.take_or_set(self.round, WAITERS).is_some() {
            // It is still in the queue if a broadcast has yet to get to it.
            queue.remove(waiter);
            return true;
        }
        if self.stage == Stage::New || waker.is_some() {
            // SAFETY: the waiter stays in place until it is dropped, which takes it out.
            unsafe { queue.push(self.round, waiter, waker) };
        }
        false
    }

    /// Joins the queue for a task that has no budget left, and so may not finish in this poll. A
    /// stored notification is kept as if it had been sent later, so dropping the future passes it on.
    /// No waker is needed, because tokio has the task polled again.
    #[cold]
    fn join_without_budget(self: Pin<&mut Self>) {
        // SAFETY: nothing is moved out.
        let this = unsafe { self.get_unchecked_mut() };
        if this.stage != Stage::New {
            return;
        }
        let mut queue = this.notify.queue.lock();
        this.stage = Stage::Joined;
        match this.notify.take_or_set(this.round, WAITERS) {
            // SAFETY: the waiter is in no queue, and we own it.
            Some(signal) => unsafe { queue.send(&this.waiter, signal) },
            // SAFETY: the waiter is pinned, and the destructor takes it out.
            None => unsafe { queue.push(this.round, &this.waiter, &mut None) },
        }
    }

    #[cold]
    fn give_up(&mut self) {
        self.call.end();
        let mut queue = self.notify.queue.lock();
        queue.remove(&self.waiter);
        self.notify.update_flag(&queue);
        drop(queue);
        if self.waiter.signal() == Some(Signal::Granted) {
            self.notify.notify(self.waiter.data.get());
        }
    }
}

impl<H: Deref<Target = Notify>> Drop for Listener<H> {
    #[inline]
    fn drop(&mut self) {
        if self.stage == Stage::Joined {
            self.give_up();
        }
    }
}

/// The future of [`Notify::notified`]. Once it is ready it stays so.
#[must_use = "a future does nothing unless it is polled or enabled"]
pub struct Notified<'a>(Listener<&'a Notify>);

/// The future of [`Notify::notified_owned`]: a [`Notified`] that borrows nothing.
#[must_use = "a future does nothing unless it is polled or enabled"]
pub struct OwnedNotified(Listener<Arc<Notify>>);

macro_rules! futures {
    ($($future:ident $(<$life:lifetime>)? of $handle:ty),*) => {$(
        impl$(<$life>)? $future$(<$life>)? {
            #[inline]
            #[track_caller]
            pub(super) fn new(notify: $handle) -> Self {
                Self(Listener::new(notify))
            }

            #[inline]
            fn listener(self: Pin<&mut Self>) -> Pin<&mut Listener<$handle>> {
                // SAFETY: the field is pinned with the future, and nothing moves it out.
                unsafe { self.map_unchecked_mut(|future| &mut future.0) }
            }

            /// Joins the queue as a first poll would, and returns whether it has been notified. A
            /// task that does this before it looks for work misses no [`Notify::notify_one`] that
            /// comes in between.
            #[inline]
            pub fn enable(self: Pin<&mut Self>) -> bool {
                self.listener().listen(None)
            }
        }

        impl$(<$life>)? Future for $future$(<$life>)? {
            type Output = ();

            #[inline]
            fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
                let Poll::Ready(budget) = Budget::ask(context) else {
                    self.listener().join_without_budget();
                    return Poll::Pending;
                };
                match self.listener().listen(Some(context.waker())) {
                    true => budget.spend(Poll::Ready(())),
                    false => Poll::Pending,
                }
            }
        }

        impl$(<$life>)? fmt::Debug for $future$(<$life>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($future)).field(&self.0.stage).finish()
            }
        }
    )*};
}

futures!(Notified<'a> of &'a Notify, OwnedNotified of Arc<Notify>);
