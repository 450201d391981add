//! The readers-writers lock that is poisoned by a writer's panic.

use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use lock_api::{GuardNoSend, RawRwLock as _, RawRwLockDowngrade as _};

use super::poison::{Poison, Watch, guards, poisonable};
use super::{LockResult, TryLockError, TryLockResult};
use crate::RawRwLock;

/// A [`RwLock`](crate::RwLock) with the methods of [`std::sync::RwLock`]. Only a writer poisons it.
///
/// ```
/// use proberen::sync::{RwLock, RwLockWriteGuard};
///
/// let version = RwLock::new(1);
/// let mut writing = version.write().unwrap();
/// *writing += 1;
/// let reading = RwLockWriteGuard::downgrade(writing);
/// assert_eq!(*reading, *version.read().unwrap());
/// ```
pub struct RwLock<T: ?Sized> {
    raw: RawRwLock,
    poison: Poison,
    data: UnsafeCell<T>,
}

// SAFETY: readers share the data, and a writer in effect has it sent.
unsafe impl<T: ?Sized + Send + Sync> Sync for RwLock<T> {}

poisonable!(RwLock, RawRwLock::INIT, try_read, format_args!("<locked>"));

impl<T: ?Sized> RwLock<T> {
    /// Waits until the thread may read. One that holds the lock already may wait for ever.
    ///
    /// # Errors
    ///
    /// If it is poisoned. The error has the guard.
    #[inline]
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        self.poison.check(self.read_guard(self.raw.lock_shared()))
    }

    /// Reads if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If it would have to wait, or the lock is poisoned.
    #[inline]
    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        let held = self.raw.try_lock_shared().ok_or(TryLockError::WouldBlock)?;
        Ok(self.poison.check(self.read_guard(held))?)
    }

    /// Waits until the thread has the lock alone. One that holds it already waits for ever.
    ///
    /// # Errors
    ///
    /// If it is poisoned. The error has the guard.
    #[inline]
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        self.write_guard(self.raw.lock_exclusive())
    }

    /// Takes the lock alone if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If it would have to wait, or the lock is poisoned.
    #[inline]
    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        let held = self
            .raw
            .try_lock_exclusive()
            .ok_or(TryLockError::WouldBlock)?;
        Ok(self.write_guard(held)?)
    }

    #[inline]
    fn read_guard(&self, _held: GuardNoSend) -> RwLockReadGuard<'_, T> {
        // SAFETY: the pointer comes from a reference.
        let data = unsafe { NonNull::new_unchecked(self.data.get()) };
        let raw = &self.raw;
        RwLockReadGuard { data, raw }
    }

    #[inline]
    fn write_guard(&self, _held: GuardNoSend) -> LockResult<RwLockWriteGuard<'_, T>> {
        let watch = Watch::start();
        self.poison.check(RwLockWriteGuard { lock: self, watch })
    }
}

/// Shared access to the data of a [`RwLock`], which ends when this is dropped.
#[clippy::has_significant_drop]
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct RwLockReadGuard<'a, T: ?Sized + 'a> {
    /// Unlike a reference to the lock, this leaves the guard covariant in `T`, as std's is.
    data: NonNull<T>,
    raw: &'a RawRwLock,
}

/// Exclusive access to the data of a [`RwLock`], which ends when this is dropped.
#[clippy::has_significant_drop]
#[must_use = "the lock is released as soon as the guard is dropped"]
pub struct RwLockWriteGuard<'a, T: ?Sized + 'a> {
    lock: &'a RwLock<T>,
    watch: Watch,
}

guards!(RwLockReadGuard, RwLockWriteGuard);

impl<'a, T: ?Sized> RwLockWriteGuard<'a, T> {
    /// Turns the write into a read, with no moment in which another writer could get in.
    #[inline]
    pub fn downgrade(this: Self) -> RwLockReadGuard<'a, T> {
        let lock = ManuallyDrop::new(this).lock;
        // SAFETY: the guard held the lock for writing, and will not be dropped.
        lock.read_guard(unsafe { lock.raw.downgrade(GuardNoSend::new()) })
    }
}

impl<T: ?Sized> Deref for RwLockReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard borrows the lock, and keeps writers out.
        unsafe { self.data.as_ref() }
    }
}

impl<T: ?Sized> Deref for RwLockWriteGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock alone.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T: ?Sized> DerefMut for RwLockWriteGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock alone, and is borrowed exclusively.
        unsafe { &mut *self.lock.data.get() }
    }
}

impl<T: ?Sized> Drop for RwLockReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.raw.end_read_for_good();
    }
}

impl<T: ?Sized> Drop for RwLockWriteGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.lock.poison.end(&self.watch);
        self.lock.raw.end_write_for_good();
    }
}
