//! A task's wait for a condition, in either role and with any kind of guard.

use std::ops::Deref;

use super::Region;
use super::inside::{Inside, Writing};
use super::question::{Data, Question, Stage};
use super::rule::Want;
use super::wait::Asking;
use crate::trace::Access;
use crate::wait::{self, Turn, Wait, forward_wait};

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

/// Is `enter_when` for a writer that is inside, and stays if the condition holds.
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
    // SAFETY: a question is given the address of its region's data, by one who is inside. That can
    // be another thread only if `T` is `Send`.
    let holds = move |data: Data| condition(unsafe { &*data.cast::<T>() });
    let question = Question::new(holds, size, Inside::<R, T, WRITES>::ROLE, stage);
    let call = region.raw.entry.tag.task_call(Access::Signal, 1);
    wait::future(call, Conditional { region, question }, |wait| {
        // SAFETY: the wait is over. If the condition or its destructor panics, unwinding leaves.
        let inside = unsafe { Inside::new(wait.region.clone()) };
        wait.question.header.resume_panic();
        drop(wait);
        guard(inside)
    })
}

/// It owns its question, which therefore stays valid if the future is forgotten.
struct Conditional<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> {
    region: R,
    question: Question<F>,
}

impl<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> Conditional<R, T, F> {
    #[inline]
    fn asking(&self) -> Asking<'_> {
        let region: &Region<T> = &self.region;
        // SAFETY: `wait_for` made the question for this region, and it is borrowed.
        unsafe { Asking::new(&region.raw, region.address(), self.question.asked()) }
    }
}

impl<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> Wait for Conditional<R, T, F> {
    forward_wait!(Turn<Want>, |this| this.asking());
}

impl<R: Deref<Target = Region<T>>, T, F: FnMut(Data) -> bool> Drop for Conditional<R, T, F> {
    #[inline]
    fn drop(&mut self) {
        self.asking().end();
    }
}
