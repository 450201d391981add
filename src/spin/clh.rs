//! The CLH lock, from Craig's "Building FIFO and Priority-Queuing Spin Locks from Atomic Swap" (1993)
//! and Magnusson, Landin and Hagersten's "Queue Locks on Cache Coherent Multiprocessors" (1994).
//!
//! A thread marks a node as busy, swaps it into `tail`, and spins on the node that it gets back. It
//! unlocks by marking its own node as done. Its successor may read that node long afterwards, so the
//! thread gives it up, and keeps its predecessor's for next time.
//!
//! In the papers every thread owns a node for life. Here the lock has them all, so that it needs no
//! allocator and can be moved. A thread borrows one from a *shelf* for the length of its wait.
//!
//! 1. Each node is on a shelf, or belongs to the waiter that has emptied one, or is the one node more:
//!    that of the holder, or of the last to have held.
//! 2. A node's name is its index, plus a count of its uses. So `try_lock` does not mistake a node
//!    that has come round again for the one that it saw.

use crossbeam_utils::CachePadded;
use lock_api::{GuardNoSend, RawMutex, RawMutexFair};

use crate::sys::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::{self, AtomicBool, AtomicUsize, Relax};

/// What each use adds to a node's name. The indices are all below it.
const USE: usize = 256;

/// What an empty shelf has. No node has this index.
const EMPTY: usize = USE - 1;

/// The raw lock of a [`ClhLock`](super::ClhLock), with nodes for `N` waiters, from 1 to 254.
///
/// ```
/// let lock = proberen::lock_api::Mutex::<proberen::spin::RawClhLock<64>, _>::new(1);
/// assert_eq!(*lock.lock(), 1);
/// ```
pub struct RawClhLock<const N: usize = 16> {
    /// The name of the last node in the queue.
    tail: CachePadded<AtomicUsize>,
    /// Whether each node is busy. Together with `last_node`, there are `N + 1`.
    nodes: [CachePadded<AtomicBool>; N],
    last_node: CachePadded<AtomicBool>,
    /// The names of the nodes that nobody is using. A thread tries the same shelf first each time, so
    /// that it stays in its cache.
    shelves: [CachePadded<AtomicUsize>; N],
}

/// What the guard of a [`ClhLock`](super::ClhLock) keeps: which node its successor spins on.
///
/// ```
/// use proberen::lock_api::RawMutex;
/// use proberen::spin::{ClhNode, RawClhLock};
///
/// let raw = RawClhLock::<4>::INIT;
/// let node: ClhNode = raw.lock();
/// // SAFETY: the node is that of this lock's holder.
/// unsafe { raw.unlock(node) };
/// ```
pub struct ClhNode {
    name: usize,
    _not_send: GuardNoSend,
}

impl<const N: usize> RawClhLock<N> {
    #[inline]
    fn node(&self, name: usize) -> &AtomicBool {
        self.nodes.get(name % USE).unwrap_or(&self.last_node)
    }

    /// Takes a node and marks it busy, unless `N` others are waiting. Returns its shelf and its name.
    #[inline]
    fn borrow(&self) -> Option<(&AtomicUsize, usize)> {
        let (before, after) = self.shelves.split_at(sys::thread_hint() % N);
        for shelf in after.iter().chain(before) {
            let name = shelf.load(Relaxed);
            // Acquire pairs with the release in `put_back`, so our mark comes after the node's last.
            if name != EMPTY && (shelf.compare_exchange(name, EMPTY, Acquire, Relaxed)).is_ok() {
                self.node(name).store(true, Relaxed);
                return Some((shelf, name));
            }
        }
        None
    }

    /// Waits until the node `ahead` is done, and then puts it in place of the one that was borrowed.
    #[inline]
    fn wait_behind(&self, ahead: usize, shelf: &AtomicUsize, mine: usize) -> ClhNode {
        // Acquire pairs with the release in `unlock`.
        Relax::until(|| !self.node(ahead).load(Acquire));
        Self::put_back(shelf, ahead.wrapping_add(USE));
        ClhNode {
            name: mine,
            _not_send: GuardNoSend::new(),
        }
    }

    #[inline]
    fn put_back(shelf: &AtomicUsize, name: usize) {
        shelf.store(name, Release);
    }

    /// Returns the last node in the queue if it is done, which means that the lock is free.
    #[inline]
    fn done_tail(&self) -> Option<usize> {
        // Acquire pairs with the release that put it there, so we do not see an older mark.
        let tail = self.tail.load(Acquire);
        (!self.node(tail).load(Relaxed)).then_some(tail)
    }

    /// About how many hold the lock or wait for it.
    fn inside(&self) -> usize {
        let waiters = (self.shelves.iter()).filter(|shelf| shelf.load(Relaxed) == EMPTY);
        usize::from(self.is_locked()) + waiters.count()
    }
}

// SAFETY: each node that is put in `tail` is taken out by one thread, which enters only when that node
// is done. A node is marked busy before it is put there, and done only when its thread unlocks.
unsafe impl<const N: usize> RawMutex for RawClhLock<N> {
    const INIT: Self = {
        assert!(
            0 < N && N < EMPTY,
            "a CLH lock has nodes for 1 to 254 waiters"
        );
        let mut shelves = [const { CachePadded::new(AtomicUsize::new(0)) }; N];
        let mut index = 0;
        while index < N {
            shelves[index] = CachePadded::new(AtomicUsize::new(index));
            index += 1;
        }
        Self {
            tail: CachePadded::new(AtomicUsize::new(N)),
            nodes: [const { CachePadded::new(AtomicBool::new(false)) }; N],
            last_node: CachePadded::new(AtomicBool::new(false)),
            shelves,
        }
    };

    type Guard = ClhNode;

    #[inline]
    fn lock(&self) -> ClhNode {
        Relax::before_joining(move || self.inside());
        let mut relax = Relax::new();
        let (shelf, mine) = loop {
            match self.borrow() {
                Some(borrowed) => break borrowed,
                None => relax.pause(),
            }
        };
        // Release shows our mark to the next in the queue, and acquire pairs with that.
        let ahead = self.tail.swap(mine, AcqRel);
        self.wait_behind(ahead, shelf, mine)
    }

    #[inline]
    fn try_lock(&self) -> Option<ClhNode> {
        let ahead = self.done_tail()?;
        let (shelf, mine) = self.borrow()?;
        // The orderings are those of the swap in `lock`.
        if (self.tail.compare_exchange(ahead, mine, AcqRel, Relaxed)).is_err() {
            Self::put_back(shelf, mine);
            return None;
        }
        // It is done, unless the count in its name has gone all the way round since we looked (2).
        Some(self.wait_behind(ahead, shelf, mine))
    }

    #[inline]
    unsafe fn unlock(&self, mine: ClhNode) {
        self.node(mine.name).store(false, Release);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.done_tail().is_none()
    }
}

// SAFETY: it is the ordinary unlock, which is always fair.
unsafe impl<const N: usize> RawMutexFair for RawClhLock<N> {
    #[inline]
    unsafe fn unlock_fair(&self, guard: Self::Guard) {
        // SAFETY: the caller holds the lock.
        unsafe { self.unlock(guard) };
    }
}
