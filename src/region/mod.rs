//! Conditional critical regions: say what you wait for, and nobody has to signal.

mod question;
mod raw;
mod read;
mod task;

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use crate::wait::trace::{Access, Away, Tag};
use crate::wait::{Limit, Owned, WaitError, guarded_data, unlimited};
use question::Data;
use raw::{Inside, RawRegion, WRITE};

pub use read::RegionReadGuard;
pub use task::AsyncRegionGuard;

/// Data that one thread or task at a time may change, and that any of them can wait for to meet a
/// condition: the `region v when B do S` of Hoare and Brinch Hansen.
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
/// A writer that leaves evaluates the waiters' conditions, and wakes all whose conditions hold. Each
/// evaluates its condition once more when it is inside. So a condition:
///
/// - runs on any thread, any number of times, and should be quick;
/// - must not change the data, even through a `Cell`, or other waiters may miss the change;
/// - should depend on the region's data alone, since no other change makes anyone evaluate it;
/// - may take only locks that nobody holds while entering this region, waiting in it or leaving it.
///
/// If a condition panics, the panic hook runs in the thread that was evaluating it, and the call that
/// passed it in unwinds. A condition that enters its own region panics if a writer is evaluating it.
///
/// # Order
///
/// Entry is in order of arrival as at a [`Mutex`](crate::Mutex), where running threads may overtake
/// for a while. Waiters whose conditions hold are all woken, and compete to enter. One that then
/// finds its condition false keeps its place. Once the oldest has been losing for about 1 ms, it is
/// handed the region by the next writer that leaves its condition true. A condition that is true
/// only for moments can be missed.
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
    #[track_caller]
    pub fn try_enter(&self) -> Option<RegionGuard<'_, T>> {
        self.raw.entry.try_enter(WRITE).then(|| self.guard())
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
    #[track_caller]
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
        let limit: Limit<'_> = self.enter_for_condition(WRITE, limit.into())?;
        self.guard().keep_when(condition, &limit)
    }

    /// Returns how many threads and tasks are waiting for their conditions or are in line to enter.
    /// A thread that is still spinning is not counted yet.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.raw.waiting()
    }

    #[inline]
    #[track_caller]
    fn enter_under(&self, limit: &Limit<'_>) -> Result<RegionGuard<'_, T>, WaitError> {
        self.raw.entry.enter("region", WRITE, limit)?;
        Ok(self.guard())
    }

    /// Takes `units` of the entry, and returns the limit that is left for the condition.
    #[inline]
    #[track_caller]
    fn enter_for_condition<'a>(
        &self,
        units: u64,
        limit: Limit<'a>,
    ) -> Result<Limit<'a>, WaitError> {
        limit.check_cancelled()?;
        if self.raw.entry.try_enter(units) {
            return Ok(limit);
        }
        let limit: Limit<'a> = limit.started();
        self.raw.entry.enter("region", units, &limit)?;
        Ok(limit)
    }

    #[inline]
    fn address(&self) -> Data {
        self.data.get().cast_const().cast()
    }

    /// Is [`RawRegion::wait`] for a condition on the data.
    ///
    /// # Safety
    ///
    /// This thread is inside as `inside` says, and does not use the data meanwhile.
    #[cold]
    #[track_caller]
    unsafe fn wait(
        &self,
        condition: &mut (dyn FnMut(&T) -> bool + Send),
        limit: &Limit<'_>,
        inside: Inside,
    ) -> Result<(), WaitError> {
        // SAFETY: it is called only by a thread inside, when no `&mut T` is in use.
        let mut holds = |_: Data| condition(unsafe { &*self.data.get() });
        let tag: &Tag = &self.raw.entry.tag;
        let away: Away = match inside {
            Inside::Entering(units) => {
                tag.away_for_good_on_failure(Owned::<WRITE>::access(units), limit)
            }
            Inside::Resuming => tag.away(Access::Exclusive, tag, limit),
        };
        // SAFETY: the caller's contract. `condition` is `Send`, and another thread can be inside
        // only if the region is shared, for which `T` is `Send`.
        unsafe { self.raw.wait(self.address(), &mut holds, limit, inside)? };
        away.back();
        Ok(())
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
    #[track_caller]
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
    #[track_caller]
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
        // SAFETY: we are inside, and the guard is borrowed for as long as the wait lasts.
        unsafe { self.region.wait(&mut condition, &limit, Inside::Resuming) }
    }

    /// Keeps a guard that has changed nothing if `condition` holds or comes to hold.
    #[inline]
    #[track_caller]
    fn keep_when(
        mut self,
        mut condition: impl FnMut(&T) -> bool + Send,
        limit: &Limit<'_>,
    ) -> Result<Self, WaitError> {
        if !condition(&self) {
            let region: &Region<T> = ManuallyDrop::new(self).region;
            // SAFETY: we are inside, and have no guard.
            unsafe { region.wait(&mut condition, limit, Inside::Entering(WRITE))? };
            self = region.guard();
        }
        // Left to the end of the call, a destructor that panics would leak the guard.
        drop(condition);
        Ok(self)
    }

    /// Leaves without evaluating conditions, which could block, for a guard that changed nothing.
    fn leave_unchanged(self) {
        self.region.raw.entry.tag.release(Access::Exclusive);
        ManuallyDrop::new(self).region.raw.entry.leave(WRITE);
    }
}

impl<T: ?Sized> Drop for RegionGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.region.raw.entry.tag.release(Access::Exclusive);
        // SAFETY: we are inside, and our borrows of the data are over.
        unsafe { self.region.raw.leave(self.region.address()) };
    }
}

guarded_data!(Region, RegionGuard, region);
