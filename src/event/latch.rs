//! The latch: a count of steps done, which stops at its goal.

use std::fmt;

use crate::trace::Primitive;
use crate::wait::{Limit, Threshold, WaitError, unlimited};

/// A countdown that threads can wait on to reach zero, where it stays.
///
/// ```
/// let ready = proberen::Latch::new(3);
/// std::thread::scope(|s| {
///     for _ in 0..3 {
///         s.spawn(|| ready.count_down());
///     }
///     ready.wait();
///     assert_eq!(ready.count(), 0);
/// });
/// ```
///
/// Zero releases all waiters. They see what was done before each step of the countdown.
#[doc(alias = "CountDownLatch")]
pub struct Latch {
    done: Threshold,
    goal: u64,
}

impl Latch {
    /// Makes a latch that opens after `count` steps.
    #[must_use]
    pub const fn new(count: usize) -> Self {
        Self {
            done: Threshold::new(),
            goal: count as u64,
        }
    }

    /// Takes one off the count, unless it is zero.
    #[inline]
    pub fn count_down(&self) {
        (self.done.add(|done| u64::from(done < self.goal)))
            .expect("the latch has been counted down more than 2^62 times");
    }

    /// Returns how many steps remain.
    #[inline]
    #[must_use]
    pub fn count(&self) -> usize {
        (self.goal - self.done.read()) as usize
    }

    /// Waits until the count is zero.
    #[inline]
    #[doc(alias = "await")]
    #[track_caller]
    pub fn wait(&self) {
        unlimited(self.wait_within(Limit::NONE));
    }

    /// Returns whether the count is zero.
    #[inline]
    #[must_use]
    pub fn try_wait(&self) -> bool {
        self.count() == 0
    }

    /// Waits until the count is zero, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[inline]
    #[track_caller]
    pub fn wait_within<'a>(&self, limit: impl Into<Limit<'a>>) -> Result<(), WaitError> {
        let limit = limit.into();
        limit.check_cancelled()?;
        self.done
            .wait(Primitive::Latch, self.goal, &limit)
            .map(drop)
    }

    /// Returns a future that resolves once the count is zero, and then stays ready.
    #[inline]
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = ()> {
        self.done.wait_async(Primitive::Latch, self.goal, || ())
    }

    /// Returns how many threads and tasks are asleep waiting for zero.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.done.waiting()
    }
}

impl fmt::Debug for Latch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Latch")
            .field("count", &self.count())
            .field("waiting", &self.waiting())
            .finish()
    }
}
