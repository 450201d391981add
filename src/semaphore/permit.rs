//! Asking a semaphore for permits, and holding them.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::task::Waker;

use super::Semaphore;
use crate::trace::{Access, Hold};
use crate::wait::{
    self, Entering, Limit, Next, QueueEntry, Units, Wait, WaitError, Waiter, unlimited,
};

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
    units: i64,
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

    /// Sets the request's place in the queue: lowest rank first, and equal ranks by arrival. It is
    /// 0 if not set. A steady stream of lower ranks can starve a higher one.
    #[inline]
    #[doc(alias = "priority")]
    pub fn rank(self, rank: i64) -> Self {
        Self { rank, ..self }
    }

    /// Waits until all the permits can be taken at once.
    #[inline]
    #[track_caller]
    pub fn acquire(self) -> Permit<S> {
        unlimited(self.acquire_under(&Limit::NONE))
    }

    /// Takes the permits if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_acquire(self) -> Option<Permit<S>> {
        let taken = self.units == 0 || self.at_the_gate().attempt();
        if !taken {
            return None;
        }
        Some(self.into_permit())
    }

    /// Waits until all the permits can be taken at once, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first. Requests that this one held back then go ahead.
    #[inline]
    #[track_caller]
    pub fn acquire_within<'a>(self, limit: impl Into<Limit<'a>>) -> Result<Permit<S>, WaitError> {
        self.acquire_under(&limit.into())
    }

    /// Returns a future that resolves once all the permits can be taken at once. Dropping it gives
    /// up, and requests that this one held back then go ahead.
    #[inline]
    #[track_caller]
    pub fn acquire_async(self) -> impl Future<Output = Permit<S>> {
        self.acquire_then(|permit| permit)
    }

    /// Like `acquire_async`, but for a future that resolves to what `finish` makes of the permits.
    #[inline]
    #[track_caller]
    pub(super) fn acquire_then<T>(
        self,
        finish: impl FnOnce(Permit<S>) -> T,
    ) -> impl Future<Output = T> {
        let call = self
            .semaphore
            .tag
            .task_call(Access::Permits, self.units as u64);
        wait::future(call, self, |request| finish(request.into_permit()))
    }

    #[inline]
    fn at_the_gate(&self) -> Entering<'_, Units> {
        self.semaphore.gate.entering(self.units, self.rank)
    }

    #[inline]
    #[track_caller]
    fn acquire_under(self, limit: &Limit<'_>) -> Result<Permit<S>, WaitError> {
        let _call = self
            .semaphore
            .tag
            .call_for_permits(self.units as u64, limit);
        match self.units {
            0 => limit.check_cancelled()?,
            _ => self.at_the_gate().within(limit)?,
        }
        Ok(self.into_permit())
    }

    #[inline]
    #[track_caller]
    fn into_permit(self) -> Permit<S> {
        Permit {
            hold: self.semaphore.tag.hold(Access::Permits, self.units as u64),
            semaphore: self.semaphore,
            count: self.units as usize,
        }
    }
}

impl<S: SemaphoreRef> Wait for Request<S> {
    type Data = QueueEntry;

    fn waiter(&self) -> Waiter<QueueEntry> {
        self.at_the_gate().waiter()
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Waiter<QueueEntry>>) -> bool {
        self.units == 0 || self.at_the_gate().try_now(waiter)
    }

    unsafe fn join(&self, waiter: &Waiter<QueueEntry>, waker: &mut Option<Waker>) -> Next {
        // SAFETY: the caller keeps the waiter in place, and no queue points into the temporary
        // wait.
        unsafe { self.at_the_gate().join(waiter, waker) }
    }

    fn must_queue(&self) -> bool {
        self.at_the_gate().must_queue()
    }

    #[inline]
    fn give_up(&self, waiter: Option<&Waiter<QueueEntry>>) {
        self.at_the_gate().give_up(waiter);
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
    hold: Hold,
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
        self.semaphore.tag.keep(&mut self.hold);
        self.count = 0;
    }

    /// Like `forget`, but for a caller that takes over the record of the permits.
    #[inline]
    pub(super) fn into_hold(mut self) -> Hold {
        self.count = 0;
        std::mem::replace(&mut self.hold, Hold::none())
    }

    /// Moves `count` of the permits into a new `Permit`, or returns `None` if there are fewer.
    pub fn split(&mut self, count: usize) -> Option<Self>
    where
        S: Clone,
    {
        self.count = self.count.checked_sub(count)?;
        let semaphore = self.semaphore.clone();
        self.hold.resize(self.count as u64);
        let hold = self.hold.copy(count as u64);
        Some(Self {
            semaphore,
            count,
            hold,
        })
    }

    /// Takes over the permits of `other`.
    ///
    /// ```
    /// let pages = proberen::Semaphore::new(8);
    /// let mut held = pages.acquire_many(2);
    /// held.merge(pages.acquire_many(3));
    /// assert_eq!((held.count(), pages.available()), (5, 3));
    /// ```
    ///
    /// # Panics
    ///
    /// If `other` is of another semaphore, or the sum is above [`Semaphore::MAX_PERMITS`]. `other`
    /// is then given back.
    #[track_caller]
    pub fn merge(&mut self, other: Self) {
        assert!(
            std::ptr::eq::<Semaphore>(&*self.semaphore, &*other.semaphore),
            "permits of different semaphores cannot be merged"
        );
        self.count = Semaphore::units(self.count + other.count) as usize;
        self.hold.resize(self.count as u64);
        other.into_hold().end();
    }
}

impl<S: SemaphoreRef> Drop for Permit<S> {
    #[inline]
    fn drop(&mut self) {
        self.hold.end();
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
