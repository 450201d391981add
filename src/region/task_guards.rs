//! The guards that tasks hold in a region. They can move between threads.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::Region;
use super::conditional::resume_when;
use super::inside::{Reading, Writing};

/// A task's access to the data of a [`Region`]. It can be held across an `await`.
///
/// ```
/// # futures_lite::future::block_on(async {
/// let arrived = proberen::Region::new(0);
/// let meet = || async {
///     let mut count = arrived.enter_async().await;
///     *count += 1;
///     *count.resume_when(|&count| count == 2).await
/// };
/// assert_eq!(futures_lite::future::zip(meet(), meet()).await, (2, 2));
/// # });
/// ```
///
/// It can be shared only if the data can:
///
/// ```compile_fail,E0277
/// fn shared<T: Sync>() {}
/// shared::<proberen::AsyncRegionGuard<'_, std::cell::Cell<u8>>>();
/// ```
#[must_use = "the task leaves the region as soon as the guard is dropped"]
pub struct AsyncRegionGuard<'a, T: ?Sized>(Writing<&'a Region<T>, T>, PhantomData<&'a mut T>);

impl<'a, T: ?Sized> AsyncRegionGuard<'a, T> {
    #[inline]
    pub(super) fn new(inside: Writing<&'a Region<T>, T>) -> Self {
        Self(inside, PhantomData)
    }
}

impl<T> AsyncRegionGuard<'_, T> {
    /// Returns a future that leaves the region unless `condition` holds, and resolves to the guard
    /// once it does. The task stays inside until the future is polled or dropped.
    #[inline]
    #[track_caller]
    pub fn resume_when(
        self,
        condition: impl FnMut(&T) -> bool + Send + 'static,
    ) -> impl Future<Output = Self> {
        resume_when(self.0, condition, Self::new)
    }
}

/// An [`AsyncRegionGuard`] that keeps its region alive, and so borrows nothing.
///
/// ```
/// let total = std::sync::Arc::new(proberen::Region::new(0));
/// let mut guard = total.try_enter_owned().unwrap();
/// std::thread::spawn(move || *guard += 1);
/// assert_eq!(*total.enter(), 1);
/// ```
///
/// It can be shared only if the data can:
///
/// ```compile_fail,E0277
/// fn shared<T: Sync>() {}
/// shared::<proberen::OwnedRegionGuard<std::cell::Cell<u8>>>();
/// ```
#[must_use = "the region is left as soon as the guard is dropped"]
pub struct OwnedRegionGuard<T: ?Sized>(Writing<Arc<Region<T>>, T>, PhantomData<Box<T>>);

impl<T: ?Sized> OwnedRegionGuard<T> {
    #[inline]
    pub(super) fn new(inside: Writing<Arc<Region<T>>, T>) -> Self {
        Self(inside, PhantomData)
    }
}

impl<T> OwnedRegionGuard<T> {
    /// Like [`AsyncRegionGuard::resume_when`], but with a future that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn resume_when(
        self,
        condition: impl FnMut(&T) -> bool + Send + 'static,
    ) -> impl Future<Output = Self> {
        resume_when(self.0, condition, Self::new)
    }
}

/// A task's shared access to the data of a [`Region`]. It can be held across an `await`.
///
/// As with a [`RegionReadGuard`](super::RegionReadGuard), dropping it evaluates no condition.
///
/// ```
/// # futures_lite::future::block_on(async {
/// let version = proberen::Region::new(1);
/// let (first, second) = (version.read_async().await, version.read_async().await);
/// assert_eq!(*first + *second, 2);
/// assert!(version.try_enter().is_none());
/// # });
/// ```
#[must_use = "the task leaves the region as soon as the guard is dropped"]
pub struct AsyncRegionReadGuard<'a, T: ?Sized>(Reading<&'a Region<T>, T>, PhantomData<&'a T>);

impl<'a, T: ?Sized + Sync> AsyncRegionReadGuard<'a, T> {
    #[inline]
    pub(super) fn new(inside: Reading<&'a Region<T>, T>) -> Self {
        Self(inside, PhantomData)
    }
}

macro_rules! shows_the_data {
    ($($guard:ty),*) => {$(
        impl<T: ?Sized> Deref for $guard {
            type Target = T;

            #[inline]
            fn deref(&self) -> &T {
                // SAFETY: no other writer is inside. A reader's guard is made, and any guard is
                // shared, only if `T` is `Sync`.
                unsafe { &*self.0.data() }
            }
        }

        impl<T: ?Sized + fmt::Debug> fmt::Debug for $guard {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + fmt::Display> fmt::Display for $guard {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }
    )*};
}

macro_rules! changes_the_data {
    ($($guard:ty),*) => {$(
        impl<T: ?Sized> DerefMut for $guard {
            #[inline]
            fn deref_mut(&mut self) -> &mut T {
                // SAFETY: the guard's holder is the only one inside, and has lent it exclusively.
                unsafe { &mut *self.0.data() }
            }
        }
    )*};
}

shows_the_data!(
    AsyncRegionGuard<'_, T>,
    OwnedRegionGuard<T>,
    AsyncRegionReadGuard<'_, T>
);
changes_the_data!(AsyncRegionGuard<'_, T>, OwnedRegionGuard<T>);
