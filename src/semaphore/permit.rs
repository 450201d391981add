//! Asking a semaphore for permits, and holding them.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::Semaphore;
use crate::wait::{Limit, WaitError, unlimited};

/// How a permit refers to its semaphore: `&Semaphore` or `Arc<Semaphore>`.
pub trait SemaphoreRef: Deref<Target = Semaphore> + private::Sealed {}

impl SemaphoreRef for &Semaphore {}
impl SemaphoreRef for Arc<Semaphore> {}

mod private {
    pub trait Sealed {}
    impl Sealed for &super::Semaphore {}
    impl Sealed for super::Arc<super::Semaphore> {}
}

/// A request for permits that has not been made yet. See [`Semaphore::request`].
///
/// ```
/// let pages = proberen::Semaphore::new(8);
/// let five = pages.request(5).try_acquire();
/// assert!(five.is_some());
/// assert!(pages.request(5).try_acquire().is_none());
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "a request takes nothing until it is acquired"]
pub struct Request<S: SemaphoreRef> {
    semaphore: S,
    units: u64,
    rank: i64,
}

impl<S: SemaphoreRef> Request<S> {
    #[inline]
    #[track_caller]
    pub(super) fn new(semaphore: S, count: usize) -> Self {
        Self {
            semaphore,
            units: Semaphore::units(count),
            rank: 0,
        }
    }

    /// Sets the request's place in line: lowest rank first, and equal ranks by arrival. It is 0
    /// if not set. A steady stream of lower ranks can starve a higher one.
    #[inline]
    #[doc(alias = "priority")]
    pub fn rank(self, rank: i64) -> Self {
        Self { rank, ..self }
    }

    /// Waits until all the permits can be taken at once.
    #[inline]
    pub fn acquire(self) -> Permit<S> {
        unlimited(self.acquire_under(&Limit::NONE))
    }

    /// Takes the permits if that needs no waiting.
    #[inline]
    pub fn try_acquire(self) -> Option<Permit<S>> {
        let gate = &self.semaphore.gate;
        let taken = self.units == 0 || gate.try_acquire_ranked(self.units, self.rank);
        taken.then(|| self.into_permit())
    }

    /// Waits until all the permits can be taken at once, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first. Requests that this one held back then go ahead.
    #[inline]
    pub fn acquire_within<'a>(self, limit: impl Into<Limit<'a>>) -> Result<Permit<S>, WaitError> {
        self.acquire_under(&limit.into())
    }

    #[inline]
    fn acquire_under(self, limit: &Limit<'_>) -> Result<Permit<S>, WaitError> {
        match self.units {
            0 => limit.check_cancelled()?,
            units => (self.semaphore.gate).acquire_within(units, self.rank, limit)?,
        }
        Ok(self.into_permit())
    }

    #[inline]
    fn into_permit(self) -> Permit<S> {
        Permit {
            semaphore: self.semaphore,
            count: self.units as usize,
        }
    }
}

/// Permits of a [`Semaphore`], which are given back when this is dropped, on any thread.
///
/// ```
/// use std::sync::Arc;
///
/// let workers = Arc::new(proberen::Semaphore::new(4));
/// let permit = workers.acquire_owned();
/// std::thread::spawn(move || drop(permit)).join().unwrap();
/// assert_eq!(workers.available(), 4);
/// ```
///
/// # Panics
///
/// Dropping it panics if signals have meanwhile left no room below [`Semaphore::MAX_PERMITS`].
#[must_use = "the permits are given back as soon as this is dropped"]
pub struct Permit<S: SemaphoreRef> {
    semaphore: S,
    count: usize,
}

impl<S: SemaphoreRef> Permit<S> {
    /// Returns how many permits this holds.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Keeps the permits for good. Unlike `mem::forget`, this does not leak an `Arc`.
    #[inline]
    pub fn forget(mut self) {
        self.count = 0;
    }

    /// Moves `count` of the permits into a new `Permit`, or returns `None` if there are fewer.
    pub fn split(&mut self, count: usize) -> Option<Self>
    where
        S: Clone,
    {
        self.count = self.count.checked_sub(count)?;
        let semaphore = self.semaphore.clone();
        Some(Self { semaphore, count })
    }
}

impl<S: SemaphoreRef> Drop for Permit<S> {
    #[inline]
    fn drop(&mut self) {
        if self.count != 0 && !self.semaphore.try_signal(self.count) {
            no_room();
        }
    }
}

#[cold]
fn no_room() {
    // A second panic would abort the process.
    assert!(
        std::thread::panicking(),
        "giving these permits back would take the count above Semaphore::MAX_PERMITS"
    );
}

impl<S: SemaphoreRef> fmt::Debug for Permit<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permit")
            .field("count", &self.count)
            .finish()
    }
}
