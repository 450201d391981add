//! A tree of flags.
//!
//! 1. Whoever joins `children` looks at the flag afterwards, and whoever raises the flag locks
//!    `children` afterwards. So through that lock, one of them sees the other.
//! 2. A child is in its parent's queue only while the child's token holds its `Arc`.

use std::mem::ManuallyDrop;
use std::sync::{Arc, Weak};

use crate::sys::AtomicBool;
use crate::sys::Ordering::{Acquire, Release};
use crate::wait::{Flag, Line, Queue, Waiter};

pub(super) struct Node {
    pub(super) flag: Flag,
    /// All its descendants are raised too, so raising it again has nothing to do.
    settled: AtomicBool,
    children: Queue<*const Child>,
}

/// The node of a child, which stays in place when its token moves.
pub(super) struct Child {
    pub(super) node: Node,
    /// Its place among its parent's children. Its data points back at this. It has nothing to
    /// drop, and a waiter's last check would fail in a model, which cannot see the `Arc`'s ordering.
    link: ManuallyDrop<Waiter<*const Self>>,
}

// SAFETY: `link` is used only under the lock of the parent's queue.
unsafe impl Send for Child {}
// SAFETY: as above.
unsafe impl Sync for Child {}

impl std::panic::RefUnwindSafe for Child {}

impl Node {
    pub(super) const fn new() -> Self {
        Self {
            flag: Flag::new(),
            settled: AtomicBool::new(false),
            children: Queue::new(),
        }
    }

    /// Raises this flag and all below it, without recursion.
    pub(super) fn raise(&self) {
        let mut descendants: Vec<Arc<Child>> = Vec::new();
        self.raise_alone(&mut descendants);
        let mut done: usize = 0;
        while let Some(child) = descendants.get(done).cloned() {
            child.node.raise_alone(&mut descendants);
            done += 1;
        }
        for child in &descendants {
            // Release pairs with the acquire in `raise_alone`.
            child.node.settled.store(true, Release);
        }
    }

    /// Raises this flag, and adds to `children` those that may still need raising.
    fn raise_alone(&self, children: &mut Vec<Arc<Child>>) {
        self.flag.raise();
        for link in self.children.lock().iter(Line::ONLY) {
            let child: *const Child = link.data;
            // SAFETY: the pointer is that of an `Arc`, which is held while we have the lock (2).
            unsafe {
                if !(*child).node.settled.load(Acquire) {
                    Arc::increment_strong_count(child);
                    children.push(Arc::from_raw(child));
                }
            }
        }
    }

    /// Makes a flag that is raised with this one.
    ///
    /// # Safety
    ///
    /// The caller holds the `Arc` until it has passed it to `disown`, or for ever.
    pub(super) unsafe fn new_child(&self) -> Arc<Child> {
        let child: Arc<Child> = Arc::new_cyclic(|child: &Weak<Child>| Child {
            node: Self::new(),
            link: ManuallyDrop::new(Waiter::new(child.as_ptr(), 0)),
        });
        // SAFETY: the caller's contract.
        unsafe { self.children.lock().push(Line::ONLY, &child.link) };
        if self.flag.is_raised() {
            child.node.raise();
        }
        child
    }

    pub(super) fn disown(&self, child: &Child) {
        self.children.lock().remove(&child.link);
    }
}
