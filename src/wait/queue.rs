//! Waiters in order of rank, behind a lock.
//!
//! A queue is a red-black tree of nodes on their owners' stacks, so it allocates nothing and
//! each step costs O(log n). It can hold several *lines*, each named by a number; most users have
//! only line 0. Equal ranks keep their order of arrival.
//!
//! Wake-ups are collected while the lock is held and delivered after it is released, so that a
//! woken thread does not run straight into it.

use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::{self, NonNull};

use intrusive_collections::{Bound, KeyAdapter, RBTree, RBTreeLink, UnsafeRef, intrusive_adapter};
use lock_api::{GuardNoSend, RawMutex};

use super::queue_lock::QueueLock;
use super::{Limit, Spin, WaitError, Waiter};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU32, UnsafeCell};

intrusive_adapter!(ByPlace = UnsafeRef<Waiter>: Waiter { link => RBTreeLink });

impl KeyAdapter<'_> for ByPlace {
    type Key = (usize, i64);

    fn get_key(&self, waiter: &Waiter) -> (usize, i64) {
        waiter.place.get()
    }
}

pub(crate) struct Queue<L = QueueLock> {
    lock: L,
    /// Written under the lock and read without it. A waiter is added only as the lock is released,
    /// when its primitive's state shows it too, and is taken off at once.
    len: AtomicU32,
    /// It owns nothing, so there is nothing to drop.
    tree: UnsafeCell<ManuallyDrop<RBTree<ByPlace>>>,
}

// SAFETY: the tree and its nodes' cells are touched only under the lock, and a queue that can be
// moved is empty, because each waiter's call borrows it.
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
            tree: UnsafeCell::new(ManuallyDrop::new(RBTree::new(ByPlace::NEW))),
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
        self.lock_line(0)
    }

    #[inline]
    pub(crate) fn lock_line(&self, line: usize) -> Locked<'_, L> {
        self.lock.lock();
        Locked {
            queue: self,
            line,
            uncounted: 0,
            first_granted: ptr::null(),
            last_granted: ptr::null(),
            nudged: None,
        }
    }

    /// Waits until another thread has taken `waiter` out of this queue. The caller must then wait
    /// for whatever that thread does with it.
    ///
    /// If it gives up while it is still here, it is removed, and `after_leaving` runs under the
    /// same lock to let in whoever it was holding back.
    pub(crate) fn wait_until_taken(
        &self,
        waiter: &Waiter,
        limit: &Limit<'_>,
        spin: Spin,
        after_leaving: impl FnOnce(&mut Locked<'_, L>),
    ) -> Result<(), WaitError> {
        if let Err(error) = waiter.wait(limit, spin) {
            let mut line = self.lock();
            if line.remove(waiter) {
                after_leaving(&mut line);
                return Err(error);
            }
        }
        Ok(())
    }

    /// The same, and then waits for the grant, in a queue whose waiters nobody nudges or moves.
    pub(crate) fn wait(
        &self,
        waiter: &Waiter,
        limit: &Limit<'_>,
        spin: Spin,
        after_leaving: impl FnOnce(&mut Locked<'_, L>),
    ) -> Result<(), WaitError> {
        self.wait_until_taken(waiter, limit, spin, after_leaving)?;
        waiter.wait_for_grant(Spin::Never);
        Ok(())
    }
}

/// One line of a locked queue.
pub(crate) struct Locked<'a, L: RawMutex<Guard = GuardNoSend> = QueueLock> {
    queue: &'a Queue<L>,
    line: usize,
    /// Waiters pushed that `len` does not show yet.
    uncounted: u32,
    first_granted: *const Waiter,
    last_granted: *const Waiter,
    nudged: Option<usize>,
}

impl<L: RawMutex<Guard = GuardNoSend>> Locked<'_, L> {
    fn tree(&self) -> &RBTree<ByPlace> {
        // SAFETY: we hold the lock, and changes need `&mut self`.
        unsafe { &*self.queue.tree.get() }
    }

    fn tree_mut(&mut self) -> &mut RBTree<ByPlace> {
        // SAFETY: we hold the lock, and `&mut self` excludes our other borrows of the tree.
        unsafe { &mut *self.queue.tree.get() }
    }

    fn address(&self) -> usize {
        ptr::from_ref(self.queue).addr()
    }

    fn add_to_len(&self, change: i32) {
        let len = self.queue.len.load(Relaxed).wrapping_add_signed(change);
        self.queue.len.store(len, Release);
    }

    /// Whether all the queue's lines are empty.
    pub(crate) fn is_empty(&self) -> bool {
        self.tree().is_empty()
    }

    /// Turns to another line of the same queue.
    pub(crate) fn line(&mut self, line: usize) -> &mut Self {
        self.line = line;
        self
    }

    /// The line's waiters, from first to last.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Waiter> {
        let mut cursor = (self.tree()).lower_bound(Bound::Included(&(self.line, i64::MIN)));
        let mut started = false;
        std::iter::from_fn(move || {
            if std::mem::replace(&mut started, true) {
                cursor.move_next();
            }
            cursor.get().filter(|next| next.place.get().0 == self.line)
        })
    }

    pub(crate) fn first(&self) -> Option<&Waiter> {
        self.iter().next()
    }

    /// The highest rank in the line.
    pub(crate) fn last_rank(&self) -> Option<i64> {
        let last = (self.tree()).upper_bound(Bound::Included(&(self.line, i64::MAX)));
        let (line, rank) = last.get()?.place.get();
        (line == self.line).then_some(rank)
    }

    pub(super) fn contains(&self, waiter: &Waiter) -> bool {
        waiter.home.load(Relaxed) == self.address()
    }

    /// Puts the caller's own waiter behind all of the same or a lower rank.
    ///
    /// # Safety
    ///
    /// The waiter is in no queue, and its owner keeps to invariant 1 of [`Waiter`]'s module.
    pub(crate) unsafe fn push(&mut self, waiter: &Waiter, rank: i64) {
        waiter.place.set((self.line, rank));
        waiter.home.store(self.address(), Relaxed);
        // SAFETY: it stays alive and in place for as long as it is linked, by the contract.
        let node = unsafe { UnsafeRef::from_raw(waiter) };
        self.tree_mut().insert(node);
        self.uncounted += 1;
    }

    /// Is [`push`](Self::push) for a line whose waiters must all have one context. Returns false,
    /// and does nothing, if this waiter has another.
    ///
    /// # Safety
    ///
    /// As for `push`.
    pub(crate) unsafe fn push_with_same_context(&mut self, waiter: &Waiter, rank: i64) -> bool {
        let same = self.has_context(waiter.context());
        if same {
            // SAFETY: the caller's contract.
            unsafe { self.push(waiter, rank) };
        }
        same
    }

    /// Whether the line is empty or its first waiter has `context`.
    pub(crate) fn has_context(&self, context: *const ()) -> bool {
        self.first().is_none_or(|first| first.context() == context)
    }

    /// Puts a waiter that was taken from elsewhere behind all of the same or a lower rank.
    pub(crate) fn adopt(&mut self, waiter: Taken, rank: i64) {
        // SAFETY: it is in no queue, and its owner is still waiting.
        unsafe { self.push(&waiter, rank) };
    }

    /// Removes `waiter` if it is in this queue, in whichever line, and returns whether it was.
    pub(crate) fn remove(&mut self, waiter: &Waiter) -> bool {
        let found = self.contains(waiter);
        if found {
            // SAFETY: `home` says that it is in this tree.
            unsafe { self.tree_mut().cursor_mut_from_ptr(waiter) }.remove();
            waiter.home.store(0, Relaxed);
            match self.uncounted {
                0 => self.add_to_len(-1),
                _ => self.uncounted -= 1,
            }
        }
        found
    }

    /// Takes out the first waiter that `wanted` accepts.
    pub(crate) fn take(&mut self, mut wanted: impl FnMut(&Waiter) -> bool) -> Option<Taken> {
        let waiter = Taken(self.iter().find(|waiter| wanted(waiter))?.into());
        self.remove(&waiter);
        Some(waiter)
    }

    /// Takes out the first waiter.
    pub(crate) fn pop(&mut self) -> Option<Taken> {
        self.take(|_| true)
    }

    /// Grants the first waiter, if any, once the queue is unlocked.
    pub(crate) fn grant_first(&mut self) {
        let Some(waiter) = self.pop() else { return };
        let waiter = waiter.0.as_ptr().cast_const();
        // SAFETY: an earlier waiter in the chain is ours until it is granted.
        match unsafe { self.last_granted.as_ref() } {
            Some(last) => last.next_granted.set(waiter),
            None => self.first_granted = waiter,
        }
        self.last_granted = waiter;
    }

    /// Nudges the first waiter, if any, and wakes it once the queue is unlocked.
    pub(super) fn nudge_first(&mut self) {
        if let Some(key) = self.first().and_then(Waiter::nudge)
            && let Some(earlier) = self.nudged.replace(key)
        {
            sys::unpark_one(earlier);
        }
    }
}

impl<L: RawMutex<Guard = GuardNoSend>> Drop for Locked<'_, L> {
    fn drop(&mut self) {
        if self.uncounted != 0 {
            self.add_to_len(self.uncounted.cast_signed());
        }
        // SAFETY: we hold the lock.
        unsafe { self.queue.lock.unlock(GuardNoSend::new()) };
        let mut next = self.first_granted;
        while !next.is_null() {
            let waiter = next;
            // SAFETY: we took it out, and read its link before the grant gives it back.
            unsafe {
                next = (*waiter).next_granted.get();
                Waiter::grant(waiter);
            }
        }
        if let Some(key) = self.nudged {
            sys::unpark_one(key);
        }
    }
}

/// A waiter that this thread has taken out of a queue. Its owner cannot return until it is
/// granted, so it must be granted, dismissed or adopted by another queue.
#[must_use]
pub(crate) struct Taken(NonNull<Waiter>);

impl Taken {
    /// Lets a waiter that is still awake go without a grant. Gives back one that is asleep.
    pub(crate) fn dismiss_if_awake(self) -> Option<Self> {
        // SAFETY: we took it out, and keep our only pointer to it only if this fails.
        (!unsafe { Waiter::dismiss(self.0.as_ptr()) }).then_some(self)
    }

    pub(crate) fn grant(self) {
        // SAFETY: we took it out, and this consumes our only pointer to it.
        unsafe { Waiter::grant(self.0.as_ptr()) };
    }
}

impl Deref for Taken {
    type Target = Waiter;

    fn deref(&self) -> &Waiter {
        // SAFETY: alive until it is granted, by invariant 1 of `Waiter`'s module.
        unsafe { self.0.as_ref() }
    }
}
