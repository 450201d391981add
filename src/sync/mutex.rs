//! The mutex that is poisoned by a panic.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};

use lock_api::RawMutex as _;

use super::poison::{Poison, Watch, guards, poisonable};
use super::{LockResult, TryLockError, TryLockResult};
use crate::RawMutex;

/// A [`Mutex`](crate::Mutex) with the methods of [`std::sync::Mutex`].
///
/// ```
/// let total = proberen::sync::Mutex::new(0);
/// _ = std::panic::catch_unwind(|| {
///     let _held = total.lock().unwrap();
///     panic!("half done");
/// });
/// *total.lock().unwrap_err().into_inner() = 0;
/// total.clear_poison();
/// assert!(total.lock().is_ok());
/// ```
pub struct Mutex<T: ?Sized> {
    pub(super) raw: RawMutex,
    pub(super) poison: Poison,
    data: UnsafeCell<T>,
}

// SAFETY: one holder at a time gets at the data, which in effect sends it.
unsafe impl<T: ?Sized + Send> Sync for Mutex<T> {}

poisonable!(Mutex, RawMutex::INIT, try_lock, "<locked>");

impl<T: ?Sized> Mutex<T> {
    /// Waits until the thread has the lock. A thread that holds it already waits for ever.
    ///
    /// # Errors
    ///
    /// If it is poisoned. The error has the guard.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        self.guard(self.raw.lock())
    }

    /// Takes the lock if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If it would have to wait, or the lock is poisoned.
    #[inline]
    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        Ok(self.guard(self.raw.try_lock().ok_or(TryLockError::WouldBlock)?)?)
    }

    #[inline]
    fn guard(&self, _held: lock_api::GuardNoSend) -> LockResult<MutexGuard<'_, T>> {
        let watch = Watch::start();
        self.poison.check(MutexGuard { mutex: self, watch })
    }
}

/// Access to the data of a [`Mutex`], which is unlocked when this is dropped.
#[clippy::has_significant_drop]
#[must_use = "the mutex is unlocked as soon as the guard is dropped"]
pub struct MutexGuard<'a, T: ?Sized + 'a> {
    pub(super) mutex: &'a Mutex<T>,
    watch: Watch,
}

guards!(MutexGuard);

impl<T: ?Sized> Deref for MutexGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.mutex.data.get() }
    }
}

impl<T: ?Sized> DerefMut for MutexGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock, and is borrowed exclusively.
        unsafe { &mut *self.mutex.data.get() }
    }
}

impl<T: ?Sized> Drop for MutexGuard<'_, T> {
    /// Code with raw pointers, such as rayon's, frees std's mutex as soon as it has locked and
    /// unlocked it, although the last holder may still be in here. So this must allow that too.
    #[inline]
    fn drop(&mut self) {
        self.mutex.poison.end(&self.watch);
        self.mutex.raw.unlock_for_good();
    }
}
