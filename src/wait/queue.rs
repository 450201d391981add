//! Lines of waiters behind a lock.
//!
//! Signals are sent under the lock, and the wake-ups that go with them are delivered after it is
//! released. So a woken thread does not run straight into it, and no waker runs under it.

use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::task::Waker;

use super::line::Rings;
use super::queue_lock::QueueLock;
use super::waiter::NO_TICKET;
use super::wakeup::{Bell, Wakeups};
use super::{Alarm, Key, Limit, Line, Signal, Spin, WaitError, Waiter};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicU32, UnsafeCell};
use crate::trace::Standing;

struct Contents<T> {
    rings: Rings<T>,
    last_ticket: u64,
}

pub(crate) struct Queue<T = ()> {
    lock: QueueLock,
    /// Written under the lock and read without it. A waiter is added only as the lock is released,
    /// when its primitive's state shows it too, and is taken off at once.
    len: AtomicU32,
    contents: UnsafeCell<Contents<T>>,
}

// SAFETY: the rings and their nodes' cells are touched only under the lock, and whoever pushes a
// waiter lets other threads use its data. No node points back at the queue, so it can move.
unsafe impl<T> Send for Queue<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Queue<T> {}

// No user code runs while the rings are half changed.
impl<T> std::panic::UnwindSafe for Queue<T> {}
impl<T> std::panic::RefUnwindSafe for Queue<T> {}

impl<T> Queue<T> {
    pub(crate) const fn new() -> Self {
        Self {
            lock: QueueLock::new(),
            len: AtomicU32::new(0),
            contents: UnsafeCell::new(Contents {
                rings: Rings::new(),
                last_ticket: 0,
            }),
        }
    }

    /// The number of waiters in all lines, including all whose push and unlock came before.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        // Acquire pairs with the release in `add_to_len`, so that a thread which has counted a
        // waiter cannot go on to overtake it.
        self.len.load(Acquire) as usize
    }

    #[inline]
    pub(crate) fn lock(&self) -> Locked<'_, T> {
        self.lock.lock();
        self.locked()
    }

    #[inline]
    pub(super) fn try_lock(&self) -> Option<Locked<'_, T>> {
        self.lock.try_lock().then(|| self.locked())
    }

    #[inline]
    fn locked(&self) -> Locked<'_, T> {
        Locked {
            queue: self,
            uncounted: 0,
            wakeups: Wakeups::new(),
        }
    }

    /// Waits for the signal of whoever takes `waiter` out of this queue.
    ///
    /// If it gives up while it is still here, it is removed, and `after_leaving` runs under the
    /// same lock to let in whoever it was holding back.
    pub(crate) fn wait(
        &self,
        waiter: &Waiter<T>,
        limit: &Limit<'_>,
        after_leaving: impl FnOnce(&mut Locked<'_, T>),
    ) -> Result<Signal, WaitError> {
        let probe = || {
            let queue: Locked<'_, T> = self.lock_for_report(waiter)?;
            let (place, first) = (waiter.place(), queue.first(waiter.key().line)?);
            let leads: bool = ptr::eq(first, waiter);
            Some(Standing { place, leads })
        };
        waiter
            .alarm
            .wait(limit, Spin::Yes, &probe)
            .or_else(|error| {
                let mut queue: Locked<'_, T> = self.lock();
                if queue.remove(waiter) {
                    after_leaving(&mut queue);
                    return Err(error);
                }
                drop(queue);
                Ok(waiter.alarm.wait_for_signal(Spin::No))
            })
    }

    /// Locks the queue if `waiter` sleeps in it. A report must not wait for a thread that is stuck.
    pub(super) fn lock_for_report(&self, waiter: &Waiter<T>) -> Option<Locked<'_, T>> {
        let queue: Locked<'_, T> = (0..100).find_map(|_| self.try_lock())?;
        (queue.contains(waiter) && waiter.alarm.signal().is_none()).then_some(queue)
    }
}

/// A queue whose lock this thread holds.
pub(crate) struct Locked<'a, T = ()> {
    queue: &'a Queue<T>,
    /// Waiters pushed that `len` does not show yet.
    uncounted: u32,
    wakeups: Wakeups,
}

/// Looking.
impl<T> Locked<'_, T> {
    #[inline]
    fn rings(&self) -> &Rings<T> {
        // SAFETY: we hold the lock, and changes need `&mut self`.
        unsafe { &(*self.queue.contents.get()).rings }
    }

    /// The front of each ring from `line` on.
    #[inline]
    pub(crate) fn fronts(&self, line: Line) -> impl Iterator<Item = &Waiter<T>> {
        self.rings().fronts(line)
    }

    /// The front of the last ring of all.
    pub(crate) fn last_front(&self) -> Option<&Waiter<T>> {
        self.rings().last_front()
    }

    #[inline]
    pub(crate) fn first(&self, line: Line) -> Option<&Waiter<T>> {
        (self.fronts(line).next()).filter(|first| first.key().line == line)
    }

    /// The waiters of the ring that `front` leads, from first to last.
    pub(crate) fn ring<'a>(&'a self, front: &'a Waiter<T>) -> impl Iterator<Item = &'a Waiter<T>> {
        let after =
            move |&it: &_| Some(self.rings().around(it)[1]).filter(|&it| !ptr::eq(it, front));
        std::iter::successors(Some(front), after)
    }

    pub(crate) fn last_of<'a>(&'a self, front: &'a Waiter<T>) -> &'a Waiter<T> {
        self.rings().around(front)[0]
    }

    /// The line's waiters, from first to last.
    pub(crate) fn iter(&self, line: Line) -> impl Iterator<Item = &Waiter<T>> {
        (self.fronts(line))
            .take_while(move |front| front.key().line == line)
            .flat_map(|front| self.ring(front))
    }

    /// The ticket that `waiter` has, or would draw now.
    pub(crate) fn ticket_of(&self, waiter: &Waiter<T>) -> u64 {
        // SAFETY: we hold the lock, and changes need `&mut self`.
        (waiter.ticket.get()).min(unsafe { (*self.queue.contents.get()).last_ticket } + 1)
    }

    #[inline]
    pub(super) fn contains(&self, waiter: &Waiter<T>) -> bool {
        waiter.home.load(Relaxed) == ptr::from_ref(self.queue).addr()
    }
}

/// Joining, moving and leaving.
impl<T> Locked<'_, T> {
    #[inline]
    fn contents(&mut self) -> &mut Contents<T> {
        // SAFETY: we hold the lock, and `&mut self` excludes our other borrows.
        unsafe { &mut *self.queue.contents.get() }
    }

    #[inline]
    fn add_to_len(&self, change: i32) {
        let len: u32 = self.queue.len.load(Relaxed).wrapping_add_signed(change);
        self.queue.len.store(len, Release);
    }

    /// Puts the caller's own waiter behind all of the same or a lower rank. One that has been in
    /// this queue before gets its old place, and forgets its signal.
    ///
    /// # Safety
    ///
    /// The waiter is in no queue, and its owner keeps to invariant 1 of [`Waiter`]'s module.
    #[inline]
    pub(crate) unsafe fn push(&mut self, line: Line, waiter: &Waiter<T>) {
        if waiter.ticket.get() == NO_TICKET {
            self.draw_ticket(waiter);
            let bell = Bell::new(ptr::from_ref(self.queue).addr(), waiter.ticket.get());
            waiter.alarm.bell.update(|own| own.or(bell));
        } else {
            waiter.alarm.rearm();
        }
        // SAFETY: the caller's contract.
        unsafe { self.insert(waiter, line.at(waiter.rank())) };
    }

    /// Pushes the caller's own waiter, unless it is here already, and swaps `waker` with its own.
    /// Returns whether it was here.
    ///
    /// # Safety
    ///
    /// As for [`push`](Self::push), except that it may be in this queue.
    #[inline]
    pub(crate) unsafe fn stay(
        &mut self,
        line: Line,
        waiter: &Waiter<T>,
        waker: &mut Option<Waker>,
    ) -> bool {
        let was_here: bool = self.contains(waiter);
        if !was_here {
            // SAFETY: the caller's contract.
            unsafe { self.push(line, waiter) };
        }
        *waker = waiter.alarm.waker.replace(waker.take());
        was_here
    }

    /// Puts a waiter that was taken from elsewhere behind all of the same or a lower rank.
    pub(crate) fn adopt(&mut self, key: Key, waiter: Taken<T>) {
        self.draw_ticket(&waiter);
        // SAFETY: it is in no queue, and its owner is still waiting.
        unsafe { self.insert(&waiter, key) };
    }

    #[inline]
    fn draw_ticket(&mut self, waiter: &Waiter<T>) {
        let contents: &mut Contents<T> = self.contents();
        contents.last_ticket += 1;
        waiter.ticket.set(contents.last_ticket);
    }

    /// # Safety
    ///
    /// As for [`push`](Self::push).
    #[inline]
    unsafe fn insert(&mut self, waiter: &Waiter<T>, key: Key) {
        waiter.key.set(key);
        (waiter.home).store(ptr::from_ref(self.queue).addr(), Relaxed);
        // SAFETY: the caller's contract.
        unsafe { self.contents().rings.insert(waiter) };
        self.uncounted += 1;
    }

    /// Moves a waiter to another line, where it keeps its rank and ticket.
    ///
    /// # Safety
    ///
    /// The waiter is in this queue.
    #[inline]
    pub(super) unsafe fn move_to(&mut self, line: Line, waiter: &Waiter<T>) {
        let rings: &mut Rings<T> = &mut self.contents().rings;
        // SAFETY: the caller's contract.
        unsafe {
            rings.remove(waiter);
            waiter.key.set(line.at(waiter.rank()));
            rings.insert(waiter);
        }
    }

    /// Moves the whole ring at `key`, if there is one, to a `line` that has none of its rank.
    pub(crate) fn rename(&mut self, key: Key, line: Line) {
        self.contents().rings.rename(key, line);
    }

    /// # Safety
    ///
    /// The waiter is in this queue.
    #[inline]
    pub(crate) unsafe fn take_out(&mut self, waiter: &Waiter<T>) {
        // SAFETY: the caller's contract.
        unsafe { self.contents().rings.remove(waiter) };
        waiter.home.store(0, Relaxed);
        match self.uncounted {
            0 => self.add_to_len(-1),
            _ => self.uncounted -= 1,
        }
    }

    /// Removes the caller's own waiter if it is in this queue, and returns whether it was.
    #[inline]
    pub(crate) fn remove(&mut self, waiter: &Waiter<T>) -> bool {
        let is_here: bool = self.contains(waiter);
        if is_here {
            // SAFETY: `home` says that it is here.
            unsafe { self.take_out(waiter) };
        }
        is_here
    }

    /// Takes out the first waiter of `line`.
    pub(crate) fn pop(&mut self, line: Line) -> Option<Taken<T>> {
        let waiter = Taken(self.first(line)?.into());
        // SAFETY: we have just found it here.
        unsafe { self.take_out(&waiter) };
        Some(waiter)
    }
}

/// Signalling. A loop that may signal many tasks calls `make_room` after each.
impl<T> Locked<'_, T> {
    /// Signals a waiter, and wakes it once this queue is unlocked.
    ///
    /// # Safety
    ///
    /// It is in this queue, or the caller has taken it out of one and does not use it again.
    #[inline]
    pub(crate) unsafe fn send(&mut self, waiter: *const Waiter<T>, signal: Signal) {
        // SAFETY: the caller's contract.
        if let Some(wakeup) = unsafe { Alarm::send(&raw const (*waiter).alarm, signal) } {
            self.wakeups.add(wakeup);
        }
    }

    /// Signals a waiter that was taken from any queue, and wakes it once this one is unlocked.
    pub(crate) fn signal(&mut self, waiter: Taken<T>, signal: Signal) {
        // SAFETY: it was taken out, and this consumes the only pointer to it.
        unsafe { self.send(waiter.0.as_ptr(), signal) };
    }

    /// Takes out and signals the first waiter of `line`, and returns whether there was one.
    pub(crate) fn signal_first(&mut self, line: Line, signal: Signal) -> bool {
        let first: Option<Taken<T>> = self.pop(line);
        first.map(|first| self.signal(first, signal)).is_some()
    }

    /// If no more wake-ups fit, releases the lock for as long as it takes to deliver them.
    #[inline]
    pub(crate) fn make_room(&mut self) {
        if self.wakeups.is_full() {
            self.unlocked(|| {});
        }
    }

    /// Releases the lock while `work` runs, which must not unwind.
    pub(crate) fn unlocked<R>(&mut self, work: impl FnOnce() -> R) -> R {
        self.unlock();
        let result: R = work();
        self.queue.lock.lock();
        result
    }

    #[inline]
    fn unlock(&mut self) {
        if self.uncounted != 0 {
            self.add_to_len(self.uncounted.cast_signed());
            self.uncounted = 0;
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
        let wakeup = unsafe { Alarm::send(&raw const (*self.0.as_ptr()).alarm, Signal::Granted) };
        wakeup.into_iter().for_each(|wakeup| wakeup.deliver());
    }
}

impl<T> Deref for Taken<T> {
    type Target = Waiter<T>;

    fn deref(&self) -> &Waiter<T> {
        // SAFETY: alive until it is signalled, by invariant 1 of `Waiter`'s module.
        unsafe { self.0.as_ref() }
    }
}
