//! The counting semaphore: a gate whose units are permits.

use std::fmt;
use std::sync::Arc;

use super::{Permit, Request};
use crate::trace::{Primitive, Tag};
use crate::wait::{Gate, Limit, MAX_UNITS, WaitError};

/// Dijkstra's counting semaphore: a number of permits that threads and tasks take, wait for and
/// give back.
///
/// ```
/// use proberen::Semaphore;
///
/// static CONNECTIONS: Semaphore = Semaphore::new(2);
///
/// std::thread::scope(|s| {
///     for _ in 0..8 {
///         s.spawn(|| {
///             let _permit = CONNECTIONS.acquire(); // at most two threads are here
///         });
///     }
/// });
/// assert_eq!(CONNECTIONS.available(), 2);
/// ```
///
/// What a thread did before giving permits is visible to any thread that takes permits later.
///
/// # Order
///
/// Waiters stand in one queue, by [rank](Request::rank) and then by arrival. While the first one
/// sleeps for want of permits, later requests of its rank or higher wait too, however small. So a
/// large request is not starved by small ones, though it can be by lower ranks.
///
/// With [`new`](Self::new), a running thread may take permits while the first in the queue is being
/// woken, within the bound of a [`Mutex`](crate::Mutex). With [`fair`](Self::fair), nobody
/// overtakes.
///
/// # Signalling another thread
///
/// [`wait`](Self::wait) and [`signal`](Self::signal) are the textbook's P and V, with no guard.
///
/// ```
/// let done = proberen::Semaphore::new(0);
/// std::thread::scope(|s| {
///     s.spawn(|| done.signal());
///     done.wait();
/// });
/// ```
///
/// # Capping memory, urgent work first
///
/// ```
/// use std::time::Duration;
///
/// let bytes = proberen::Semaphore::new(1 << 20);
/// let permit = bytes.request(4096).rank(-1).acquire_within(Duration::from_secs(1))?;
/// assert_eq!(permit.count(), 4096);
/// # Ok::<(), proberen::WaitError>(())
/// ```
pub struct Semaphore {
    pub(super) gate: Gate,
    pub(super) tag: Tag,
}

impl Semaphore {
    /// The most permits that can be free at once, or asked for at once: 2⁴⁷ − 1, or 2³¹ − 1 where
    /// a `usize` has 32 bits.
    pub const MAX_PERMITS: usize = if MAX_UNITS < isize::MAX as i64 {
        MAX_UNITS as usize
    } else {
        isize::MAX as usize
    };

    /// Makes a semaphore at which running threads may briefly overtake sleepers.
    ///
    /// # Panics
    ///
    /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[must_use]
    #[track_caller]
    pub const fn new(permits: usize) -> Self {
        Self {
            gate: Gate::new(Self::units(permits)),
            tag: Tag::new(Primitive::Semaphore),
        }
    }

    /// Makes a semaphore that keeps strict order, which not even the `try_` calls overtake. Under
    /// contention it is slower, because each permit waits for its sleeper to wake.
    ///
    /// # Panics
    ///
    /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[must_use]
    #[track_caller]
    #[doc(alias = "strong", alias = "fifo")]
    pub const fn fair(permits: usize) -> Self {
        Self {
            gate: Gate::strict(Self::units(permits)),
            tag: Tag::new(Primitive::Semaphore),
        }
    }

    #[inline]
    #[track_caller]
    pub(super) const fn units(permits: usize) -> i64 {
        assert!(
            permits <= Self::MAX_PERMITS,
            "the number of permits is above Semaphore::MAX_PERMITS"
        );
        permits as i64
    }

    /// Waits for one permit.
    #[inline]
    #[track_caller]
    pub fn acquire(&self) -> Permit<&Self> {
        self.request(1).acquire()
    }

    /// Takes one permit if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_acquire(&self) -> Option<Permit<&Self>> {
        self.request(1).try_acquire()
    }

    /// Waits for one permit, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[inline]
    #[track_caller]
    pub fn acquire_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<Permit<&Self>, WaitError> {
        self.request(1).acquire_within(limit)
    }

    /// Returns a future that resolves to one permit. For more permits, a rank or an `Arc`, see
    /// [`Request::acquire_async`].
    #[inline]
    #[track_caller]
    pub fn acquire_async(&self) -> impl Future<Output = Permit<&Self>> {
        self.request(1).acquire_async()
    }

    /// Waits for `count` permits, and takes none until it can take them all.
    ///
    /// # Panics
    ///
    /// If `count` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[inline]
    #[track_caller]
    pub fn acquire_many(&self, count: usize) -> Permit<&Self> {
        self.request(count).acquire()
    }

    /// Waits for one permit, which keeps the semaphore alive and so can outlive this borrow.
    #[inline]
    #[track_caller]
    pub fn acquire_owned(self: &Arc<Self>) -> Permit<Arc<Self>> {
        self.request_owned(1).acquire()
    }

    /// Describes a request for `count` permits, which can then be ranked, tried or limited. A
    /// request for none succeeds at once.
    ///
    /// # Panics
    ///
    /// If `count` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[inline]
    #[track_caller]
    pub fn request(&self, count: usize) -> Request<&Self> {
        Request::new(self, count)
    }

    /// Like [`request`](Self::request), but for permits that keep the semaphore alive.
    ///
    /// # Panics
    ///
    /// If `count` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[inline]
    #[track_caller]
    pub fn request_owned(self: &Arc<Self>, count: usize) -> Request<Arc<Self>> {
        Request::new(Arc::clone(self), count)
    }

    /// Waits for one permit and keeps it.
    #[inline]
    #[doc(alias = "P", alias = "down", alias = "sem_wait")]
    #[track_caller]
    pub fn wait(&self) {
        self.acquire().forget();
    }

    /// Takes and keeps one permit if that needs no waiting, and returns whether it did.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn try_wait(&self) -> bool {
        self.try_acquire().map(Permit::forget).is_some()
    }

    /// Waits for one permit and keeps it, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[inline]
    #[track_caller]
    pub fn wait_within<'a>(&self, limit: impl Into<Limit<'a>>) -> Result<(), WaitError> {
        self.acquire_within(limit).map(Permit::forget)
    }

    /// Returns a future that takes one permit and keeps it.
    #[inline]
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = ()> {
        self.request(1).acquire_then(Permit::forget)
    }

    /// Adds one permit.
    ///
    /// # Panics
    ///
    /// If [`MAX_PERMITS`](Self::MAX_PERMITS) are free already.
    #[inline]
    #[track_caller]
    #[doc(alias = "V", alias = "up", alias = "sem_post", alias = "release")]
    pub fn signal(&self) {
        self.signal_many(1);
    }

    /// Adds `count` permits.
    ///
    /// # Panics
    ///
    /// If that would make more than [`MAX_PERMITS`](Self::MAX_PERMITS) free. None is added then.
    #[inline]
    #[track_caller]
    #[doc(alias = "add_permits")]
    pub fn signal_many(&self, count: usize) {
        self.tag.signal(count as u64);
        assert!(
            self.try_signal(count),
            "adding these permits would take the count above Semaphore::MAX_PERMITS"
        );
    }

    #[inline]
    pub(super) fn try_signal(&self, count: usize) -> bool {
        let units: i64 = count.try_into().unwrap_or(i64::MAX);
        self.gate.release_up_to(units, Self::MAX_PERMITS as i64)
    }

    /// Takes away `count` permits without waiting: those that are free now, and the rest as they
    /// come back.
    ///
    /// ```
    /// let workers = proberen::Semaphore::new(4);
    /// let busy = workers.acquire_many(3);
    /// workers.reduce(2);
    /// assert_eq!(workers.available(), 0);
    /// drop(busy);
    /// assert_eq!(workers.available(), 2);
    /// ```
    ///
    /// # Panics
    ///
    /// If more than [`MAX_PERMITS`](Self::MAX_PERMITS) would be owed. None is taken then.
    #[track_caller]
    #[doc(alias = "forget_permits", alias = "reducePermits")]
    pub fn reduce(&self, count: usize) {
        Self::reduce_at(&self.gate, Self::units(count));
    }

    /// The work of `reduce`, which the semaphore for tasks shares.
    #[track_caller]
    pub(crate) fn reduce_at(gate: &Gate, units: i64) {
        assert!(
            gate.take_if(units, |free| units - free <= Self::MAX_PERMITS as i64),
            "more than Semaphore::MAX_PERMITS would be owed"
        );
        gate.show_count();
    }

    /// Returns how many permits are free. Other threads may change that at once.
    #[inline]
    #[must_use]
    pub fn available(&self) -> usize {
        self.gate.count().clamp(0, Self::MAX_PERMITS as i64) as usize
    }

    /// Returns how many threads and tasks are in the queue. A thread that has only just begun to
    /// spin is not yet.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.gate.waiting()
    }

    /// Takes and keeps all free permits, and returns how many. Waiters at the head of the queue
    /// that can be served are served first.
    pub fn drain(&self) -> usize {
        self.gate.drain(Self::MAX_PERMITS as i64) as usize
    }
}

impl Default for Semaphore {
    /// A semaphore with no permits.
    fn default() -> Self {
        Self::new(0)
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("available", &self.available())
            .field("waiting", &self.waiting())
            .field("fair", &self.gate.is_strict())
            .finish()
    }
}
