//! Readers in a region: they are inside together, and leave without evaluating any condition.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use super::Region;
use super::policy::READ;
use super::predicate::Role;
use crate::trace::Access;
use crate::wait::{Limit, WaitError, unlimited};

/// Reading. Readers and writers share one queue, so neither can starve the other. A thread that
/// reads again while it is reading can therefore deadlock, and one that then enters always does.
impl<T: ?Sized + Sync> Region<T> {
    /// Waits until no writer is inside.
    ///
    /// # Panics
    ///
    /// If this thread is inside as a writer.
    #[inline]
    #[track_caller]
    pub fn read(&self) -> RegionReadGuard<'_, T> {
        unlimited(self.read_within(Limit::NONE))
    }

    /// Enters as a reader if that needs no waiting.
    #[inline]
    #[track_caller]
    pub fn try_read(&self) -> Option<RegionReadGuard<'_, T>> {
        self.raw.entry.try_enter(READ).then(|| self.read_guard())
    }

    /// Waits until no writer is inside, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    ///
    /// # Panics
    ///
    /// If this thread is inside as a writer.
    #[inline]
    #[track_caller]
    pub fn read_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RegionReadGuard<'_, T>, WaitError> {
        self.raw.entry.enter("region", READ, &limit.into())?;
        Ok(self.read_guard())
    }

    /// Waits until no writer is inside and `condition` holds.
    ///
    /// # Panics
    ///
    /// If this thread is inside as a writer, or the condition panics.
    #[inline]
    #[track_caller]
    pub fn read_when(&self, condition: impl FnMut(&T) -> bool + Send) -> RegionReadGuard<'_, T> {
        unlimited(self.read_when_within(condition, Limit::NONE))
    }

    /// Enters as a reader if that needs no waiting and `condition` holds.
    #[inline]
    #[track_caller]
    pub fn try_read_when(
        &self,
        mut condition: impl FnMut(&T) -> bool + Send,
    ) -> Option<RegionReadGuard<'_, T>> {
        self.try_read().filter(move |guard| condition(guard))
    }

    /// Waits until no writer is inside and `condition` holds, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    ///
    /// # Panics
    ///
    /// If this thread is inside as a writer, or the condition panics.
    #[inline]
    #[track_caller]
    pub fn read_when_within<'a>(
        &self,
        mut condition: impl FnMut(&T) -> bool + Send,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RegionReadGuard<'_, T>, WaitError> {
        let guard =
            self.get_in_when(Role::Reader, &mut condition, limit.into(), Self::read_guard)?;
        // Left to the end of the call, a destructor that panics would leak the guard.
        drop(condition);
        Ok(guard)
    }

    #[inline]
    fn read_guard(&self) -> RegionReadGuard<'_, T> {
        RegionReadGuard {
            region: self,
            not_send: PhantomData,
        }
    }
}

/// Shared access to the data of a [`Region`].
///
/// Dropping it evaluates no condition. So a change that a reader makes through an atomic or a lock
/// inside the data wakes nobody.
///
/// ```
/// let version = proberen::Region::new(1);
/// std::thread::scope(|s| {
///     s.spawn(|| *version.enter() = 2);
///     let first = version.read_when(|&version| version == 2);
///     assert_eq!(*first, 2);
/// });
/// ```
#[must_use = "the thread leaves the region as soon as the guard is dropped"]
pub struct RegionReadGuard<'a, T: ?Sized> {
    region: &'a Region<T>,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<T: ?Sized + Sync> Sync for RegionReadGuard<'_, T> {}

impl<T: ?Sized> Deref for RegionReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: only readers are inside, and a reader can be made only if `T` is `Sync`.
        unsafe { &*self.region.data.get() }
    }
}

impl<T: ?Sized> Drop for RegionReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.region.raw.entry.tag.release(Access::Shared);
        self.region.raw.leave_unchanged(READ);
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for RegionReadGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for RegionReadGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
