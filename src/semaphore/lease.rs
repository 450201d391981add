//! Holding an item of a pool.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::store::Place;
use super::{Permit, Pool, Semaphore};
use crate::trace::Hold;

/// An item that is out of its pool. `P` is `&Pool<T>` or `Arc<Pool<T>>`.
struct Loan<P: Deref<Target = Pool<T>>, T> {
    pool: P,
    /// From that pool's store. `Some` until the loan ends.
    lent: Option<(Place, T)>,
    hold: Hold,
}

const LENT: &str = "a loan has its item until it ends";

impl<P: Deref<Target = Pool<T>>, T> Loan<P, T> {
    #[inline]
    fn new(pool: P, hold: Hold) -> Self {
        let lent = Some(pool.store.take().expect("a permit always finds an item"));
        Self { pool, lent, hold }
    }

    fn detach(mut self) -> T {
        let (place, item) = self.lent.take().expect(LENT);
        // SAFETY: `new` took the place from this pool's store.
        unsafe { self.pool.write_off(place) };
        item
    }
}

impl<P: Deref<Target = Pool<T>>, T> Drop for Loan<P, T> {
    #[inline]
    fn drop(&mut self) {
        self.hold.end();
        if let Some((place, item)) = self.lent.take() {
            // SAFETY: `new` took the place from this pool's store.
            unsafe { self.pool.put(place, item) };
        }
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
pub struct Lease<'a, T>(Loan<&'a Pool<T>, T>);

impl<'a, T> Lease<'a, T> {
    /// Exchanges one of the pool's permits for an item.
    #[inline]
    pub(super) fn new(pool: &'a Pool<T>, permit: Permit<&Semaphore>) -> Self {
        Self(Loan::new(pool, permit.into_hold()))
    }

    /// Takes the item out of the pool for good, which lowers its [capacity](Pool::capacity).
    ///
    /// Threads that wait for more items than are left go on waiting, until [`Pool::add`] makes up
    /// the number. This is not a method, so that it hides none of the item's own.
    ///
    /// ```
    /// use proberen::{Lease, Pool};
    ///
    /// let connections = Pool::new(["broken"]);
    /// assert_eq!(Lease::detach(connections.take()), "broken");
    /// connections.add("fresh");
    /// assert_eq!(*connections.take(), "fresh");
    /// ```
    pub fn detach(lease: Self) -> T {
        lease.0.detach()
    }
}

/// A [`Lease`] that keeps its pool alive, and so borrows nothing.
///
/// ```
/// let pages = std::sync::Arc::new(proberen::Pool::new([[0_u8; 64]]));
/// let mut page = pages.take_owned();
/// std::thread::spawn(move || page.fill(7)).join().unwrap();
/// assert_eq!(pages.take()[0], 7);
/// ```
#[must_use = "the item goes back as soon as the lease is dropped"]
pub struct OwnedLease<T>(Loan<Arc<Pool<T>>, T>);

impl<T> OwnedLease<T> {
    /// Exchanges one of the pool's permits for an item.
    #[inline]
    pub(super) fn new(pool: &Arc<Pool<T>>, permit: Permit<&Semaphore>) -> Self {
        Self::with_hold(Arc::clone(pool), permit.into_hold())
    }

    /// Like `new`, but for a caller that has taken a permit, and has only the record of it.
    #[inline]
    pub(super) fn with_hold(pool: Arc<Pool<T>>, hold: Hold) -> Self {
        Self(Loan::new(pool, hold))
    }

    /// Takes the item out of the pool for good, as [`Lease::detach`] does.
    pub fn detach(lease: Self) -> T {
        lease.0.detach()
    }
}

macro_rules! stands_for_its_item {
    ($($lease:ty),*) => {$(
        impl<T> Deref for $lease {
            type Target = T;

            fn deref(&self) -> &T {
                &self.0.lent.as_ref().expect(LENT).1
            }
        }

        impl<T> DerefMut for $lease {
            fn deref_mut(&mut self) -> &mut T {
                &mut self.0.lent.as_mut().expect(LENT).1
            }
        }

        impl<T: fmt::Debug> fmt::Debug for $lease {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }
    )*};
}

stands_for_its_item!(Lease<'_, T>, OwnedLease<T>);
