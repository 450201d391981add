//! A task's wait for a condition, in either role and with any kind of guard.

use std::ops::Deref;

use super::Region;
use super::inside::{Inside, Writing};
use super::policy::Want;
use super::predicate::{Data, Predicate, Stage};
use super::wait::PredicateWait;
use crate::trace::Access;
use crate::wait::{self, QueueEntry, Wait, forward_wait};

/// Waits to be inside with `condition` true, and resolves to what `guard` makes of that.
#[inline]
#[track_caller]
pub(super) fn enter_when<R: Deref<Target = Region<T>> + Clone, T, G, const WRITES: bool>(
    region: R,
    condition: impl FnMut(&T) -> bool + Send + 'static,
    guard: impl FnOnce(Inside<R, T, WRITES>) -> G,
) -> impl Future<Output = G> {
    wait_for(region, condition, Stage::Outside, guard)
}

/// Like `enter_when`, but for a writer that is inside, and stays if the condition holds.
#[inline]
#[track_caller]
pub(super) fn resume_when<R: Deref<Target = Region<T>> + Clone, T, G>(
    inside: Writing<R, T>,
    condition: impl FnMut(&T) -> bool + Send + 'static,
    guard: impl FnOnce(Writing<R, T>) -> G,
) -> impl Future<Output = G> {
    wait_for(inside.into_region(), condition, Stage::Resuming, guard)
}

/// The task is at `stage`, with no guard. It is a reader only if `T` is `Sync`.
#[inline]
#[track_caller]
fn wait_for<R: Deref<Target = Region<T>> + Clone, T, G, const WRITES: bool>(
    region: R,
    mut condition: impl FnMut(&T) -> bool + Send + 'static,
    stage: Stage,
    guard: impl FnOnce(Inside<R, T, WRITES>) -> G,
) -> impl Future<Output = G> {
    let size = size_of_val(&condition);
    // SAFETY: a predicate is given the address of its region's data, by one who is inside. That can
    // be another thread only if `T` is `Send`.
    let holds = move |data: Data| condition(unsafe { &*data.cast::<T>() });
    let predicate = Predicate::new(holds, size, Inside::<R, T, WRITES>::ROLE, stage);
    let call = region.raw.entry.tag.task_call(Access::Signal, 1);
    wait::future(call, Conditional { region, predicate }, |wait| {
        // SAFETY: the wait is over. If the condition or its destructor panics, unwinding leaves.
        let inside = unsafe { Inside::new(wait.region.clone()) };
        wait.predicate.header.resume_panic();
        drop(wait);
        guard(inside)
    })
}

/// It owns its predicate, which therefore stays valid if the future is forgotten.
struct Conditional<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> {
    region: R,
    predicate: Predicate<F>,
}

impl<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> Conditional<R, T, F> {
    #[inline]
    fn wait(&self) -> PredicateWait<'_> {
        let region = &self.region;
        // SAFETY: `wait_for` made the predicate for this region, and the result borrows it.
        unsafe { PredicateWait::new(&region.raw, region.address(), self.predicate.as_ref()) }
    }
}

impl<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> Wait for Conditional<R, T, F> {
    forward_wait!(QueueEntry<Want>, |this| this.wait());
}

impl<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> Drop for Conditional<R, T, F> {
    #[inline]
    fn drop(&mut self) {
        self.wait().end();
    }
}
