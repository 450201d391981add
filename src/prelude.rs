//! Extension traits that give the [`lock_api`] types their `_within` forms, so that a
//! [`CancelToken`](crate::CancelToken) can end those waits too.
//!
//! ```
//! use proberen::prelude::*;
//! use proberen::{CancelToken, Mutex, WaitError};
//!
//! let (log, shutdown) = (Mutex::new(0), CancelToken::new());
//! let held = log.lock();
//! std::thread::scope(|s| {
//!     s.spawn(|| assert_eq!(log.lock_within(&shutdown).err(), Some(WaitError::Cancelled)));
//!     shutdown.cancel();
//! });
//! # drop(held);
//! ```

use lock_api::{RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard};

use crate::mutex::RawMutexWithin;
use crate::rwlock::{RawRwLockRecursive, RawRwLockWithin};
use crate::{Condvar, Limit, MutexGuard, RawRwLock, WaitError};

/// A limit for [`Mutex`](crate::Mutex) and [`FairMutex`](crate::FairMutex).
pub trait MutexExt<R: lock_api::RawMutex, T: ?Sized> {
    /// Waits for the lock, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    fn lock_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<lock_api::MutexGuard<'_, R, T>, WaitError>;
}

impl<R: RawMutexWithin, T: ?Sized> MutexExt<R, T> for lock_api::Mutex<R, T> {
    #[inline]
    #[track_caller]
    fn lock_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<lock_api::MutexGuard<'_, R, T>, WaitError> {
        // SAFETY: the raw lock is only locked, and the guard is made once it is held.
        Ok(unsafe { self.make_guard_unchecked(self.raw().lock_within(&limit.into())?) })
    }
}

/// Limits for [`RwLock`](crate::RwLock) and the other locks of [`rwlock`](crate::rwlock).
pub trait RwLockExt<R: lock_api::RawRwLock, T: ?Sized> {
    /// Waits to read, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    fn read_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RwLockReadGuard<'_, R, T>, WaitError>;

    /// Waits to write, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first. The readers that this call held back then go ahead.
    fn write_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RwLockWriteGuard<'_, R, T>, WaitError>;
}

impl<R: RawRwLockWithin, T: ?Sized> RwLockExt<R, T> for lock_api::RwLock<R, T> {
    #[inline]
    #[track_caller]
    fn read_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RwLockReadGuard<'_, R, T>, WaitError> {
        // SAFETY: the raw lock is only locked, and the guard is made once it is held.
        Ok(
            unsafe {
                self.make_read_guard_unchecked(self.raw().lock_shared_within(&limit.into())?)
            },
        )
    }

    #[inline]
    #[track_caller]
    fn write_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RwLockWriteGuard<'_, R, T>, WaitError> {
        // SAFETY: the raw lock is only locked, and the guard is made once it is held.
        Ok(unsafe {
            self.make_write_guard_unchecked(self.raw().lock_exclusive_within(&limit.into())?)
        })
    }
}

/// A limit for the upgradable reads of [`RwLock`](crate::RwLock) and
/// [`RecursiveRwLock`](crate::rwlock::RecursiveRwLock).
pub trait UpgradableExt<R: lock_api::RawRwLockUpgrade, T: ?Sized> {
    /// Waits for an upgradable read, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    fn upgradable_read_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RwLockUpgradableReadGuard<'_, R, T>, WaitError>;
}

macro_rules! implement_upgradable_ext {
    ($($raw:ty),*) => {$(
        impl<T: ?Sized> UpgradableExt<$raw, T> for lock_api::RwLock<$raw, T> {
            #[inline]
            #[track_caller]
            fn upgradable_read_within<'a>(
                &self,
                limit: impl Into<Limit<'a>>,
            ) -> Result<RwLockUpgradableReadGuard<'_, $raw, T>, WaitError> {
                // SAFETY: the raw lock is only locked, and the guard is made once it is held.
                Ok(unsafe {
                    let token = self.raw().lock_upgradable_within(&limit.into())?;
                    self.make_upgradable_guard_unchecked(token)
                })
            }
        }
    )*};
}

implement_upgradable_ext!(RawRwLock, RawRwLockRecursive);

/// A limit for [`Condvar`].
pub trait CondvarExt {
    /// Releases the mutex and waits to be notified, or gives up. It holds the mutex again either
    /// way, which can take longer than the limit.
    ///
    /// # Errors
    ///
    /// If the limit runs out first. No notification is then used up.
    fn wait_within<'a, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        limit: impl Into<Limit<'a>>,
    ) -> Result<(), WaitError>;
}

impl CondvarExt for Condvar {
    #[inline]
    #[track_caller]
    fn wait_within<'a, T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        limit: impl Into<Limit<'a>>,
    ) -> Result<(), WaitError> {
        let limit: Limit<'_> = limit.into();
        limit.check_cancelled()?;
        // SAFETY: the guard is borrowed exclusively for as long as the mutex is released.
        (self.raw()).wait_within(unsafe { MutexGuard::mutex(guard).raw() }, limit)
    }
}
