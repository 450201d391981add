//! Tasks in a region.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::task::Waker;

use super::Region;
use super::question::{Data, Question, Stage};
use super::raw::RegionWaiter;
use super::rule::{Role, WRITE, Want};
use super::wait::Asking;
use crate::trace::{Access, Hold, TaskCall};
use crate::wait::{self, Next, Turn, Wait};

/// Waiting from a task. Threads and tasks stand in the same lines.
impl<T: ?Sized> Region<T> {
    /// Returns a future that resolves once the task is the one inside. A task that is inside
    /// already waits for ever.
    #[inline]
    #[track_caller]
    pub fn enter_async(&self) -> impl Future<Output = AsyncRegionGuard<'_, T>> {
        let call: TaskCall = self.raw.entry.tag.task_call(Access::Exclusive, 1);
        wait::future(call, self.raw.entry.gate.entering(WRITE, 0), |_| {
            self.async_guard()
        })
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
        wait_for(self, condition, Stage::Outside)
    }

    #[inline]
    fn async_guard(&self) -> AsyncRegionGuard<'_, T> {
        AsyncRegionGuard {
            region: self,
            hold: self.raw.entry.tag.hold(Access::Exclusive, 1),
            data: PhantomData,
        }
    }
}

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
pub struct AsyncRegionGuard<'a, T: ?Sized> {
    region: &'a Region<T>,
    hold: Hold,
    data: PhantomData<&'a mut T>,
}

impl<'a, T> AsyncRegionGuard<'a, T> {
    /// Returns a future that leaves the region unless `condition` holds, and resolves to the guard
    /// once it does. The task stays inside until the future is polled or dropped.
    #[inline]
    #[track_caller]
    pub fn resume_when(
        self,
        condition: impl FnMut(&T) -> bool + Send + 'static,
    ) -> impl Future<Output = Self> {
        let mut guard: ManuallyDrop<Self> = ManuallyDrop::new(self);
        guard.hold.end();
        wait_for(guard.region, condition, Stage::Resuming)
    }
}

impl<T: ?Sized> Deref for AsyncRegionGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard's task is the only one inside.
        unsafe { &*self.region.data.get() }
    }
}

impl<T: ?Sized> DerefMut for AsyncRegionGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above, and the guard is borrowed exclusively.
        unsafe { &mut *self.region.data.get() }
    }
}

impl<T: ?Sized> Drop for AsyncRegionGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.hold.end();
        // SAFETY: we are inside, and our borrows of the data are over.
        unsafe { self.region.raw.leave(self.region.address()) };
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for AsyncRegionGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for AsyncRegionGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

/// A task's wait for a condition, which owns its question.
struct Conditional<'a, T, F: FnMut(Data) -> bool> {
    region: &'a Region<T>,
    question: Question<F>,
}

/// The task is at `stage`, with no guard.
#[inline]
#[track_caller]
fn wait_for<T>(
    region: &Region<T>,
    mut condition: impl FnMut(&T) -> bool + Send + 'static,
    stage: Stage,
) -> impl Future<Output = AsyncRegionGuard<'_, T>> {
    let size: usize = size_of_val(&condition);
    // SAFETY: a question is given the address of its region's data, by the one inside. That can be
    // another thread only if `T` is `Send`.
    let holds = move |data: Data| condition(unsafe { &*data.cast::<T>() });
    let question = Question::new(holds, size, Role::Writer, stage);
    let call: TaskCall = region.raw.entry.tag.task_call(Access::Signal, 1);
    wait::future(call, Conditional { region, question }, |wait| {
        // If the condition or its destructor panics, unwinding drops the guard.
        let guard: AsyncRegionGuard<'_, T> = wait.region.async_guard();
        wait.question.header.resume_panic();
        drop(wait);
        guard
    })
}

impl<T, F: FnMut(Data) -> bool> Conditional<'_, T, F> {
    #[inline]
    fn asking(&self) -> Asking<'_> {
        // SAFETY: `wait_for` made the question for this region, and it is borrowed.
        unsafe {
            Asking::new(
                &self.region.raw,
                self.region.address(),
                self.question.asked(),
            )
        }
    }
}

impl<T, F: FnMut(Data) -> bool> Wait for Conditional<'_, T, F> {
    type Data = Turn<Want>;

    fn waiter(&self) -> RegionWaiter {
        self.asking().waiter()
    }

    #[inline]
    fn try_now(&self, waiter: Option<&RegionWaiter>) -> bool {
        self.asking().try_now(waiter)
    }

    unsafe fn join(&self, waiter: &RegionWaiter, waker: &mut Option<Waker>) -> Next {
        // SAFETY: the caller's contract.
        unsafe { self.asking().join(waiter, waker) }
    }

    fn give_up(&self, waiter: Option<&RegionWaiter>) {
        self.asking().give_up(waiter);
    }
}

impl<T, F: FnMut(Data) -> bool> Drop for Conditional<'_, T, F> {
    #[inline]
    fn drop(&mut self) {
        self.asking().end();
    }
}
