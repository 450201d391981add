//! The mutex for tasks.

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

pub use guards::{MappedMutexGuard, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};

/// A mutex whose guard can be held across an `await`.
///
/// ```
/// use proberen::task::Mutex;
/// use std::sync::Arc;
///
/// #[tokio::main]
/// async fn main() {
///     let count = Arc::new(Mutex::new(0));
///     let locking = tokio::spawn(Arc::clone(&count).lock_owned());
///     *locking.await.unwrap() += 1;
///     assert_eq!(*count.lock().await, 1);
/// }
/// ```
///
/// A panic unlocks it, and does not poison it. A task that locks it twice waits for ever. The
/// [module](super#order) says in which order waiters get it.
pub struct Mutex<T: ?Sized> {
    raw: RawLock,
    data: UnsafeCell<T>,
}

// SAFETY: one holder at a time gets at the data, which in effect sends it.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}

lock_with_data!(Mutex, try_lock);

impl<T> Mutex<T> {
    /// Makes a mutex at which running tasks may briefly overtake those that wait.
    pub const fn new(value: T) -> Self {
        Self {
            raw: RawLock::new(Primitive::Mutex, MAX_READERS),
            data: UnsafeCell::new(value),
        }
    }

    /// The same as [`new`](Self::new).
    pub const fn const_new(value: T) -> Self {
        Self::new(value)
    }

    /// Makes a mutex that is handed on in strict order of arrival.
    #[doc(alias = "fifo")]
    pub const fn fair(value: T) -> Self {
        Self {
            raw: RawLock::fair(Primitive::Mutex),
            data: UnsafeCell::new(value),
        }
    }
}

impl<T: ?Sized> Mutex<T> {
    #[inline]
    fn locking<H: Deref<Target = Self>>(this: H) -> Ask<H> {
        Ask::new(this, MAX_READERS, Access::Exclusive)
    }

    /// Returns a future that resolves once the task has the lock.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> impl Future<Output = MutexGuard<'_, T>> {
        Self::locking(self).then(MutexGuard::new)
    }

    /// Like [`lock`](Self::lock), but for a future and a guard that borrow nothing.
    #[inline]
    #[track_caller]
    pub fn lock_owned(self: Arc<Self>) -> impl Future<Output = OwnedMutexGuard<T>> {
        Self::locking(self).then(OwnedMutexGuard::new)
    }

    /// Takes the lock if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If it is held, or kept for a waiter.
    #[inline]
    #[track_caller]
    pub fn try_lock(&self) -> Result<MutexGuard<'_, T>, TryLockError> {
        Self::locking(self).try_lock().map(MutexGuard::new)
    }

    /// Like [`try_lock`](Self::try_lock), but for a guard that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn try_lock_owned(self: Arc<Self>) -> Result<OwnedMutexGuard<T>, TryLockError> {
        Self::locking(self).try_lock().map(OwnedMutexGuard::new)
    }

    /// Blocks the thread until it has the lock. This is [not for tasks](super#threads).
    #[inline]
    #[track_caller]
    pub fn blocking_lock(&self) -> MutexGuard<'_, T> {
        MutexGuard::new(Self::locking(self).block())
    }

    /// Like [`blocking_lock`](Self::blocking_lock), but for a guard that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn blocking_lock_owned(self: Arc<Self>) -> OwnedMutexGuard<T> {
        OwnedMutexGuard::new(Self::locking(self).block())
    }
}
