//! A queue: one or more lists of waiters, behind a lock.
//!
//! Signals are sent under the lock, and the wake-ups that go with them are delivered after it is
//! released. So a woken thread does not run straight into it, and no waker runs under it.

use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::task::Waker;

use super::lists::Lists;
use super::queue_lock::QueueLock;
use super::wakeup::{FutexSlot, Wakeups};
use super::{Key, Limit, ListId, Signal, Spin, WaitError, Waiter};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicU32, UnsafeCell};

pub(crate) struct Queue<T = ()> {
    lock: QueueLock,
    /// Written under the lock and read without it. A waiter is added only as the lock is released,
    /// when its primitive's state shows it too, and is taken off at once.
    len: AtomicU32,
    lists: UnsafeCell<Lists<T>>,
}

// SAFETY: the lists are touched only under the lock, and whoever pushes a waiter lets other threads
// use its data. The queue can move: only forgotten waiters can still be in it then, and they hold
// its address only to compare it.
unsafe impl<T> Send for Queue<T> {}
// SAFETY: a shared reference reaches the lists only through the lock.
unsafe impl<T> Sync for Queue<T> {}

// No user code runs while the lists are half changed.
impl<T> std::panic::UnwindSafe for Queue<T> {}
impl<T> std::panic::RefUnwindSafe for Queue<T> {}

impl<T> Queue<T> {
    pub(crate) const fn new() -> Self {
        let lock = QueueLock::new();
        let len = AtomicU32::new(0);
        let lists = UnsafeCell::new(Lists::new());
        Self { lock, len, lists }
    }

    /// Returns the number of waiters in all lists. The acquire pairs with the release in
    /// `add_to_len`, so that a thread which has counted a waiter cannot go on to overtake it.
    pub(crate) fn len(&self) -> usize {
        self.len.load(Acquire) as usize
    }

    pub(crate) fn lock(&self) -> Locked<'_, T> {
        self.lock.lock();
        Locked::of(self)
    }

    pub(super) fn try_lock(&self) -> Option<Locked<'_, T>> {
        self.lock.try_lock().then(|| Locked::of(self))
    }

    /// Makes the queue empty and unlocked, whatever state it is in. It writes only to one that is in
    /// use, since the first write to a page after a `fork` copies that page.
    ///
    /// # Safety
    ///
    /// Nobody who holds the lock or owns a waiter in the queue will ever run again.
    pub(super) unsafe fn reset(&self) {
        if self.lock.is_locked() || self.len.load(Relaxed) != 0 {
            // SAFETY: no other thread will use the lists again, and they own nothing that must be
            // dropped.
            unsafe { self.lists.get().write(Lists::new()) };
            self.len.store(0, Relaxed);
            self.lock.unlock();
        }
    }

    /// Waits for the signal of whoever takes `waiter` out of this queue. If it gives up while it is
    /// still here, it is removed, and `after` runs under the same lock to let in those behind it.
    pub(crate) fn wait(
        &self,
        waiter: &Waiter<T>,
        limit: &Limit<'_>,
        after: impl FnOnce(&mut Locked<'_, T>),
    ) -> Result<Signal, WaitError> {
        let probe = || Some(waiter.standing(self.lock_for_report(waiter)?.first(waiter.list())));
        let outcome = waiter.wait(limit, Spin::ForEvent, &probe);
        if outcome.is_err()
            && let mut queue = self.lock()
            && queue.remove(waiter)
        {
            after(&mut queue);
            return outcome;
        }
        outcome.or_else(|_| Ok(waiter.wait_for_signal(Spin::No)))
    }

    /// Locks the queue if `waiter` sleeps in it. A report must not wait for a thread that is stuck.
    pub(super) fn lock_for_report(&self, waiter: &Waiter<T>) -> Option<Locked<'_, T>> {
        let queue = (0..100).find_map(|_| self.try_lock())?;
        (queue.contains(waiter) && waiter.signal().is_none()).then_some(queue)
    }
}

/// A queue whose lock this thread holds. A loop that may signal tasks calls `flush_if_full` after each.
pub(crate) struct Locked<'a, T = ()> {
    queue: &'a Queue<T>,
    /// Waiters pushed that `len` does not show yet.
    uncounted: i32,
    pub(super) wakeups: Wakeups,
}

impl<T> Deref for Locked<'_, T> {
    type Target = Lists<T>;

    fn deref(&self) -> &Lists<T> {
        // SAFETY: we hold the lock, and changes need `&mut self`.
        unsafe { &*self.queue.lists.get() }
    }
}

impl<'a, T> Locked<'a, T> {
    fn of(queue: &'a Queue<T>) -> Self {
        Self {
            queue,
            uncounted: 0,
            wakeups: Wakeups::new(),
        }
    }

    pub(crate) fn lists(&mut self) -> &mut Lists<T> {
        // SAFETY: we hold the lock, and `&mut self` excludes our other borrows.
        unsafe { &mut *self.queue.lists.get() }
    }

    fn address(&self) -> usize {
        ptr::from_ref(self.queue).addr()
    }

    pub(super) fn contains(&self, waiter: &Waiter<T>) -> bool {
        waiter.home.load(Relaxed) == self.address()
    }

    fn add_to_len(&self, change: i32) {
        let len = self.queue.len.load(Relaxed).wrapping_add_signed(change);
        self.queue.len.store(len, Release);
    }

    /// Queues the caller's own waiter. A new one goes behind all of the same or a lower rank, one
    /// that has been queued before goes back to its old place, and one that is still here stays.
    /// Its signal is cleared, and its waker is swapped with `waker`.
    ///
    /// # Safety
    ///
    /// The waiter is in no other queue, and its owner keeps to invariant 1 of [`Waiter`]'s module.
    #[inline]
    pub(crate) unsafe fn push(&mut self, list: ListId, own: &Waiter<T>, waker: &mut Option<Waker>) {
        if own.is_new() {
            self.lists().draw_ticket(own);
            let slot = FutexSlot::new(self.address(), own.ticket.get());
            own.slot.update(|own| own.or(slot));
        } else {
            own.rearm();
        }
        *waker = own.waker.replace(waker.take());
        if !self.contains(own) {
            // SAFETY: it is neither here nor in another queue, and its owner keeps it in place.
            unsafe { self.insert(own, list.at(own.rank())) };
        }
    }

    /// Puts a waiter that was taken from elsewhere behind all of the same or a lower rank.
    pub(crate) fn adopt(&mut self, key: Key, waiter: Taken<T>) {
        self.lists().draw_ticket(&waiter);
        // SAFETY: it is in no queue, and its owner is still waiting.
        unsafe { self.insert(&waiter, key) };
    }

    /// # Safety
    ///
    /// The waiter is in no queue, and stays in place until it is taken out.
    unsafe fn insert(&mut self, waiter: &Waiter<T>, key: Key) {
        waiter.home.store(self.address(), Relaxed);
        self.uncounted += 1;
        // SAFETY: a waiter that is in no queue is unlinked, and the caller keeps it in place.
        unsafe { self.lists().insert(waiter, key) };
    }

    /// # Safety
    ///
    /// The waiter is in this queue.
    #[inline]
    pub(crate) unsafe fn take_out(&mut self, waiter: &Waiter<T>) {
        // SAFETY: a waiter in this queue is linked in its lists.
        unsafe { self.lists().remove(waiter) };
        waiter.home.store(0, Relaxed);
        match self.uncounted {
            0 => self.add_to_len(-1),
            _ => self.uncounted -= 1,
        }
    }

    /// Removes the caller's own waiter if it is in this queue, and returns whether it was.
    pub(crate) fn remove(&mut self, waiter: &Waiter<T>) -> bool {
        let is_here = self.contains(waiter);
        if is_here {
            // SAFETY: `home` says that it is here.
            unsafe { self.take_out(waiter) };
        }
        is_here
    }

    /// Takes out the first waiter of `list`.
    pub(crate) fn pop(&mut self, list: ListId) -> Option<Taken<T>> {
        let waiter = Taken(self.first(list)?.into());
        // SAFETY: we have just found it here.
        unsafe { self.take_out(&waiter) };
        Some(waiter)
    }

    /// Signals a waiter, and wakes it once this queue is unlocked.
    ///
    /// # Safety
    ///
    /// It is in this queue, or the caller has taken it out of one and does not use it again.
    #[inline]
    pub(crate) unsafe fn send(&mut self, waiter: *const Waiter<T>, signal: Signal) {
        // SAFETY: we hold the lock of its queue, or the caller has taken it out and is done with
        // it.
        if let Some(wakeup) = unsafe { Waiter::send(waiter, signal) } {
            self.wakeups.add(wakeup);
        }
    }

    /// Signals a waiter that was taken from any queue, and wakes it once this one is unlocked.
    pub(crate) fn signal(&mut self, waiter: Taken<T>, signal: Signal) {
        // SAFETY: it was taken out, and this consumes the only pointer to it.
        unsafe { self.send(waiter.0.as_ptr(), signal) };
    }

    /// Takes out and signals the first waiter of `list`, and returns whether there was one.
    pub(crate) fn signal_first(&mut self, list: ListId, signal: Signal) -> bool {
        let Some(first) = self.pop(list) else {
            return false;
        };
        self.signal(first, signal);
        true
    }

    /// If no more wake-ups fit, releases the lock for as long as it takes to deliver them.
    pub(crate) fn flush_if_full(&mut self) {
        if self.wakeups.is_full() {
            self.unlocked(|| {});
        }
    }

    /// Releases the lock while `work` runs, which must not unwind.
    pub(crate) fn unlocked<R>(&mut self, work: impl FnOnce() -> R) -> R {
        self.unlock();
        let result = work();
        self.queue.lock.lock();
        result
    }

    #[inline]
    fn unlock(&mut self) {
        if let uncounted @ 1.. = std::mem::take(&mut self.uncounted) {
            self.add_to_len(uncounted);
        }
        self.queue.lock.unlock();
        self.wakeups.deliver();
    }
}

impl<T> Drop for Locked<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.unlock();
    }
}

/// A waiter that this thread has taken out of a queue. Its owner cannot go on until it is
/// signalled, so it must be signalled or adopted by another queue.
#[must_use]
pub(crate) struct Taken<T = ()>(NonNull<Waiter<T>>);

impl<T> Taken<T> {
    /// Grants and wakes the waiter, for a caller that holds no queue's lock.
    pub(crate) fn grant(self) {
        // SAFETY: we took it out, and this consumes our only pointer to it.
        if let Some(wakeup) = unsafe { Waiter::send(self.0.as_ptr(), Signal::Granted) } {
            wakeup.deliver();
        }
    }
}

impl<T> Deref for Taken<T> {
    type Target = Waiter<T>;

    fn deref(&self) -> &Waiter<T> {
        // SAFETY: alive until it is signalled, by invariant 1 of `Waiter`'s module.
        unsafe { self.0.as_ref() }
    }
}
