//! Waiters in order of rank, behind a lock.
//!
//! A queue is a red-black tree of nodes that their callers own, so it allocates nothing and each
//! step costs O(log n). It can hold several *lines*. A line is in order of rank, and then of the
//! *ticket* that each waiter draws as it arrives.
//!
//! Signals are sent under the lock, and the wake-ups that go with them are delivered after it is
//! released. So a woken thread does not run straight into it, and no waker runs under it.

use std::mem::ManuallyDrop;
use std::ops::{ControlFlow, Deref};
use std::ptr::{self, NonNull};
use std::task::Waker;

use intrusive_collections::{Bound, KeyAdapter, RBTree, RBTreeLink, UnsafeRef, intrusive_adapter};
use lock_api::{GuardNoSend, RawMutex};

use super::queue_lock::QueueLock;
use super::wakeup::{Bell, Wakeups};
use super::{Limit, Signal, Spin, WaitError, Waiter};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicU32, UnsafeCell};

/// The name of a line within its queue.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Line(pub(crate) usize);

impl Line {
    /// The line of a queue that needs no other.
    pub(crate) const ONLY: Self = Self(0);
}

/// Where a waiter stands. No two in a queue have the same ticket.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) line: Line,
    pub(super) rank: i64,
    pub(super) ticket: u64,
}

impl Place {
    /// The place ahead of all waiters of `rank`, since tickets start at one.
    pub(super) const fn new(line: Line, rank: i64) -> Self {
        let ticket: u64 = 0;
        Self { line, rank, ticket }
    }
}

intrusive_adapter!(ByPlace = UnsafeRef<Waiter>: Waiter { link => RBTreeLink });

impl KeyAdapter<'_> for ByPlace {
    type Key = Place;

    fn get_key(&self, waiter: &Waiter) -> Place {
        waiter.place.get()
    }
}

struct Contents {
    /// It owns nothing, so there is nothing to drop.
    tree: ManuallyDrop<RBTree<ByPlace>>,
    last_ticket: u64,
}

pub(crate) struct Queue<L = QueueLock> {
    lock: L,
    /// Written under the lock and read without it. A waiter is added only as the lock is released,
    /// when its primitive's state shows it too, and is taken off at once.
    len: AtomicU32,
    contents: UnsafeCell<Contents>,
}

// SAFETY: the tree and its nodes' cells are touched only under the lock. No node points back at
// the queue, so it can move.
unsafe impl<L: Send> Send for Queue<L> {}
// SAFETY: as above.
unsafe impl<L: Sync> Sync for Queue<L> {}

// No user code runs while the tree is half changed.
impl<L> std::panic::UnwindSafe for Queue<L> {}
impl<L> std::panic::RefUnwindSafe for Queue<L> {}

impl<L: RawMutex<Guard = GuardNoSend>> Queue<L> {
    pub(crate) const fn new() -> Self {
        Self {
            lock: L::INIT,
            len: AtomicU32::new(0),
            contents: UnsafeCell::new(Contents {
                tree: ManuallyDrop::new(RBTree::new(ByPlace::NEW)),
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
    pub(crate) fn lock(&self) -> Locked<'_, L> {
        self.locked(self.lock.lock())
    }

    #[inline]
    pub(super) fn try_lock(&self) -> Option<Locked<'_, L>> {
        self.lock.try_lock().map(|held| self.locked(held))
    }

    #[inline]
    fn locked(&self, _held: GuardNoSend) -> Locked<'_, L> {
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
        waiter: &Waiter,
        limit: &Limit<'_>,
        spin: Spin,
        after_leaving: impl FnOnce(&mut Locked<'_, L>),
    ) -> Result<Signal, WaitError> {
        waiter.wait(limit, spin).or_else(|error| {
            let mut queue: Locked<'_, L> = self.lock();
            if queue.remove(waiter) {
                after_leaving(&mut queue);
                return Err(error);
            }
            drop(queue);
            Ok(waiter.wait_for_signal(Spin::No))
        })
    }
}

/// A queue whose lock this thread holds.
pub(crate) struct Locked<'a, L: RawMutex<Guard = GuardNoSend> = QueueLock> {
    queue: &'a Queue<L>,
    /// Waiters pushed that `len` does not show yet.
    uncounted: u32,
    wakeups: Wakeups,
}

/// Looking.
impl<L: RawMutex<Guard = GuardNoSend>> Locked<'_, L> {
    fn tree(&self) -> &RBTree<ByPlace> {
        // SAFETY: we hold the lock, and changes need `&mut self`.
        unsafe { &(*self.queue.contents.get()).tree }
    }

    fn address(&self) -> usize {
        ptr::from_ref(self.queue).expose_provenance()
    }

    /// Whether all the queue's lines are empty.
    pub(crate) fn is_empty(&self) -> bool {
        self.tree().is_empty()
    }

    /// The line's waiters, from first to last.
    pub(crate) fn iter(&self, line: Line) -> impl Iterator<Item = &Waiter> {
        let mut cursor = (self.tree()).lower_bound(Bound::Included(&Place::new(line, i64::MIN)));
        let mut started: bool = false;
        std::iter::from_fn(move || {
            if std::mem::replace(&mut started, true) {
                cursor.move_next();
            }
            cursor.get().filter(|next| next.place.get().line == line)
        })
    }

    pub(crate) fn first(&self, line: Line) -> Option<&Waiter> {
        self.iter(line).next()
    }

    /// The last waiter of the last line.
    pub(crate) fn last(&self) -> Option<&Waiter> {
        self.tree().back().get()
    }

    pub(super) fn contains(&self, waiter: &Waiter) -> bool {
        waiter.home.load(Relaxed) == self.address()
    }
}

/// Joining, moving and leaving.
impl<L: RawMutex<Guard = GuardNoSend>> Locked<'_, L> {
    fn contents(&mut self) -> &mut Contents {
        // SAFETY: we hold the lock, and `&mut self` excludes our other borrows.
        unsafe { &mut *self.queue.contents.get() }
    }

    fn add_to_len(&self, change: i32) {
        let len: u32 = self.queue.len.load(Relaxed).wrapping_add_signed(change);
        self.queue.len.store(len, Release);
    }

    /// Puts the caller's own waiter behind all of the same or a lower rank. One that has been in
    /// this queue before gets its old place.
    ///
    /// # Safety
    ///
    /// The waiter is in no queue, and its owner keeps to invariant 1 of [`Waiter`]'s module.
    pub(crate) unsafe fn push(&mut self, line: Line, waiter: &Waiter, rank: i64) {
        let ticket: u64 = match waiter.place.get().ticket {
            0 => self.draw_ticket(),
            old => {
                waiter.rearm();
                old
            }
        };
        if waiter.bell.get().is_none() {
            waiter.bell.set(Some(Bell::new(self.address(), ticket)));
        }
        // SAFETY: the caller's contract.
        unsafe { self.insert(waiter, Place { line, rank, ticket }) };
    }

    /// Pushes the caller's own waiter, unless it is here from an earlier poll.
    ///
    /// # Safety
    ///
    /// As for [`push`](Self::push), except that it may be in this queue.
    pub(crate) unsafe fn push_task(&mut self, line: Line, waiter: &Waiter, rank: i64) {
        if !self.contains(waiter) {
            // SAFETY: the caller's contract.
            unsafe { self.push(line, waiter, rank) };
        }
    }

    /// Swaps `waker` with that of the caller's own waiter, which is here.
    pub(crate) fn swap_waker(&mut self, waiter: &Waiter, waker: &mut Option<Waker>) {
        *waker = waiter.waker.replace(waker.take());
    }

    /// Puts a waiter that was taken from elsewhere behind all of the same or a lower rank.
    pub(crate) fn adopt(&mut self, line: Line, waiter: Taken, rank: i64) {
        let ticket: u64 = self.draw_ticket();
        // SAFETY: it is in no queue, and its owner is still waiting.
        unsafe { self.insert(&waiter, Place { line, rank, ticket }) };
    }

    fn draw_ticket(&mut self) -> u64 {
        let contents: &mut Contents = self.contents();
        contents.last_ticket += 1;
        contents.last_ticket
    }

    /// # Safety
    ///
    /// As for [`push`](Self::push).
    unsafe fn insert(&mut self, waiter: &Waiter, place: Place) {
        waiter.place.set(place);
        waiter.home.store(self.address(), Relaxed);
        // SAFETY: it stays alive and in place for as long as it is linked, by the contract.
        (self.contents().tree).insert(unsafe { UnsafeRef::from_raw(waiter) });
        self.uncounted += 1;
    }

    /// # Safety
    ///
    /// The waiter is in this queue.
    unsafe fn unlink(&mut self, waiter: &Waiter) -> UnsafeRef<Waiter> {
        // SAFETY: the caller's contract.
        let node = unsafe { self.contents().tree.cursor_mut_from_ptr(waiter) }.remove();
        node.expect("the cursor is at the waiter")
    }

    /// Moves a waiter to another line, where it keeps its rank and ticket.
    ///
    /// # Safety
    ///
    /// The waiter is in this queue.
    pub(super) unsafe fn move_to(&mut self, line: Line, waiter: &Waiter) {
        // SAFETY: the caller's contract.
        let node: UnsafeRef<Waiter> = unsafe { self.unlink(waiter) };
        waiter.place.update(|place| Place { line, ..place });
        self.contents().tree.insert(node);
    }

    /// Shows `choose` the waiters of `from` in order, and moves each to the line that it names, if
    /// any. It stops early if `choose` breaks.
    pub(crate) fn sort_out(
        &mut self,
        from: Line,
        mut choose: impl FnMut(&Waiter) -> ControlFlow<Line, Option<Line>>,
    ) {
        let mut next: Option<NonNull<Waiter>> = self.first(from).map(NonNull::from);
        while let Some(waiter) = next {
            // SAFETY: it is in this queue, which keeps it alive while we hold the lock.
            unsafe {
                let waiter: &Waiter = waiter.as_ref();
                let mut cursor = self.tree().cursor_from_ptr(waiter);
                cursor.move_next();
                next = (cursor.get().filter(|after| after.place.get().line == from))
                    .map(NonNull::from);
                match choose(waiter) {
                    ControlFlow::Continue(None) => {}
                    ControlFlow::Continue(Some(line)) => self.move_to(line, waiter),
                    ControlFlow::Break(line) => return self.move_to(line, waiter),
                }
            }
        }
    }

    /// # Safety
    ///
    /// The waiter is in this queue.
    unsafe fn take_out(&mut self, waiter: &Waiter) {
        // SAFETY: the caller's contract.
        unsafe { self.unlink(waiter) };
        waiter.home.store(0, Relaxed);
        match self.uncounted {
            0 => self.add_to_len(-1),
            _ => self.uncounted -= 1,
        }
    }

    /// Removes the caller's own waiter if it is in this queue, and returns whether it was.
    pub(crate) fn remove(&mut self, waiter: &Waiter) -> bool {
        let found: bool = self.contains(waiter);
        if found {
            // SAFETY: `home` says that it is here.
            unsafe { self.take_out(waiter) };
        }
        found
    }

    /// Takes out the first waiter of `line`.
    pub(crate) fn pop(&mut self, line: Line) -> Option<Taken> {
        let waiter = Taken(self.first(line)?.into());
        // SAFETY: we have just found it here.
        unsafe { self.take_out(&waiter) };
        Some(waiter)
    }
}

/// Signalling. A loop that may signal many tasks calls `make_room` after each.
impl<L: RawMutex<Guard = GuardNoSend>> Locked<'_, L> {
    /// Signals a waiter that was taken from any queue, and wakes it once this one is unlocked.
    pub(crate) fn signal(&mut self, waiter: Taken, signal: Signal) {
        // SAFETY: it was taken out, and this consumes the only pointer to it.
        if let Some(wakeup) = unsafe { Waiter::send(waiter.0.as_ptr(), signal) } {
            self.wakeups.add(wakeup);
        }
    }

    /// Takes out and signals the first waiter of `line`, and returns whether there was one.
    pub(crate) fn signal_first(&mut self, line: Line, signal: Signal) -> bool {
        let first: Option<Taken> = self.pop(line);
        first.map(|first| self.signal(first, signal)).is_some()
    }

    /// Takes out and signals waiters until `line` is empty. It calls `make_room`.
    pub(crate) fn signal_all(&mut self, line: Line, signal: Signal) {
        while self.signal_first(line, signal) {
            self.make_room();
        }
    }

    /// Moves the first waiter of `from` to `to`, and wakes it there.
    pub(super) fn wake_first_into(&mut self, from: Line, to: Line) {
        let Some(first) = self.first(from).map(ptr::from_ref) else {
            return;
        };
        // SAFETY: it is in this queue, and stays there.
        if let Some(wakeup) = unsafe {
            self.move_to(to, &*first);
            Waiter::send(first, Signal::Woken)
        } {
            self.wakeups.add(wakeup);
        }
    }

    /// If no more wake-ups fit, releases the lock for as long as it takes to deliver them.
    pub(crate) fn make_room(&mut self) {
        if self.wakeups.is_full() {
            self.unlock();
            self.queue.lock.lock();
        }
    }

    fn unlock(&mut self) {
        if self.uncounted != 0 {
            self.add_to_len(self.uncounted.cast_signed());
            self.uncounted = 0;
        }
        // SAFETY: we hold the lock, and both callers either take it again or are done.
        unsafe { self.queue.lock.unlock(GuardNoSend::new()) };
        self.wakeups.deliver();
    }
}

impl<L: RawMutex<Guard = GuardNoSend>> Drop for Locked<'_, L> {
    fn drop(&mut self) {
        self.unlock();
    }
}

/// A waiter that this thread has taken out of a queue. Its owner cannot go on until it is
/// signalled, so it must be signalled or adopted by another queue.
#[must_use]
pub(crate) struct Taken(NonNull<Waiter>);

impl Taken {
    /// Grants and wakes the waiter, for a caller that holds no queue's lock.
    pub(crate) fn grant(self) {
        // SAFETY: we took it out, and this consumes our only pointer to it.
        if let Some(wakeup) = unsafe { Waiter::send(self.0.as_ptr(), Signal::Granted) } {
            wakeup.deliver();
        }
    }
}

impl Deref for Taken {
    type Target = Waiter;

    fn deref(&self) -> &Waiter {
        // SAFETY: alive until it is signalled, by invariant 1 of `Waiter`'s module.
        unsafe { self.0.as_ref() }
    }
}
