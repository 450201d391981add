use super::Peterson;
use crate::software::{Algorithm, Seats};

/// The tournament tree of Peterson and Fischer's "Economical Solutions for the Critical Section
/// Problem in a Distributed System" (1977), with a [`Peterson`] lock at each node.
///
/// A thread starts at its own leaf and wins a two-thread lock at each node up to the root.
///
/// It is free of deadlock and of starvation. A waiter is overtaken at most once at each node,
/// but other subtrees can be served any number of times while it is slow between two nodes.
///
/// ```
/// use proberen::software::{Lock, algorithm::Tournament};
///
/// assert_eq!(Lock::<Tournament<3>, _>::new(()).seats().len(), 3);
/// ```
pub struct Tournament<const N: usize> {
    /// A binary heap: node 1 is the root, and seat `s` is the leaf `N + s`. Any `N` will do.
    nodes: [Peterson; N],
}

// SAFETY: each side of a node is used by one seat at a time, the holder of the child on that
// side, and the root has one holder.
unsafe impl<const N: usize> Algorithm for Tournament<N> {
    type Seats = Seats<N>;

    const INIT: Self = Self {
        nodes: [Peterson::INIT; N],
    };

    #[inline]
    unsafe fn lock(&self, me: usize) {
        let leaf = N + me;
        for height in 0..leaf.ilog2() {
            let child = leaf >> height;
            // SAFETY: we hold `child`, so its side of the parent is ours and is unlocked.
            unsafe { self.nodes[child / 2].lock(child % 2) };
        }
    }

    #[inline]
    unsafe fn unlock(&self, me: usize) {
        let leaf = N + me;
        // From the root down. Going up, the next holder of a child would take our side of the
        // parent while we were still using it.
        for height in (0..leaf.ilog2()).rev() {
            let child = leaf >> height;
            // SAFETY: `lock` took this side of this node.
            unsafe { self.nodes[child / 2].unlock(child % 2) };
        }
    }
}
