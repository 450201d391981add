//! Conditional critical regions: say what you wait for, and nobody has to signal.

mod raw;

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use crate::wait::{Limit, WaitError, guarded_data, unlimited};
use raw::{Inside, RawRegion};

/// Data that one thread at a time may use, and that a thread can wait for to meet a condition:
/// the `region v when B do S` of Hoare and Brinch Hansen.
///
/// ```
/// use proberen::Region;
/// use std::collections::VecDeque;
///
/// let buffer = Region::new(VecDeque::new());
/// std::thread::scope(|s| {
///     s.spawn(|| (0..100).for_each(|n| buffer.enter_when(|b| b.len() < 8).push_back(n)));
///     for n in 0..100 {
///         assert_eq!(buffer.enter_when(|b| !b.is_empty()).pop_front(), Some(n));
///     }
/// });
/// ```
///
/// # Conditions
///
/// Whoever leaves evaluates the waiters' conditions, oldest first, and wakes the first whose
/// condition holds, unless one is on its way in already. That waiter evaluates its condition once
/// more when it is inside. So a condition:
///
/// - runs on any thread, any number of times, and should be quick;
/// - must not change the data, even through a `Cell`, or other waiters may miss the change;
/// - should depend on the region's data alone, since no other change makes anyone evaluate it;
/// - may take only locks that nobody holds while entering this region, waiting in it or leaving it.
///
/// A condition that panics does so in the thread that passed it in. One that enters its own
/// region panics.
///
/// # Order
///
/// Threads that can go on are served in order of arrival, as at a [`Mutex`](crate::Mutex): running
/// threads may overtake the first in line for about 1 ms at most. If they have made its condition
/// false meanwhile, it keeps its place, and is handed the region when a thread next leaves with
/// the condition true and no other waiter on its way in. A condition that is true only for moments
/// can be missed.
///
/// A panic inside releases the region and does not poison it.
///
/// # Sharing
///
/// The region can be shared only if the data can be sent, and a guard only if the data can be
/// shared:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::Region::new(std::rc::Rc::new(0)));
/// ```
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::Region::new(std::cell::Cell::new(0)).enter());
/// ```
///
/// A condition must be able to go to another thread:
///
/// ```compile_fail,E0277
/// let goal = std::rc::Rc::new(0);
/// drop(proberen::Region::new(0).enter_when(|n| *n == *goal));
/// ```
#[doc(alias = "CCR", alias = "ConditionalCriticalRegion")]
pub struct Region<T: ?Sized> {
    raw: RawRegion,
    data: UnsafeCell<T>,
}

impl<T> Region<T> {
    /// Makes a region with nobody inside.
    pub const fn new(value: T) -> Self {
        Self {
            raw: RawRegion::new(),
            data: UnsafeCell::new(value),
        }
    }
}

impl<T: ?Sized> Region<T> {
    /// Waits until this thread is the one inside.
    ///
    /// # Panics
    ///
    /// If this thread is already inside.
    #[inline]
    #[track_caller]
    pub fn enter(&self) -> RegionGuard<'_, T> {
        unlimited(self.enter_under(&Limit::NONE))
    }

    /// Enters if that needs no waiting. Returns `None` also if this thread is already inside.
    #[inline]
    pub fn try_enter(&self) -> Option<RegionGuard<'_, T>> {
        self.raw.entry.try_enter().then(|| self.guard())
    }

    /// Waits until this thread is the one inside, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    ///
    /// # Panics
    ///
    /// If this thread is already inside.
    #[inline]
    #[track_caller]
    pub fn enter_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RegionGuard<'_, T>, WaitError> {
        self.enter_under(&limit.into())
    }

    /// Waits until this thread is the one inside and `condition` holds.
    ///
    /// # Panics
    ///
    /// If this thread is already inside, or the condition panics.
    #[inline]
    #[track_caller]
    #[doc(alias = "when", alias = "LockWhen")]
    pub fn enter_when(&self, condition: impl FnMut(&T) -> bool + Send) -> RegionGuard<'_, T> {
        unlimited(self.enter().keep_when(condition, &Limit::NONE))
    }

    /// Enters if that needs no waiting and `condition` holds.
    #[inline]
    pub fn try_enter_when(
        &self,
        mut condition: impl FnMut(&T) -> bool + Send,
    ) -> Option<RegionGuard<'_, T>> {
        let guard = self.try_enter()?;
        if !condition(&guard) {
            guard.leave_unchanged();
            return None;
        }
        // As in `keep_when`.
        drop(condition);
        Some(guard)
    }

    /// Waits until this thread is the one inside and `condition` holds, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    ///
    /// # Panics
    ///
    /// If this thread is already inside, or the condition panics.
    #[inline]
    #[track_caller]
    pub fn enter_when_within<'a>(
        &self,
        condition: impl FnMut(&T) -> bool + Send,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RegionGuard<'_, T>, WaitError> {
        let mut limit = limit.into();
        limit.check_cancelled()?;
        let guard = match self.try_enter() {
            Some(guard) => guard,
            None => {
                // The waits to enter and for the condition share one deadline.
                limit = limit.started();
                self.enter_under(&limit)?
            }
        };
        guard.keep_when(condition, &limit)
    }

    /// Returns how many threads are waiting for their conditions or are in line to enter. One that
    /// is still spinning is not counted yet.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.raw.waiting()
    }

    #[inline]
    #[track_caller]
    fn enter_under(&self, limit: &Limit<'_>) -> Result<RegionGuard<'_, T>, WaitError> {
        self.raw.entry.enter("region", limit)?;
        Ok(self.guard())
    }

    /// The guard of a thread that has just entered.
    #[inline]
    fn guard(&self) -> RegionGuard<'_, T> {
        RegionGuard {
            region: self,
            not_send: PhantomData,
        }
    }
}

/// Access to the data of a [`Region`], which the thread leaves when this is dropped.
///
/// ```
/// // Two threads meet: each announces itself, then waits for the other.
/// let arrived = proberen::Region::new(0);
/// std::thread::scope(|s| {
///     for _ in 0..2 {
///         s.spawn(|| {
///             let mut count = arrived.enter();
///             *count += 1;
///             count.resume_when(|&count| count == 2);
///         });
///     }
/// });
/// ```
#[must_use = "the thread leaves the region as soon as the guard is dropped"]
pub struct RegionGuard<'a, T: ?Sized> {
    region: &'a Region<T>,
    not_send: PhantomData<*const ()>,
}

impl<T: ?Sized> RegionGuard<'_, T> {
    /// Unless `condition` holds, leaves the region until it does. The thread is inside when this
    /// returns or unwinds.
    ///
    /// # Panics
    ///
    /// If the condition panics.
    #[inline]
    #[doc(alias = "await")]
    pub fn resume_when(&mut self, condition: impl FnMut(&T) -> bool + Send) {
        unlimited(self.resume_when_within(condition, Limit::NONE));
    }

    /// Is [`resume_when`](Self::resume_when), but gives up. It is inside again either way, which
    /// can take longer than the limit.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    ///
    /// # Panics
    ///
    /// If the condition panics.
    #[inline]
    pub fn resume_when_within<'a>(
        &mut self,
        mut condition: impl FnMut(&T) -> bool + Send,
        limit: impl Into<Limit<'a>>,
    ) -> Result<(), WaitError> {
        let limit = limit.into();
        limit.check_cancelled()?;
        if condition(self) {
            return Ok(());
        }
        self.wait(&mut condition, &limit, Inside::Resuming)
    }

    /// Keeps a guard that has changed nothing if `condition` holds or comes to hold.
    #[inline]
    fn keep_when(
        mut self,
        mut condition: impl FnMut(&T) -> bool + Send,
        limit: &Limit<'_>,
    ) -> Result<Self, WaitError> {
        if !condition(&self)
            && let Err(error) = self.wait(&mut condition, limit, Inside::Entering)
        {
            // The wait has left the region for us.
            let _ = ManuallyDrop::new(self);
            return Err(error);
        }
        // Left to the end of the call, a destructor that panics would leak the guard.
        drop(condition);
        Ok(self)
    }

    /// Leaves without evaluating conditions, which could block, for a guard that changed nothing.
    fn leave_unchanged(self) {
        ManuallyDrop::new(self).region.raw.release();
    }

    #[cold]
    fn wait(
        &mut self,
        condition: &mut (dyn FnMut(&T) -> bool + Send),
        limit: &Limit<'_>,
        inside: Inside,
    ) -> Result<(), WaitError> {
        let data = &self.region.data;
        // SAFETY: `RawRegion::wait` has this called only by the thread inside, when that has no
        // `&mut T` in use.
        let mut holds = || condition(unsafe { &*data.get() });
        // SAFETY: we are inside. `condition` is `Send`, and another thread can be inside only if
        // the region is shared, for which `T` is `Send`.
        unsafe { self.region.raw.wait(&mut holds, limit, inside) }
    }
}

impl<T: ?Sized> Drop for RegionGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.region.raw.leave();
    }
}

guarded_data!(Region, RegionGuard, region);
