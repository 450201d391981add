//! The two primitives of Reed and Kanodia's "Synchronization with Eventcounts and Sequencers"
//! (1979).

use std::fmt;

use crate::sys::{AtomicU64, Ordering::Relaxed};
use crate::trace::Primitive;
use crate::wait::{Limit, Threshold, WaitError, unlimited};

/// A count of events that only grows, and that threads can wait on to reach a value.
///
/// Reed and Kanodia's bounded buffer needs two of them and no lock. The producer of item `i`
/// awaits `i − N` items consumed, which starts negative; `saturating_sub` makes that 0.
///
/// ```
/// use proberen::EventCount;
/// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
///
/// const N: u64 = 4;
/// let slots = [const { AtomicU64::new(0) }; N as usize];
/// let (produced, consumed) = (EventCount::new(), EventCount::new());
///
/// std::thread::scope(|s| {
///     s.spawn(|| {
///         for i in 1..=100_u64 {
///             consumed.wait(i.saturating_sub(N));
///             slots[(i % N) as usize].store(i * i, Relaxed);
///             produced.advance();
///         }
///     });
///     for i in 1..=100 {
///         produced.wait(i);
///         assert_eq!(slots[(i % N) as usize].load(Relaxed), i * i);
///         consumed.advance();
///     }
/// });
/// ```
///
/// A wake-up cannot be lost, because a value once reached stays reached. An advance wakes exactly
/// the waiters whose value it reaches, so nobody starves. A thread that reads a count sees what
/// was done before each advance up to that count.
pub struct EventCount(Threshold);

impl EventCount {
    /// The highest count: 2⁶². A wait for more ends only by giving up.
    pub const MAX: u64 = Threshold::MAX;

    /// Makes a count of 0.
    #[must_use]
    pub const fn new() -> Self {
        Self(Threshold::new())
    }

    /// Returns the count, with one load.
    #[inline]
    #[must_use]
    pub fn read(&self) -> u64 {
        self.0.read()
    }

    /// Adds one and returns the new count. With nobody waiting it is one atomic addition.
    ///
    /// # Panics
    ///
    /// If the count is [`MAX`](Self::MAX). It stays so.
    #[inline]
    #[track_caller]
    pub fn advance(&self) -> u64 {
        checked(self.0.increment())
    }

    /// Adds `steps` and returns the new count.
    ///
    /// # Panics
    ///
    /// If that would pass [`MAX`](Self::MAX). Nothing is added then.
    #[inline]
    #[track_caller]
    pub fn advance_by(&self, steps: u64) -> u64 {
        checked(self.0.add(|_| steps))
    }

    /// Waits until the count is at least `value`, and returns it.
    #[inline]
    #[doc(alias = "await")]
    #[track_caller]
    pub fn wait(&self, value: u64) -> u64 {
        unlimited(self.0.wait(Primitive::EventCount, value, &Limit::NONE))
    }

    /// Returns the count if it is at least `value`.
    #[inline]
    #[must_use]
    pub fn try_wait(&self, value: u64) -> Option<u64> {
        Some(self.read()).filter(|&count| count >= value)
    }

    /// Waits until the count is at least `value` and returns it, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[inline]
    #[track_caller]
    pub fn wait_within<'a>(
        &self,
        value: u64,
        limit: impl Into<Limit<'a>>,
    ) -> Result<u64, WaitError> {
        let limit = limit.into();
        limit.check_cancelled()?;
        self.0.wait(Primitive::EventCount, value, &limit)
    }

    /// Returns a future that resolves to the count once that is at least `value`. Polled again,
    /// it gives the same count.
    #[inline]
    #[track_caller]
    pub fn wait_async(&self, value: u64) -> impl Future<Output = u64> {
        self.0
            .wait_async(Primitive::EventCount, value, || self.read())
    }

    /// Returns how many threads and tasks are asleep waiting for a value.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.waiting()
    }
}

#[inline]
#[track_caller]
fn checked(count: Option<u64>) -> u64 {
    count.expect("this advance would overflow the count past EventCount::MAX")
}

impl Default for EventCount {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for EventCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventCount")
            .field("count", &self.read())
            .field("waiting", &self.waiting())
            .finish()
    }
}

/// A source of tickets 0, 1, 2, …, each given out once. With an [`EventCount`] it puts threads in
/// order.
///
/// ```
/// use proberen::{EventCount, Sequencer};
///
/// let (tickets, served) = (Sequencer::new(), EventCount::new());
/// std::thread::scope(|s| {
///     for _ in 0..4 {
///         s.spawn(|| {
///             let mine = tickets.ticket();
///             assert_eq!(served.wait(mine), mine); // one thread at a time, in ticket order
///             served.advance();
///         });
///     }
/// });
/// ```
///
/// A ticket by itself makes nothing else visible. The tickets cannot run out in practice: at a
/// billion a second they last five centuries.
pub struct Sequencer(AtomicU64);

impl Sequencer {
    /// Makes a sequencer whose first ticket is 0.
    #[must_use]
    pub const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Returns the next ticket, with one atomic addition.
    #[inline]
    pub fn ticket(&self) -> u64 {
        self.0.fetch_add(1, Relaxed)
    }
}

impl Default for Sequencer {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Sequencer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sequencer")
            .field("next", &self.0.load(Relaxed))
            .finish()
    }
}
