//! Asking a lock or a semaphore for units: at once, as a thread, or as a task.
//!
//! A waiter looks whether its source is closed after it has joined the queue, and whoever closes it
//! empties the queue afterwards. So through the queue's lock, one of them sees the other.

use std::cell::Cell;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::TryLockError;
use super::share::{Gated, Handle, Share};
use crate::trace::{Access, Standing};
use crate::wait::{
    self, Entering, Limit, Next, Policy, QueueEntry, Wait, Waiter, Waiting, unlimited,
};

type PolicyOf<H> = <<H as std::ops::Deref>::Target as Gated>::Policy;

pub(super) struct Ask<H: Handle> {
    source: H,
    units: u32,
    access: Access,
    /// The wait has ended with nothing, because the source is closed.
    is_refused: Cell<bool>,
}

impl<H: Handle> Ask<H> {
    #[inline]
    pub(super) fn new(source: H, units: u32, access: Access) -> Self {
        Self {
            source,
            units,
            access,
            is_refused: Cell::new(false),
        }
    }

    /// Ends the wait if that needs no waiting.
    #[inline]
    #[track_caller]
    pub(super) fn attempt(self) -> Option<Share<H>> {
        // The last look makes a failed try at a semaphore an `Acquire` load.
        if self.is_settled(None) || self.entering().attempt() || self.is_settled(None) {
            return Some(self.into_share());
        }
        None
    }

    /// Like `attempt`, but at a lock.
    #[inline]
    #[track_caller]
    pub(super) fn try_lock(self) -> Result<Share<H>, TryLockError> {
        self.attempt().ok_or(TryLockError(()))
    }

    /// Blocks the thread until the wait is over.
    #[inline]
    #[track_caller]
    pub(super) fn block(self) -> Share<H> {
        let tag = self.source.tag();
        let limit = &Limit::NONE;
        let _call = match self.access {
            Access::Permits => tag.call_for_permits(self.units.into(), limit),
            access => tag.call(access, limit),
        };
        if !self.try_now(None) && !self.entering().spin(limit) {
            unlimited(wait::block(&self, limit));
        }
        self.into_share()
    }

    /// Returns a future that resolves to what `finish` makes of the share.
    #[inline]
    #[track_caller]
    pub(super) fn then<T>(self, finish: impl FnOnce(Share<H>) -> T) -> impl Future<Output = T> {
        let future = self.future(|ask| finish(ask.into_share()));
        SyncIf(future, PhantomData::<H>)
    }

    /// Like `then`, but with a type that can be named. `finish` must call `into_share`.
    #[inline]
    #[track_caller]
    pub(super) fn future<T, F: FnOnce(Self) -> T>(self, finish: F) -> Waiting<Self, F> {
        let call = self.source.tag().task_call(self.access, self.reported());
        wait::future(call, self, finish)
    }

    /// What a wait that is over has taken, which is nothing if it was refused.
    #[inline]
    #[track_caller]
    pub(super) fn into_share(self) -> Share<H> {
        let units: u32 = if self.is_refused.get() { 0 } else { self.units };
        Share {
            hold: self.source.tag().hold(self.access, self.reported()),
            source: self.source,
            units: units.into(),
        }
    }

    /// The count that diagnostics show. A writer holds one lock, whatever that takes from the gate.
    #[inline]
    fn reported(&self) -> u64 {
        match self.access {
            Access::Permits => self.units.into(),
            _ => 1,
        }
    }

    #[inline]
    fn entering(&self) -> Entering<'_, PolicyOf<H>> {
        self.source.gate().entering(self.units.into(), 0)
    }

    /// Returns whether the wait is over with no need for the gate, and then leaves the queue.
    #[inline]
    fn is_settled(&self, waiter: Option<&Waiter<QueueEntry>>) -> bool {
        if self.source.is_closed() {
            self.refuse(waiter);
            return true;
        }
        if self.units == 0 {
            self.source.gate().take_nothing();
        }
        self.units == 0
    }

    #[cold]
    fn refuse(&self, waiter: Option<&Waiter<QueueEntry>>) {
        self.give_up(waiter);
        self.is_refused.set(true);
    }
}

impl<H: Handle> Wait for Ask<H> {
    type Data = QueueEntry;

    #[inline]
    fn waiter(&self) -> Waiter<QueueEntry> {
        self.entering().waiter()
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Waiter<QueueEntry>>) -> bool {
        let all = PolicyOf::<H>::IDLE;
        let is_new_writer = waiter.is_none() && i64::from(self.units) == all;
        is_new_writer && self.source.gate().try_acquire_idle(all)
            || self.is_settled(waiter)
            || self.entering().try_now(waiter)
    }

    #[inline]
    unsafe fn join(&self, waiter: &Waiter<QueueEntry>, waker: &mut Option<Waker>) -> Next {
        // SAFETY: the caller keeps the waiter in place, and no queue points into the temporary
        // wait.
        match unsafe { self.entering().join(waiter, waker) } {
            next if next == Next::Done || !self.is_settled(Some(waiter)) => next,
            _ => Next::Done,
        }
    }

    fn must_queue(&self) -> bool {
        self.entering().must_queue()
    }

    #[inline]
    fn give_up(&self, waiter: Option<&Waiter<QueueEntry>>) {
        self.entering().give_up(waiter);
    }

    fn standing(&self, waiter: &Waiter<QueueEntry>) -> Option<Standing> {
        self.entering().standing(waiter)
    }
}

/// A future that is `Sync` only if `H` is, as that of an `async fn` with such an argument would be.
struct SyncIf<F, H>(F, PhantomData<H>);

impl<F: Future, H> Future for SyncIf<F, H> {
    type Output = F::Output;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        // SAFETY: the field is pinned with the wrapper, and nothing moves it out.
        unsafe { self.map_unchecked_mut(|this| &mut this.0) }.poll(context)
    }
}
