//! The readers-writers lock for tasks.

mod guards;

use std::cell::UnsafeCell;
use std::ops::Deref;
use std::sync::Arc;

use super::TryLockError;
use super::ask::Ask;
use super::lock::{RawLock, lock_with_data};
use super::policy::MAX_READERS;
use super::share::Share;
use crate::trace::{Access, Primitive};

pub use guards::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockWriteGuard,
    RwLockMappedWriteGuard, RwLockReadGuard, RwLockWriteGuard,
};

/// A lock for many readers or one writer, whose guards can be held across an `await`.
///
/// ```
/// # futures_lite::future::block_on(async {
/// let routes = proberen::task::RwLock::new(vec!["/"]);
/// let mut writing = routes.write().await;
/// writing.push("/health");
/// let (mine, theirs) = (writing.downgrade(), routes.read().await);
/// assert_eq!(*mine, *theirs);
/// # });
/// ```
///
/// A panic releases the lock, and does not poison it.
///
/// # Order
///
/// Readers and writers stand in [one queue](super#order), so neither starve. While a writer is
/// first and waits for the readers inside, later readers wait too. So a task that asks to read
/// again while it reads can wait for ever.
///
/// Unless the lock is [`fair`](Self::fair), readers share their turns, and so may go before a writer
/// that asked earlier:
///
/// - A reader that must wait joins the last group of readers in the queue, unless that group is
///   first and a writer waits behind it.
/// - Once a group is inside, later readers join it for as long as more read than wait, and for about
///   1 ms at most. The lock is then kept for the writer, as it is for one that finds readers inside.
pub struct RwLock<T: ?Sized> {
    raw: RawLock,
    /// How many can read at once, which is what a writer takes from the gate.
    places: u32,
    data: UnsafeCell<T>,
}

// SAFETY: readers share the data, and a writer has it alone, which in effect sends it.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

lock_with_data!(RwLock, try_read);

impl<T> RwLock<T> {
    /// Makes a lock at which running tasks may briefly overtake those that wait.
    pub const fn new(value: T) -> Self {
        Self::with_max_readers(value, MAX_READERS)
    }

    /// The same as [`new`](Self::new).
    pub const fn const_new(value: T) -> Self {
        Self::new(value)
    }

    /// Makes a lock that is handed on in strict order of arrival.
    #[doc(alias = "fifo")]
    pub const fn fair(value: T) -> Self {
        Self {
            raw: RawLock::fair(Primitive::RwLock),
            places: MAX_READERS,
            data: UnsafeCell::new(value),
        }
    }

    /// Like [`new`](Self::new), but for a lock that lets at most `readers` read at once.
    ///
    /// # Panics
    ///
    /// If `readers` is 0, or above 2²⁹ − 1, which is the limit of `new`.
    #[track_caller]
    pub const fn with_max_readers(value: T, readers: u32) -> Self {
        assert!(readers != 0, "a RwLock may not be created with 0 readers");
        assert!(
            readers <= MAX_READERS,
            "a RwLock may not be created with more than 536870911 readers"
        );
        Self {
            raw: RawLock::new(Primitive::RwLock, readers),
            places: readers,
            data: UnsafeCell::new(value),
        }
    }

    /// The same as [`with_max_readers`](Self::with_max_readers).
    #[track_caller]
    pub const fn const_with_max_readers(value: T, readers: u32) -> Self {
        Self::with_max_readers(value, readers)
    }
}

impl<T: ?Sized> RwLock<T> {
    #[inline]
    fn reading<H: Deref<Target = Self>>(this: H) -> Ask<H> {
        Ask::new(this, 1, Access::Shared)
    }

    #[inline]
    fn writing<H: Deref<Target = Self>>(this: H) -> Ask<H> {
        let places = this.places;
        Ask::new(this, places, Access::Exclusive)
    }

    /// Returns a future that resolves once the task may read.
    #[inline]
    #[track_caller]
    pub fn read(&self) -> impl Future<Output = RwLockReadGuard<'_, T>> {
        Self::reading(self).then(RwLockReadGuard::new)
    }

    /// Like [`read`](Self::read), but for a future and a guard that borrow nothing.
    #[inline]
    #[track_caller]
    pub fn read_owned(self: Arc<Self>) -> impl Future<Output = OwnedRwLockReadGuard<T>> {
        Self::reading(self).then(OwnedRwLockReadGuard::new)
    }

    /// Takes the lock to read if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If a writer holds it, it is kept for a waiter, or it has as many readers as it allows.
    #[inline]
    #[track_caller]
    pub fn try_read(&self) -> Result<RwLockReadGuard<'_, T>, TryLockError> {
        Self::reading(self).try_lock().map(RwLockReadGuard::new)
    }

    /// Like [`try_read`](Self::try_read), but for a guard that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn try_read_owned(self: Arc<Self>) -> Result<OwnedRwLockReadGuard<T>, TryLockError> {
        Self::reading(self)
            .try_lock()
            .map(OwnedRwLockReadGuard::new)
    }

    /// Blocks the thread until it may read. This is [not for tasks](super#threads).
    #[inline]
    #[track_caller]
    pub fn blocking_read(&self) -> RwLockReadGuard<'_, T> {
        RwLockReadGuard::new(Self::reading(self).block())
    }

    /// Like [`blocking_read`](Self::blocking_read), but for a guard that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn blocking_read_owned(self: Arc<Self>) -> OwnedRwLockReadGuard<T> {
        OwnedRwLockReadGuard::new(Self::reading(self).block())
    }

    /// Returns a future that resolves once the task may write.
    #[inline]
    #[track_caller]
    pub fn write(&self) -> impl Future<Output = RwLockWriteGuard<'_, T>> {
        Self::writing(self).then(RwLockWriteGuard::new)
    }

    /// Like [`write`](Self::write), but for a future and a guard that borrow nothing.
    #[inline]
    #[track_caller]
    pub fn write_owned(self: Arc<Self>) -> impl Future<Output = OwnedRwLockWriteGuard<T>> {
        Self::writing(self).then(OwnedRwLockWriteGuard::new)
    }

    /// Takes the lock to write if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If anybody holds it, or it is kept for a waiter.
    #[inline]
    #[track_caller]
    pub fn try_write(&self) -> Result<RwLockWriteGuard<'_, T>, TryLockError> {
        Self::writing(self).try_lock().map(RwLockWriteGuard::new)
    }

    /// Like [`try_write`](Self::try_write), but for a guard that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn try_write_owned(self: Arc<Self>) -> Result<OwnedRwLockWriteGuard<T>, TryLockError> {
        Self::writing(self)
            .try_lock()
            .map(OwnedRwLockWriteGuard::new)
    }

    /// Blocks the thread until it may write. This is [not for tasks](super#threads).
    #[inline]
    #[track_caller]
    pub fn blocking_write(&self) -> RwLockWriteGuard<'_, T> {
        RwLockWriteGuard::new(Self::writing(self).block())
    }

    /// Like [`blocking_write`](Self::blocking_write), but for a guard that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn blocking_write_owned(self: Arc<Self>) -> OwnedRwLockWriteGuard<T> {
        OwnedRwLockWriteGuard::new(Self::writing(self).block())
    }
}
