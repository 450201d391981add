//! Tasks in a region.
//!
//! A task's one waiter goes back and forth between the entry and the line of conditions, and keeps
//! its place in the second. A task is recorded as the region's owner only while its thread runs a
//! condition, because the thread goes on to run other tasks.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::task::Waker;

use super::Region;
use super::question::{Data, Question};
use super::raw::{WAITING, WRITE};
use crate::wait::trace::{Access, Hold, TaskCall};
use crate::wait::{self, OwnQueue, Signal, Units, Wait, Waiter};

/// Waiting from a task. Threads and tasks stand in the same lines.
impl<T: ?Sized> Region<T> {
    /// Returns a future that resolves once the task is the one inside. A task that is inside
    /// already waits for ever.
    #[inline]
    #[track_caller]
    pub fn enter_async(&self) -> impl Future<Output = AsyncRegionGuard<'_, T>> {
        let call: TaskCall = self.raw.entry.tag.task_call(Access::Exclusive, 1);
        wait::future(call, self.entry_units(), |_| self.async_guard())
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
        wait_for(self, condition, Stage::AtEntry)
    }

    #[inline]
    fn entry_units(&self) -> Units<'_, OwnQueue<WRITE>> {
        self.raw.entry.gate.units(WRITE, 0)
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
        wait_for(guard.region, condition, Stage::MustEvaluate)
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    AtEntry,
    /// Inside, and has changed nothing.
    Inside,
    /// Inside, and may have changed the data or is the heir.
    MustEvaluate,
    /// In the line of conditions, or signalled out of it.
    Asleep,
}

struct Conditional<'a, T, F> {
    region: &'a Region<T>,
    question: Question<F>,
    stage: Cell<Stage>,
    /// Its ticket in the line of conditions, or 0 before it has been there.
    ticket: Cell<u64>,
}

#[inline]
#[track_caller]
fn wait_for<T>(
    region: &Region<T>,
    mut condition: impl FnMut(&T) -> bool + Send + 'static,
    stage: Stage,
) -> impl Future<Output = AsyncRegionGuard<'_, T>> {
    // SAFETY: a question is given the address of its region's data, by the one inside. That can be
    // another thread only if `T` is `Send`.
    let holds = move |data: Data| condition(unsafe { &*data.cast::<T>() });
    let wait = Conditional {
        region,
        question: Question::new(holds),
        stage: Cell::new(stage),
        ticket: Cell::new(0),
    };
    let call: TaskCall = region.raw.entry.tag.task_call(Access::Signal, 1);
    wait::future(call, wait, |wait| {
        let guard: AsyncRegionGuard<'_, T> = wait.region.async_guard();
        // If the condition's destructor panics, unwinding drops the guard.
        drop(wait);
        guard
    })
}

impl<T, F: FnMut(Data) -> bool> Conditional<'_, T, F> {
    /// Records that the task is inside, and returns whether its condition holds.
    #[inline]
    fn holds(&self, stage: Stage) -> bool {
        self.stage.set(stage);
        self.question.resume_panic();
        self.region.raw.entry.claim();
        // SAFETY: we are inside with no guard, and the waiter is in no queue.
        let holds: bool = unsafe { self.question.is_settled(self.region.address()) };
        self.region.raw.entry.disown();
        self.question.resume_panic();
        holds
    }

    /// Goes on from the line of conditions, and returns whether the wait is over.
    fn wake_up(&self, waiter: &Waiter, signal: Signal) -> bool {
        self.ticket.set(waiter.change_queue(0));
        if signal == Signal::Granted {
            return self.holds(Stage::MustEvaluate);
        }
        self.stage.set(Stage::AtEntry);
        self.question.resume_panic();
        self.region.entry_units().try_now(None) && self.holds(Stage::Inside)
    }

    fn leave(&self, stage: Stage) {
        let (region, must_evaluate) = (self.region, stage == Stage::MustEvaluate);
        // SAFETY: we are inside with no guard.
        unsafe { (region.raw).leave_evaluating_if(must_evaluate, WRITE, region.address()) };
    }
}

impl<T, F: FnMut(Data) -> bool> Wait for Conditional<'_, T, F> {
    fn waiter(&self) -> Waiter {
        self.question.waiter(WRITE)
    }

    #[inline]
    fn try_now(&self, waiter: Option<&Waiter>) -> bool {
        match self.stage.get() {
            Stage::AtEntry => {
                self.region.entry_units().try_now(waiter) && self.holds(Stage::Inside)
            }
            Stage::Asleep => (waiter.zip(waiter.and_then(Waiter::signal)))
                .is_some_and(|(waiter, signal)| self.wake_up(waiter, signal)),
            inside => self.holds(inside),
        }
    }

    unsafe fn join(&self, waiter: &Waiter, waker: &mut Option<Waker>) -> bool {
        loop {
            let stage: Stage = self.stage.get();
            if stage == Stage::AtEntry {
                // SAFETY: the caller's contract.
                if !unsafe { self.region.entry_units().join(waiter, waker) } {
                    return false;
                }
                if self.holds(Stage::Inside) {
                    return true;
                }
                continue;
            }
            let mut waiters = self.region.raw.waiters.lock();
            if stage != Stage::Asleep {
                // Only a wake-up from this line gives it a ticket, and its condition is false again.
                waiter.has_lost_a_race.set(self.ticket.get() != 0);
                waiter.change_queue(self.ticket.get());
                // SAFETY: the caller's contract.
                unsafe { waiters.push(WAITING, waiter, 0) };
                waiters.swap_waker(waiter, waker);
                drop(waiters);
                self.stage.set(Stage::Asleep);
                self.leave(stage);
                return false;
            }
            let Some(signal) = waiter.signal() else {
                waiters.swap_waker(waiter, waker);
                return false;
            };
            drop(waiters);
            if self.wake_up(waiter, signal) {
                return true;
            }
        }
    }

    fn give_up(&self, waiter: Option<&Waiter>) {
        match (self.stage.get(), waiter) {
            (Stage::AtEntry, _) => self.region.entry_units().give_up(waiter),
            (Stage::Asleep, Some(waiter)) => {
                self.region.raw.waiters.lock().remove(waiter);
                if waiter.signal() == Some(Signal::Granted) {
                    self.leave(Stage::MustEvaluate);
                }
            }
            (Stage::Asleep, None) => unreachable!("only a waiter can be asleep"),
            (inside, _) => self.leave(inside),
        }
    }
}
