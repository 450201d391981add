//! Holding permits.

use std::sync::Arc;
use std::{fmt, ptr};

use super::Semaphore;
use crate::task::share::Share;

/// Permits of a [`Semaphore`], which are given back when this is dropped, on any thread.
///
/// # Panics
///
/// Dropping it panics if added permits have left no room below [`Semaphore::MAX_PERMITS`].
#[clippy::has_significant_drop]
#[must_use = "the permits are given back as soon as this is dropped"]
pub struct SemaphorePermit<'a>(pub(super) Share<&'a Semaphore>);

/// A [`SemaphorePermit`] that keeps its semaphore alive, and so borrows nothing.
#[clippy::has_significant_drop]
#[must_use = "the permits are given back as soon as this is dropped"]
pub struct OwnedSemaphorePermit(pub(super) Share<Arc<Semaphore>>);

macro_rules! permits {
    ($($permit:ident $(<$life:lifetime>)? of $semaphore:ty),*) => {$(
        impl $permit$(<$life>)? {
            /// Returns the semaphore that the permits are of.
            #[must_use]
            pub fn semaphore(&self) -> &$semaphore {
                &self.0.source
            }

            /// Returns how many permits this holds.
            #[must_use]
            pub fn num_permits(&self) -> usize {
                self.0.units as usize
            }

            /// Keeps the permits for good.
            #[inline]
            pub fn forget(mut self) {
                self.0.source.tag.keep(&mut self.0.hold);
                self.0.units = 0;
            }

            /// Moves `count` of the permits into a new value, or returns `None` if there are fewer.
            pub fn split(&mut self, count: usize) -> Option<Self> {
                let left = self.num_permits().checked_sub(count)?;
                self.resize(left as i64);
                Some(Self(Share {
                    source: Clone::clone(&self.0.source),
                    units: count as i64,
                    hold: self.0.hold.copy(count as u64),
                }))
            }

            /// Takes over the permits of `other`.
            ///
            /// # Panics
            ///
            /// If `other` is of another semaphore, or the sum is above [`Semaphore::MAX_PERMITS`].
            /// `other` is then given back.
            #[track_caller]
            pub fn merge(&mut self, mut other: Self) {
                assert!(
                    ptr::eq::<Semaphore>(&*self.0.source, &*other.0.source),
                    "merging permits from different semaphore instances"
                );
                self.resize(Semaphore::units(self.num_permits() + other.num_permits()));
                other.0.units = 0;
            }

            fn resize(&mut self, units: i64) {
                self.0.units = units;
                self.0.hold.resize(units as u64);
            }
        }

        impl fmt::Debug for $permit$(<$life>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (f.debug_struct(stringify!($permit)).field("permits", &self.0.units)).finish()
            }
        }
    )*};
}

permits!(SemaphorePermit<'_> of Semaphore, OwnedSemaphorePermit of Arc<Semaphore>);
