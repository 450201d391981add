//! What a token is made of: one flag, the sleepers to wake when it is raised, and the flags of its
//! children.
//!
//! 1. Whoever joins `queue` looks at the flag afterwards, and whoever raises the flag locks `queue`
//!    afterwards. So through that lock, one of them sees the other.
//! 2. A child is in its parent's queue only while the child's token holds its `Arc`.

use std::mem::ManuallyDrop;
use std::sync::{Arc, Weak};
use std::task::Waker;

use crate::sys::AtomicBool;
use crate::sys::Ordering::{Acquire, Release};
use crate::wait::{Line, Locked, Queue, Signal, Wait, Waiter};

/// A waiter is in one queue at a time, so a call that sleeps elsewhere has a stand-in here.
const SLEEPERS: Line = Line(0);
const CHILDREN: Line = Line(1);

pub(super) struct Flag {
    raised: AtomicBool,
    /// All its descendants are raised too, so raising it again has nothing to do.
    settled: AtomicBool,
    queue: Queue,
}

/// The flag of a child, which stays in place when its token moves.
pub(super) struct Child {
    pub(super) flag: Flag,
    /// Its place among its parent's children. The context points back at this. It has nothing to
    /// drop, and a waiter's last check would fail in a model, which cannot see the `Arc`'s ordering.
    link: ManuallyDrop<Waiter>,
}

// SAFETY: `link` is used only under the lock of the parent's queue.
unsafe impl Send for Child {}
// SAFETY: as above.
unsafe impl Sync for Child {}

impl std::panic::RefUnwindSafe for Child {}

impl Flag {
    pub(super) const fn new() -> Self {
        Self {
            raised: AtomicBool::new(false),
            settled: AtomicBool::new(false),
            queue: Queue::new(),
        }
    }

    #[inline]
    pub(super) fn is_raised(&self) -> bool {
        // Acquire pairs with the release in `raise_alone`.
        self.raised.load(Acquire)
    }

    /// Raises this flag and all below it, without recursion.
    pub(super) fn raise(&self) {
        let mut descendants: Vec<Arc<Child>> = Vec::new();
        self.raise_alone(&mut descendants);
        let mut done: usize = 0;
        while let Some(child) = descendants.get(done).cloned() {
            child.flag.raise_alone(&mut descendants);
            done += 1;
        }
        for child in &descendants {
            // Release pairs with the acquire in `raise_alone`.
            child.flag.settled.store(true, Release);
        }
    }

    /// Raises this flag, and adds to `children` those that may still need raising.
    fn raise_alone(&self, children: &mut Vec<Arc<Child>>) {
        self.raised.store(true, Release);
        let mut queue: Locked<'_> = self.queue.lock();
        for link in queue.iter(CHILDREN) {
            let child: *const Child = link.context().cast();
            // SAFETY: the pointer is that of an `Arc`, which is held while we have the lock (2).
            unsafe {
                if !(*child).flag.settled.load(Acquire) {
                    Arc::increment_strong_count(child);
                    children.push(Arc::from_raw(child));
                }
            }
        }
        queue.signal_all(SLEEPERS, Signal::Woken);
    }

    /// Makes a flag that is raised with this one.
    ///
    /// # Safety
    ///
    /// The caller holds the `Arc` until it has passed it to `disown`, or for ever.
    pub(super) unsafe fn new_child(&self) -> Arc<Child> {
        let child: Arc<Child> = Arc::new_cyclic(|child: &Weak<Child>| Child {
            flag: Self::new(),
            link: ManuallyDrop::new(Waiter::new().with_context(child.as_ptr().cast())),
        });
        // SAFETY: the caller's contract.
        unsafe { self.queue.lock().push(CHILDREN, &child.link, 0) };
        if self.is_raised() {
            child.flag.raise();
        }
        child
    }

    pub(super) fn disown(&self, child: &Child) {
        self.queue.lock().remove(&child.link);
    }

    /// Runs `sleep`, during which raising the flag signals `waiter`, which must be new.
    pub(super) fn while_queued<R>(&self, waiter: &Waiter, sleep: impl FnOnce() -> R) -> R {
        // SAFETY: it is removed below, and the crate's own `sleep` does not unwind.
        unsafe { self.queue.lock().push(SLEEPERS, waiter, 0) };
        let result: R = sleep();
        self.queue.lock().remove(waiter);
        result
    }
}

impl Wait for &Flag {
    fn waiter(&self) -> Waiter {
        Waiter::new()
    }

    fn try_now(&self, waiter: Option<&Waiter>) -> bool {
        waiter.map_or_else(|| self.is_raised(), |waiter| waiter.signal().is_some())
    }

    unsafe fn join(&self, waiter: &Waiter, waker: &mut Option<Waker>) -> bool {
        let mut queue: Locked<'_> = self.queue.lock();
        if self.is_raised() {
            queue.remove(waiter);
            return true;
        }
        // SAFETY: the caller's contract.
        unsafe { queue.push_task(SLEEPERS, waiter, 0) };
        queue.swap_waker(waiter, waker);
        false
    }

    fn give_up(&self, waiter: Option<&Waiter>) {
        if let Some(waiter) = waiter {
            self.queue.lock().remove(waiter);
        }
    }
}
