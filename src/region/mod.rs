//! Conditional critical regions: say what you wait for, and nobody has to signal.

mod conditional;
mod inside;
mod policy;
mod predicate;
mod raw;
mod read;
mod task;
mod task_guards;
mod wait;

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ops::Deref;

use crate::guarded::{Owned, guarded_data};
use crate::trace::Access;
use crate::wait::{Limit, WaitError, unlimited};
use policy::{OldestThatCan, WRITE, Want};
use predicate::{Data, Predicate, Role, Stage};
use raw::RawRegion;
use wait::PredicateWait;

pub use read::RegionReadGuard;
pub use task_guards::{AsyncRegionGuard, AsyncRegionReadGuard, OwnedRegionGuard};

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
/// A writer that leaves evaluates the waiters' conditions, and wakes the oldest waiter whose condition
/// holds. That waiter evaluates it once more when it is inside. So a condition:
///
/// - runs on any thread, any number of times, and should be quick;
/// - must not change the data, even through a `Cell`, or other waiters may miss the change;
/// - should depend on the region's data alone, since no other change makes anyone evaluate it;
/// - may take only locks that nobody holds while entering this region, waiting in it or leaving it.
///
/// Closures of one type that capture nothing are equal, and one evaluation does for all their waiters.
/// So a crowd with `|jobs| !jobs.is_empty()` costs a writer about as much as one waiter does, while each
/// closure that captures something is evaluated on its own.
///
/// If a condition panics, the panic hook runs in the thread that was evaluating it, and the call that
/// passed it in unwinds. A condition that enters its own region panics if a writer is evaluating it.
///
/// # Order
///
/// Sleeping threads that can go on, with or without a condition, enter in order of arrival, and readers
/// that are next to each other enter together. Running threads may overtake them for about 1 ms, as at a
/// [`Mutex`](crate::Mutex). If a waiter with a condition is woken and does not come within 4 ms, the
/// threads behind it go on.
///
/// That serves every waiter whose condition stays true. One that is woken and finds its condition false
/// again keeps its place. If that goes on for 1 ms, the next writer that leaves its condition true keeps
/// the region for it: for 4 ms at first, and for twice as long each time that it comes too late. So a
/// condition that comes and goes is served too.
///
/// A thread that does not come within its 4 ms shows that the host is busy. For a fraction of a second
/// after that, the region does not wait for each thread in turn: it wakes a few of the oldest whose
/// conditions hold, and whichever gets a CPU first goes in. Meanwhile a woken thread with a condition
/// is overtaken until it has run and lost a race, and a condition that comes and goes must do so for
/// some tens of milliseconds before the region is kept for it. Still nobody starves.
///
/// A writer keeps new readers out only while its condition is true.
///
/// A task that has not lost a race yet may no longer be polled, so it is woken out of turn and holds
/// nobody up. It waits only behind tasks with an equal condition that have lost one.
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
        unlimited(self.enter_when_within(condition, Limit::NONE))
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
        // As in `enter_when_within`.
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
        mut condition: impl FnMut(&T) -> bool + Send,
        limit: impl Into<Limit<'a>>,
    ) -> Result<RegionGuard<'_, T>, WaitError> {
        let guard = self.get_in_when(Role::Writer, &mut condition, limit.into(), Self::guard)?;
        // Left to the end of the call, a destructor that panics would leak the guard.
        drop(condition);
        Ok(guard)
    }

    /// Returns how many threads and tasks are waiting for their conditions or are in the queue to
    /// enter. A thread that is still spinning is not counted yet.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.raw.entry.gate.waiting()
    }

    #[inline]
    #[track_caller]
    fn enter_under(&self, limit: &Limit<'_>) -> Result<RegionGuard<'_, T>, WaitError> {
        self.raw.entry.enter("region", WRITE, limit)?;
        Ok(self.guard())
    }

    /// Gets inside with `condition` true, and returns what `guard` then makes.
    #[inline]
    #[track_caller]
    fn get_in_when<'a, G: Deref<Target = T>>(
        &'a self,
        role: Role,
        condition: &mut (impl FnMut(&T) -> bool + Send),
        mut limit: Limit<'_>,
        guard: impl Fn(&'a Self) -> G,
    ) -> Result<G, WaitError> {
        limit.check_cancelled()?;
        let entry = &self.raw.entry;
        let want = Want::of(role);
        let access = Owned::<OldestThatCan>::access(want);
        let call = entry.tag.call(access, &limit);
        if !entry.grab(want) && !self.spin_to_enter(want, &mut limit) {
            {
                let _waiting = entry.tag.call_for_condition(access, &limit);
                // SAFETY: we are outside.
                unsafe { self.wait(condition, &limit, role, Stage::Outside)? };
            }
            call.acquired();
            return Ok(guard(self));
        }
        call.acquired();
        entry.claim_if_alone(want);
        let inside = guard(self);
        if condition(&inside) {
            return Ok(inside);
        }
        mem::forget(inside);
        let away = entry.tag.away_for_good_on_failure(access, &limit);
        // SAFETY: we are inside, have changed nothing, and have no guard.
        unsafe { self.wait(condition, &limit, role, Stage::Inside)? };
        away.back();
        Ok(guard(self))
    }

    /// Returns whether the thread got in without joining the queue.
    #[cold]
    #[track_caller]
    fn spin_to_enter(&self, want: Want, limit: &mut Limit<'_>) -> bool {
        let entry = &self.raw.entry;
        entry.check_is_outside("region");
        *limit = limit.started();
        entry.gate.entering(want, 0).spin(limit)
    }

    #[inline]
    fn address(&self) -> Data {
        self.data.get().cast_const().cast()
    }

    /// Like [`PredicateWait::block`], but for a condition on the data.
    ///
    /// # Safety
    ///
    /// This thread is at `stage` in `role`, and does not use the data meanwhile. If it is inside, it
    /// has found the condition false.
    #[cold]
    unsafe fn wait<C: FnMut(&T) -> bool + Send>(
        &self,
        condition: &mut C,
        limit: &Limit<'_>,
        role: Role,
        stage: Stage,
    ) -> Result<(), WaitError> {
        // SAFETY: it is called only by a thread inside, when no `&mut T` is in use.
        let holds = |_: Data| condition(unsafe { &*self.data.get() });
        let predicate = Predicate::new(holds, size_of::<C>(), role, stage);
        // SAFETY: the caller is at `stage`, and the predicate outlives the wait. `condition` is
        // `Send`, and another thread can be inside only if the region is shared, for which `T` is
        // `Send`.
        unsafe { PredicateWait::new(&self.raw, self.address(), predicate.as_ref()) }
            .block(&limit.started())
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

    /// Like [`resume_when`](Self::resume_when), but gives up. It is inside again either way, which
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
        let tag = &self.region.raw.entry.tag;
        let _away = tag.away(Access::Exclusive, tag, &limit);
        // SAFETY: we are inside, and the guard is borrowed for as long as the wait lasts.
        unsafe { (self.region).wait(&mut condition, &limit, Role::Writer, Stage::Resuming) }
    }

    /// Leaves without evaluating conditions, which could block, for a guard that changed nothing.
    fn leave_unchanged(self) {
        self.region.raw.entry.tag.release(Access::Exclusive);
        ManuallyDrop::new(self).region.raw.leave_unchanged(WRITE);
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
