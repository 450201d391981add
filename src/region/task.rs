//! Tasks in a region.

use std::sync::Arc;

use super::conditional::enter_when;
use super::inside::Inside;
use super::policy::WRITE;
use super::{AsyncRegionGuard, AsyncRegionReadGuard, OwnedRegionGuard, Region};

/// Waiting from a task. Threads and tasks wait in the same queue.
impl<T: ?Sized> Region<T> {
    /// Returns a future that resolves once the task is the one inside. A task that is inside
    /// already waits for ever.
    #[inline]
    #[track_caller]
    pub fn enter_async(&self) -> impl Future<Output = AsyncRegionGuard<'_, T>> {
        Inside::enter(self, AsyncRegionGuard::new)
    }

    /// Returns a future that resolves once the task is the one inside and `condition` holds.
    ///
    /// The condition must be `'static`, because other threads go on evaluating it if the future is
    /// forgotten. If it panics, the future does so when it is next polled.
    ///
    /// ```compile_fail,E0373
    /// let (region, goal) = (proberen::Region::new(0), 1);
    /// let _ = region.enter_when_async(|n| *n == goal);
    /// ```
    #[inline]
    #[track_caller]
    pub fn enter_when_async(
        &self,
        condition: impl FnMut(&T) -> bool + Send + 'static,
    ) -> impl Future<Output = AsyncRegionGuard<'_, T>>
    where
        T: Sized,
    {
        enter_when(self, condition, AsyncRegionGuard::new)
    }
}

/// Reading from a task. As with threads, one that reads again while it is reading can deadlock.
///
/// ```compile_fail,E0599
/// let _ = proberen::Region::new(std::cell::Cell::new(0)).read_async();
/// ```
impl<T: ?Sized + Sync> Region<T> {
    /// Returns a future that resolves once no writer is inside.
    #[inline]
    #[track_caller]
    pub fn read_async(&self) -> impl Future<Output = AsyncRegionReadGuard<'_, T>> {
        Inside::enter(self, AsyncRegionReadGuard::new)
    }

    /// Returns a future that resolves once no writer is inside and `condition` holds. The condition
    /// is as for [`enter_when_async`](Self::enter_when_async).
    #[inline]
    #[track_caller]
    pub fn read_when_async(
        &self,
        condition: impl FnMut(&T) -> bool + Send + 'static,
    ) -> impl Future<Output = AsyncRegionReadGuard<'_, T>>
    where
        T: Sized,
    {
        enter_when(self, condition, AsyncRegionReadGuard::new)
    }
}

/// Guards that keep the region alive. They and their futures borrow nothing, so they can be spawned.
impl<T: ?Sized> Region<T> {
    /// Like [`enter_async`](Self::enter_async), but for an owned guard.
    #[inline]
    #[track_caller]
    pub fn enter_owned_async(
        self: &Arc<Self>,
    ) -> impl Future<Output = OwnedRegionGuard<T>> + use<T> {
        Inside::enter(Arc::clone(self), OwnedRegionGuard::new)
    }

    /// Like [`enter_when_async`](Self::enter_when_async), but for an owned guard.
    #[inline]
    #[track_caller]
    pub fn enter_when_owned_async<C: FnMut(&T) -> bool + Send + 'static>(
        self: &Arc<Self>,
        condition: C,
    ) -> impl Future<Output = OwnedRegionGuard<T>> + use<T, C>
    where
        T: Sized,
    {
        enter_when(Arc::clone(self), condition, OwnedRegionGuard::new)
    }

    /// Enters if that needs no waiting. The guard belongs to no thread, so one that enters again
    /// while it has the guard waits, and does not panic.
    #[inline]
    #[track_caller]
    pub fn try_enter_owned(self: &Arc<Self>) -> Option<OwnedRegionGuard<T>> {
        if !self.raw.entry.gate.try_acquire(WRITE) {
            return None;
        }
        // SAFETY: we have just entered as a writer.
        let inside = unsafe { Inside::new(Arc::clone(self)) };
        Some(OwnedRegionGuard::new(inside))
    }
}
