//! A stay in a region that belongs to no thread: what every guard of a task is made of.

use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr;

use super::Region;
use super::policy::{OldestThatCan, READ, Want};
use super::predicate::Role;
use crate::guarded::Owned;
use crate::trace::{Access, Hold};
use crate::wait::{self, QueueEntry, Wait, forward_wait};

/// Leaves the region when it is dropped. `R` is `&Region<T>` or `Arc<Region<T>>`.
pub(super) struct Inside<R: Deref<Target = Region<T>>, T: ?Sized, const WRITES: bool> {
    region: R,
    hold: Hold,
}

pub(super) type Writing<R, T> = Inside<R, T, true>;
pub(super) type Reading<R, T> = Inside<R, T, false>;

impl<R: Deref<Target = Region<T>>, T: ?Sized, const WRITES: bool> Inside<R, T, WRITES> {
    pub(super) const ROLE: Role = if WRITES { Role::Writer } else { Role::Reader };
    const WANT: Want = Want::of(Self::ROLE);

    #[inline]
    fn access() -> Access {
        Owned::<OldestThatCan>::access(Self::WANT)
    }

    /// # Safety
    ///
    /// The caller has entered in this role, and nothing else will leave for it.
    #[inline]
    #[track_caller]
    pub(super) unsafe fn new(region: R) -> Self {
        let hold = region.raw.entry.tag.hold(Self::access(), 1);
        Self { region, hold }
    }

    /// Waits to get inside, and resolves to what `guard` makes of that.
    #[inline]
    #[track_caller]
    pub(super) fn enter<G>(region: R, guard: impl FnOnce(Self) -> G) -> impl Future<Output = G> {
        let call = region.raw.entry.tag.task_call(Self::access(), 1);
        wait::future(call, PlainWait::<R, WRITES>(region), |PlainWait(region)| {
            // SAFETY: the wait is over.
            guard(unsafe { Self::new(region) })
        })
    }

    #[inline]
    pub(super) fn data(&self) -> *mut T {
        self.region.data.get()
    }

    /// Stays inside. It is then for the caller to leave.
    #[inline]
    pub(super) fn into_region(self) -> R {
        let mut this = ManuallyDrop::new(self);
        this.hold.end();
        // SAFETY: `this` is not used or dropped afterwards.
        unsafe { ptr::read(&this.region) }
    }
}

impl<R: Deref<Target = Region<T>>, T: ?Sized, const WRITES: bool> Drop for Inside<R, T, WRITES> {
    #[inline]
    fn drop(&mut self) {
        self.hold.end();
        if WRITES {
            // SAFETY: we are inside, and our borrows of the data are over.
            unsafe { self.region.raw.leave(self.region.address()) };
        } else {
            self.region.raw.leave_unchanged(READ);
        }
    }
}

/// A wait to enter with no condition.
struct PlainWait<R, const WRITES: bool>(R);

impl<R: Deref<Target = Region<T>>, T: ?Sized, const WRITES: bool> Wait for PlainWait<R, WRITES> {
    forward_wait!(QueueEntry<Want>, |this| {
        (this.0.raw.entry.gate).entering(Inside::<R, T, WRITES>::WANT, 0)
    });
}
