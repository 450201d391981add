//! The pool: a semaphore that counts the free items, and a stack that holds them.
//!
//! An item goes on the stack before its permit is given, and comes off after one is taken. So a
//! thread with a permit always finds an item.

use std::fmt;
use std::ops::{Deref, DerefMut};

use super::{Permit, Request, Semaphore};
use crate::mutex::Mutex;
use crate::wait::{Limit, WaitError, unlimited};

/// A fixed set of resources, such as connections, buffers or pages, that threads borrow.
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
/// first handed out in the order given; after that, the one returned last goes out first.
///
/// # Panics
///
/// A call that would wait for more items than the pool owns panics instead of waiting for ever.
pub struct Pool<T> {
    permits: Semaphore,
    free: Mutex<Vec<T>>,
    capacity: usize,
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
        let mut free = Vec::from_iter(items);
        free.reverse();
        Self {
            permits: semaphore(free.len()),
            capacity: free.len(),
            free: Mutex::new(free),
        }
    }

    /// Waits for an item.
    #[track_caller]
    pub fn take(&self) -> Lease<'_, T> {
        self.take_ranked(0)
    }

    /// Takes an item if that needs no waiting.
    pub fn try_take(&self) -> Option<Lease<'_, T>> {
        Some(self.lease(self.permits.try_acquire()?))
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
        let (request, limit) = (self.request(1).rank(rank), limit.into());
        limit.check_cancelled()?;
        // A wait for the stack's lock keeps no order, so it must not come before a place in line.
        let unordered = rank == 0 && !self.permits.gate.is_strict();
        match unordered.then(|| self.grab()).flatten() {
            Some(lease) => Ok(lease),
            None => Ok(self.lease(request.acquire_within(limit)?)),
        }
    }

    /// Waits for `count` items. It takes none until it can take them all, so two such calls
    /// cannot deadlock each other.
    #[track_caller]
    pub fn take_many(&self, count: usize) -> Vec<Lease<'_, T>> {
        self.leases(self.request(count).acquire())
    }

    /// Takes `count` items if that needs no waiting.
    pub fn try_take_many(&self, count: usize) -> Option<Vec<Lease<'_, T>>> {
        let request = (count <= self.capacity).then(|| self.request(count))?;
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

    /// Returns how many items the pool owns, free or leased.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Returns how many items are free. Other threads may change that at once.
    #[must_use]
    pub fn available(&self) -> usize {
        self.permits.available()
    }

    /// Returns how many threads are in line.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.permits.waiting()
    }

    /// Returns the items, less any whose lease was forgotten.
    #[must_use]
    pub fn into_inner(self) -> Vec<T> {
        let mut items = self.free.into_inner();
        items.reverse();
        items
    }

    #[track_caller]
    fn request(&self, count: usize) -> Request<&Semaphore> {
        assert!(
            count <= self.capacity,
            "asked for {count} of the pool's items, which is more than the {} that it owns",
            self.capacity
        );
        self.permits.request(count)
    }

    /// The fast path. It tries for the permit under the stack's lock, so that busy threads meet at
    /// that lock, which backs off, and not at the semaphore, where they would all get through.
    #[inline]
    fn grab(&self) -> Option<Lease<'_, T>> {
        let mut free = self.free.lock();
        self.permits.gate.try_acquire(1).then(|| Lease {
            pool: self,
            item: free.pop(),
        })
    }

    fn lease(&self, permit: Permit<&Semaphore>) -> Lease<'_, T> {
        permit.forget();
        Lease {
            pool: self,
            item: self.free.lock().pop(),
        }
    }

    fn leases(&self, mut permits: Permit<&Semaphore>) -> Vec<Lease<'_, T>> {
        let mut leases = Vec::with_capacity(permits.count());
        leases.extend(std::iter::from_fn(|| Some(self.lease(permits.split(1)?))));
        leases
    }
}

impl<T> FromIterator<T> for Pool<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::new(items)
    }
}

impl<T> fmt::Debug for Pool<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool")
            .field("capacity", &self.capacity)
            .field("available", &self.available())
            .field("waiting", &self.waiting())
            .finish()
    }
}

/// An item of a [`Pool`], which goes back when this is dropped, on any thread and also in a panic.
///
/// ```
/// let names = proberen::Pool::new([String::from("a")]);
/// names.take().push('b');
/// assert_eq!(*names.take(), "ab");
/// ```
#[must_use = "the item goes back as soon as the lease is dropped"]
pub struct Lease<'a, T> {
    pool: &'a Pool<T>,
    /// `Some` until the lease is dropped.
    item: Option<T>,
}

impl<T> Deref for Lease<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.item.as_ref().expect("a permit always finds an item")
    }
}

impl<T> DerefMut for Lease<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.item.as_mut().expect("a permit always finds an item")
    }
}

impl<T> Drop for Lease<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // The stack once held every item, so this does not allocate.
        self.pool.free.lock().extend(self.item.take());
        self.pool.permits.signal();
    }
}

impl<T: fmt::Debug> fmt::Debug for Lease<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use std::thread;
    use std::time::{Duration, Instant};

    use super::*;

    /// Whether a caller of `rank` gets in line for the only item while the stack is locked.
    fn lines_up_before_the_stack(pool: &Pool<()>, rank: i64) -> bool {
        thread::scope(|s| {
            let _lease = pool.take();
            let _stack = pool.free.lock();
            s.spawn(move || drop(pool.take_ranked(rank)));
            let start = Instant::now();
            while pool.waiting() == 0 && start.elapsed() < Duration::from_secs(20) {
                thread::yield_now();
            }
            pool.waiting() == 1
        })
    }

    #[test]
    fn the_stack_does_not_decide_the_order() {
        assert!(lines_up_before_the_stack(&Pool::fair([()]), 0));
        assert!(lines_up_before_the_stack(&Pool::new([()]), -1));
    }
}
