//! The binary semaphore: a strict gate that holds at most one unit.

use std::fmt;

use crate::trace::{Access, Primitive, Tag};
use crate::wait::{self, Cause, Gate, Limit, Units, WaitError, unlimited};

/// A semaphore that is either open or closed. A wait closes it, and any thread may open it.
///
/// ```
/// use proberen::BinarySemaphore;
///
/// let dirty = BinarySemaphore::new(false);
/// assert!(dirty.signal());
/// assert!(!dirty.signal()); // already open: the two count as one
/// dirty.wait();
/// assert!(!dirty.try_wait());
/// ```
///
/// What a thread did before a signal is visible to the thread whose wait passes next, even if the
/// semaphore was already open.
///
/// # Order
///
/// A signal that finds threads in the queue goes straight to the first, so two signals with two in
/// the queue release both. Nobody overtakes a thread that is in the queue.
#[doc(alias = "AutoResetEvent")]
pub struct BinarySemaphore {
    gate: Gate<Units<1>>,
    tag: Tag,
}

impl BinarySemaphore {
    /// Makes a semaphore that is open or closed.
    #[must_use]
    pub const fn new(open: bool) -> Self {
        Self {
            gate: Gate::strict(open as i64),
            tag: Tag::new(Primitive::BinarySemaphore),
        }
    }

    /// Waits until the semaphore is open, and closes it.
    #[inline]
    #[doc(alias = "P")]
    #[track_caller]
    pub fn wait(&self) {
        unlimited(self.wait_within(Limit::NONE));
    }

    /// Closes the semaphore if it is open, and returns whether it was.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn try_wait(&self) -> bool {
        let has_passed = self.gate.try_acquire(1);
        if has_passed {
            self.record_passing();
        }
        has_passed
    }

    /// Waits until the semaphore is open and closes it, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[inline]
    #[track_caller]
    pub fn wait_within<'a>(&self, limit: impl Into<Limit<'a>>) -> Result<(), WaitError> {
        let limit: Limit<'_> = limit.into();
        let _call = self.tag.call_for_permits(1, &limit);
        self.gate.entering(1, 0).within(&limit)?;
        self.record_passing();
        Ok(())
    }

    /// Returns a future that waits until the semaphore is open, and closes it.
    #[inline]
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = ()> {
        wait::future(
            self.tag.task_call(Access::Permits, 1),
            self.gate.entering(1, 0),
            drop,
        )
    }

    #[inline]
    #[track_caller]
    fn record_passing(&self) {
        self.tag.keep(&mut self.tag.hold(Access::Permits, 1));
    }

    /// Lets the first waiter through, or opens the semaphore if there is none. Returns false if
    /// it was already open.
    #[inline]
    #[doc(alias = "V")]
    pub fn signal(&self) -> bool {
        self.tag.signal(1);
        self.gate.release_to_queue(1, Cause::HandOff)
    }

    /// Returns whether the semaphore is open. Other threads may change that at once.
    #[must_use]
    pub fn is_open(&self) -> bool {
        self.gate.count() != 0
    }

    /// Returns how many threads and tasks are in the queue.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.gate.waiting()
    }
}

impl Default for BinarySemaphore {
    /// A closed semaphore.
    fn default() -> Self {
        Self::new(false)
    }
}

impl fmt::Debug for BinarySemaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BinarySemaphore")
            .field("open", &self.is_open())
            .field("waiting", &self.waiting())
            .finish()
    }
}
