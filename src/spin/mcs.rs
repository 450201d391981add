//! The MCS lock (Mellor-Crummey and Scott, 1991), in the K42 form, where the holder needs no node.
//!
//! | `tail` | Meaning |
//! |---|---|
//! | null | free |
//! | `HELD` | held, and nobody waits |
//! | a node | held, and that node's thread is the last in the queue |
//!
//! 1. A node lives on its thread's stack for the length of `lock`. Before that returns, it moves
//!    its successor into the lock's `head` and makes sure that nobody will write to it again.
//! 2. `head` is null except from when the holder's successor is known until the holder unlocks.
//! 3. K42 points `tail` at the lock itself while it is held. `HELD` points nowhere, so a lock
//!    whose guard was forgotten can be moved.

use core::ptr;

use lock_api::{GuardNoSend, RawMutex, RawMutexFair};

use crate::sys::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::{self, AtomicBool, AtomicPtr, Relax};

/// No node can be here, because nodes are aligned.
const HELD: *mut Node = ptr::without_provenance_mut(1);

struct Node {
    waiting: AtomicBool,
    next: Link,
}

/// Where a waiter tells the thread ahead of it about its node.
struct Link(AtomicPtr<Node>);

impl Link {
    const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Acquire pairs with the release in `lock_contended`, so the node is seen initialized.
    #[inline]
    fn get(&self) -> *mut Node {
        self.0.load(Acquire)
    }

    /// Waits for a successor that has swapped `tail` but has not yet linked itself.
    fn wait(&self) -> *mut Node {
        Relax::until(|| !self.get().is_null());
        self.get()
    }
}

/// The raw lock of a [`McsLock`](super::McsLock).
///
/// ```
/// let lock = proberen::lock_api::Mutex::<proberen::spin::RawMcsLock, _>::new(1);
/// assert_eq!(*lock.lock(), 1);
/// ```
pub struct RawMcsLock {
    tail: AtomicPtr<Node>,
    head: Link,
}

impl RawMcsLock {
    #[cold]
    fn lock_contended(&self) {
        Relax::before_joining(|| match self.tail.load(Relaxed) {
            tail if tail.is_null() => 0,
            tail if tail == HELD => 1,
            // A holder and at least one waiter.
            _ => 2,
        });
        let node = Node {
            waiting: AtomicBool::new(true),
            next: Link::new(),
        };
        let me = (&raw const node).cast_mut();
        // Release shows our node to the next in the queue. Acquire pairs with that, and with each
        // release that takes `tail` to `HELD` or to null.
        let ahead = self.tail.swap(me, AcqRel);
        if !ahead.is_null() {
            let link = if ahead == HELD {
                &self.head.0
            } else {
                // SAFETY: its thread cannot leave `lock` before it has read this link (1).
                unsafe { &(*ahead).next.0 }
            };
            link.store(me, Release);
            // Acquire pairs with the release in `hand_over`.
            Relax::until(|| !node.waiting.load(Acquire));
        }
        // Release puts the clearing of `head` before the next waiter's write to it (2).
        if (self.tail.compare_exchange(me, HELD, Release, Relaxed)).is_err() {
            self.head.0.store(node.next.wait(), Relaxed);
        }
        sys::retire(&node.waiting);
        sys::retire(&node.next.0);
    }

    #[cold]
    fn hand_over(&self) {
        let next = self.head.wait();
        self.head.0.store(ptr::null_mut(), Relaxed);
        // SAFETY: its thread spins in `lock` until this store, which is our last touch.
        unsafe { &(*next).waiting }.store(false, Release);
    }
}

// SAFETY: a thread enters only by taking `tail` away from null, which only the holder stores, or
// by being handed the lock. The acquire of either pairs with the holder's release.
unsafe impl RawMutex for RawMcsLock {
    const INIT: Self = Self {
        tail: AtomicPtr::new(ptr::null_mut()),
        head: Link::new(),
    };

    type Guard = GuardNoSend;

    #[inline]
    fn lock(&self) -> GuardNoSend {
        if self.try_lock().is_none() {
            self.lock_contended();
        }
        GuardNoSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardNoSend> {
        let taken = (self.tail).compare_exchange(ptr::null_mut(), HELD, Acquire, Relaxed);
        taken.is_ok().then(GuardNoSend::new)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardNoSend) {
        let freed = (self.tail).compare_exchange(HELD, ptr::null_mut(), Release, Relaxed);
        if freed.is_err() {
            self.hand_over();
        }
    }

    #[inline]
    fn is_locked(&self) -> bool {
        !self.tail.load(Relaxed).is_null()
    }
}

// SAFETY: it is the ordinary unlock, which is always fair.
unsafe impl RawMutexFair for RawMcsLock {
    #[inline]
    unsafe fn unlock_fair(&self, guard: GuardNoSend) {
        // SAFETY: the caller holds the lock.
        unsafe { self.unlock(guard) };
    }
}
