//! The event: a count of its changes, which is odd while it is set.
//!
//! A waiter waits for the next odd count, and a reset cannot take that back.

use std::fmt;

use crate::trace::Primitive;
use crate::wait::{Limit, Threshold, WaitError, unlimited};

/// A flag that threads can wait on to be set.
///
/// ```
/// let go = proberen::Event::new();
/// std::thread::scope(|s| {
///     for _ in 0..3 {
///         s.spawn(|| go.wait());
///     }
///     go.set();
/// });
/// ```
///
/// A set releases everyone who is waiting, even if the event is reset at once. What a thread did
/// before a set is visible to every thread that sees it set, is released by it or resets it.
#[doc(alias = "ManualResetEvent")]
pub struct Event(Threshold);

impl Event {
    /// Makes an event that is not set.
    #[must_use]
    pub const fn new() -> Self {
        Self(Threshold::new())
    }

    /// Sets the event, and releases all who are waiting.
    #[inline]
    #[doc(alias = "post")]
    pub fn set(&self) {
        self.change(|changes| 1 - changes % 2);
    }

    /// Clears the event, so that later waits block.
    #[inline]
    #[doc(alias = "clear")]
    pub fn reset(&self) {
        self.change(|changes| changes % 2);
        // A thread that resets and then looks for work must see the work of a set that it wiped
        // out. This read acquires it.
        self.0.read();
    }

    #[inline]
    fn change(&self, step: impl Fn(u64) -> u64) {
        (self.0.add(step)).expect("the event has changed more than 2^62 times");
    }

    /// Returns whether the event is set.
    #[inline]
    #[must_use]
    #[doc(alias = "try_wait")]
    pub fn is_set(&self) -> bool {
        self.0.read() % 2 == 1
    }

    /// Waits until the event is set, or has been since the call.
    #[inline]
    #[track_caller]
    pub fn wait(&self) {
        unlimited(self.wait_within(Limit::NONE));
    }

    /// Like [`wait`](Self::wait), but gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[inline]
    #[track_caller]
    pub fn wait_within<'a>(&self, limit: impl Into<Limit<'a>>) -> Result<(), WaitError> {
        let limit = limit.into();
        limit.check_cancelled()?;
        self.0
            .wait(Primitive::Event, self.0.read() | 1, &limit)
            .map(drop)
    }

    /// Returns a future that resolves if the event is set, or has been since this call, even
    /// before the first poll. It then stays ready, also after a reset.
    #[inline]
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = ()> {
        self.0
            .wait_async(Primitive::Event, self.0.read() | 1, || ())
    }

    /// Returns how many threads and tasks are asleep waiting for a set.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.waiting()
    }
}

impl Default for Event {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("set", &self.is_set())
            .field("waiting", &self.waiting())
            .finish()
    }
}
