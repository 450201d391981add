//! The pool: a semaphore that counts the free items, and a stack that holds them.
//!
//! An item goes on the stack before its permit is given, and comes off after one is taken. So a
//! thread with a permit always finds an item.

use std::fmt;
use std::sync::Arc;

use super::store::{Place, Store};
use super::{Lease, OwnedLease, Permit, Request, Semaphore};
use crate::sys::AtomicUsize;
use crate::sys::Ordering::Relaxed;
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{self, Limit, QueueEntry, Wait, WaitError, forward_wait, unlimited};

/// A set of resources, such as connections, buffers or pages, that threads borrow.
///
/// ```
/// use proberen::Pool;
///
/// let buffers = Pool::new((0..2).map(|_| Vec::<u8>::with_capacity(4096)));
/// std::thread::scope(|s| {
///     for _ in 0..8 {
///         s.spawn(|| {
///             let mut buffer = buffers.take(); // waits while both are in use
///             buffer.clear();
///             buffer.extend_from_slice(b"reply");
///         });
///     }
/// });
/// assert_eq!(buffers.available(), 2);
/// ```
///
/// # Order
///
/// Threads are served as by a [`Semaphore`] made with the constructor of the same name. Items are
/// first handed out in the order given; after that, the one returned or added last goes out first.
///
/// The items are kept without a lock, so a thread that stalls as it takes or returns one keeps
/// nobody from the others. While threads are in the queue, calls share the semaphore's short
/// internal lock on that queue.
///
/// # Panics
///
/// A call that would wait for more items than the pool has ever owned at once panics instead of
/// waiting for ever. So a pool that starts empty needs an [`add`](Self::add) before a `take`.
pub struct Pool<T> {
    permits: Semaphore,
    pub(super) store: Store<T>,
    /// Only reported. Nothing is ordered by it.
    capacity: AtomicUsize,
}

impl<T> Pool<T> {
    /// Makes a pool of `items`, at which running threads may briefly overtake sleepers.
    #[track_caller]
    pub fn new(items: impl IntoIterator<Item = T>) -> Self {
        Self::with(items, Semaphore::new)
    }

    /// Makes a pool of `items` that serves in strict order.
    #[track_caller]
    pub fn fair(items: impl IntoIterator<Item = T>) -> Self {
        Self::with(items, Semaphore::fair)
    }

    fn with(items: impl IntoIterator<Item = T>, semaphore: fn(usize) -> Semaphore) -> Self {
        let items = Vec::from_iter(items);
        let mut permits = semaphore(items.len());
        permits.tag = Tag::new(Primitive::Pool);
        Self {
            permits,
            capacity: AtomicUsize::new(items.len()),
            store: Store::new(items),
        }
    }

    /// Waits for an item.
    #[track_caller]
    pub fn take(&self) -> Lease<'_, T> {
        self.take_ranked(0)
    }

    /// Takes an item if that needs no waiting.
    #[track_caller]
    pub fn try_take(&self) -> Option<Lease<'_, T>> {
        Some(Lease::new(self, self.permits.try_acquire()?))
    }

    /// Waits for an item, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[track_caller]
    pub fn take_within<'a>(&self, limit: impl Into<Limit<'a>>) -> Result<Lease<'_, T>, WaitError> {
        self.take_ranked_within(0, limit)
    }

    /// Waits for an item, ahead of all higher ranks. Lower ranks can starve it.
    #[track_caller]
    pub fn take_ranked(&self, rank: i64) -> Lease<'_, T> {
        unlimited(self.take_ranked_within(rank, Limit::NONE))
    }

    /// Waits for an item, ahead of all higher ranks, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[track_caller]
    pub fn take_ranked_within<'a>(
        &self,
        rank: i64,
        limit: impl Into<Limit<'a>>,
    ) -> Result<Lease<'_, T>, WaitError> {
        let permit = self.request(1).rank(rank).acquire_within(limit)?;
        Ok(Lease::new(self, permit))
    }

    /// Waits for an item, whose lease keeps the pool alive and so can outlive this borrow.
    #[track_caller]
    pub fn take_owned(self: &Arc<Self>) -> OwnedLease<T> {
        unlimited(self.take_owned_within(Limit::NONE))
    }

    /// Like [`try_take`](Self::try_take), but for a lease that keeps the pool alive.
    #[track_caller]
    pub fn try_take_owned(self: &Arc<Self>) -> Option<OwnedLease<T>> {
        Some(OwnedLease::new(self, self.permits.try_acquire()?))
    }

    /// Like [`take_within`](Self::take_within), but for a lease that keeps the pool alive.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[track_caller]
    pub fn take_owned_within<'a>(
        self: &Arc<Self>,
        limit: impl Into<Limit<'a>>,
    ) -> Result<OwnedLease<T>, WaitError> {
        Ok(OwnedLease::new(
            self,
            self.request(1).acquire_within(limit)?,
        ))
    }

    /// Waits for `count` items. It takes none until it can take them all, so two such calls
    /// cannot deadlock each other.
    #[track_caller]
    pub fn take_many(&self, count: usize) -> Vec<Lease<'_, T>> {
        self.leases(self.request(count).acquire())
    }

    /// Takes `count` items if that needs no waiting.
    #[track_caller]
    pub fn try_take_many(&self, count: usize) -> Option<Vec<Lease<'_, T>>> {
        let request = (count <= self.store.most_places()).then(|| self.request(count))?;
        Some(self.leases(request.try_acquire()?))
    }

    /// Waits for `count` items, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[track_caller]
    pub fn take_many_within<'a>(
        &self,
        count: usize,
        limit: impl Into<Limit<'a>>,
    ) -> Result<Vec<Lease<'_, T>>, WaitError> {
        Ok(self.leases(self.request(count).acquire_within(limit)?))
    }

    /// Returns a future that resolves to an item.
    #[track_caller]
    pub fn take_async(&self) -> impl Future<Output = Lease<'_, T>> {
        self.take_ranked_async(0)
    }

    /// Like [`take_ranked`](Self::take_ranked), but for a task.
    #[track_caller]
    pub fn take_ranked_async(&self, rank: i64) -> impl Future<Output = Lease<'_, T>> {
        (self.request(1).rank(rank)).acquire_then(|permit| Lease::new(self, permit))
    }

    /// Like [`take_owned`](Self::take_owned), but for a task. The future borrows nothing either.
    #[track_caller]
    pub fn take_owned_async(self: &Arc<Self>) -> impl Future<Output = OwnedLease<T>> + use<T> {
        self.check_has_owned(1);
        let call = self.permits.tag.task_call(Access::Permits, 1);
        wait::future(call, Taking(Arc::clone(self)), |Taking(pool)| {
            let hold = pool.permits.tag.hold(Access::Permits, 1);
            OwnedLease::with_hold(pool, hold)
        })
    }

    /// Like [`take_many`](Self::take_many), but for a task.
    #[track_caller]
    pub fn take_many_async(&self, count: usize) -> impl Future<Output = Vec<Lease<'_, T>>> {
        (self.request(count)).acquire_then(|permits| self.leases(permits))
    }

    /// Gives the pool one more item, which a waiting thread can take at once.
    ///
    /// If the pool has never been so large, this may allocate, or wait for another `add` that does.
    pub fn add(&self, item: T) {
        let place = self.store.new_place();
        self.capacity.fetch_add(1, Relaxed);
        // SAFETY: the place has just come from this pool's store.
        unsafe { self.put(place, item) };
    }

    /// Returns how many items the pool owns, free or leased.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.capacity.load(Relaxed)
    }

    /// Returns how many items are free. Other threads may change that at once.
    #[must_use]
    pub fn available(&self) -> usize {
        self.permits.available()
    }

    /// Returns how many threads and tasks are in the queue.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.permits.waiting()
    }

    /// Returns the items, less any whose lease was forgotten.
    #[must_use]
    pub fn into_inner(self) -> Vec<T> {
        std::iter::from_fn(|| self.store.take().map(|(_, item)| item)).collect()
    }

    /// Makes an item free.
    ///
    /// # Safety
    ///
    /// `place` came from this pool's store.
    #[inline]
    pub(super) unsafe fn put(&self, place: Place, item: T) {
        // SAFETY: the place came from this pool's store.
        unsafe { self.store.put(place, item) };
        self.permits.signal();
    }

    /// Stops counting an item that will not come back. Its permit is never given again.
    ///
    /// # Safety
    ///
    /// `place` came from this pool's store.
    pub(super) unsafe fn write_off(&self, place: Place) {
        self.capacity.fetch_sub(1, Relaxed);
        // SAFETY: the place came from this pool's store.
        unsafe { self.store.vacate(place) };
    }

    #[track_caller]
    fn request(&self, count: usize) -> Request<&Semaphore> {
        self.check_has_owned(count);
        self.permits.request(count)
    }

    #[track_caller]
    fn check_has_owned(&self, count: usize) {
        let most = self.store.most_places();
        assert!(
            count <= most,
            "asked for {count} of the pool's items, which is more than the {most} that it has \
             ever owned at once"
        );
    }

    fn leases(&self, mut permits: Permit<&Semaphore>) -> Vec<Lease<'_, T>> {
        let mut leases = Vec::with_capacity(permits.count());
        leases.extend(std::iter::from_fn(|| {
            Some(Lease::new(self, permits.split(1)?))
        }));
        leases
    }
}

/// A wait for one permit, which keeps the pool alive.
struct Taking<T>(Arc<Pool<T>>);

impl<T> Wait for Taking<T> {
    forward_wait!(QueueEntry, |this| this.0.permits.request(1));
}

impl<T> FromIterator<T> for Pool<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::new(items)
    }
}

impl<T> fmt::Debug for Pool<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool")
            .field("capacity", &self.capacity())
            .field("available", &self.available())
            .field("waiting", &self.waiting())
            .finish()
    }
}
