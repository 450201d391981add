//! Holding units of a gate. Every guard and permit is a [`Share`] inside.

use std::mem::{self, ManuallyDrop};
use std::ops::Deref;

use crate::trace::{Access, Hold, Tag};
use crate::wait::{Gate, Policy};

/// A lock or a semaphore.
pub(super) trait Gated {
    type Policy: Policy<Want = i64>;

    fn gate(&self) -> &Gate<Self::Policy>;

    fn tag(&self) -> &Tag;

    /// Whether waits end with nothing. Once true it stays so, and the sleepers are dismissed.
    #[inline]
    fn is_closed(&self) -> bool {
        false
    }

    #[inline]
    fn give_back(&self, units: i64) {
        self.gate().release(units);
    }
}

/// A reference to one, or an `Arc`.
pub(super) trait Handle: Deref<Target: Gated> {}

impl<H: Deref<Target: Gated>> Handle for H {}

/// Units that have been taken from the gate of `source`, and go back when this is dropped.
pub(super) struct Share<H: Handle> {
    pub(super) source: H,
    pub(super) units: i64,
    pub(super) hold: Hold,
}

impl<H: Handle> Share<H> {
    /// Turns a writer's share into a reader's, with no moment in which it holds nothing.
    #[inline]
    #[track_caller]
    pub(super) fn downgraded(mut self) -> Self {
        self.hold.end();
        self.hold = self.source.tag().hold(Access::Shared, 1);
        self.source.give_back(mem::replace(&mut self.units, 1) - 1);
        self
    }
}

impl<'a, G: Gated + ?Sized> Share<&'a G> {
    /// The same share, held through a `part` of its source that has the same gate.
    #[inline]
    pub(super) fn through<P: Gated>(self, part: impl FnOnce(&'a G) -> &'a P) -> Share<&'a P> {
        let mut this = ManuallyDrop::new(self);
        Share {
            source: part(this.source),
            units: this.units,
            hold: mem::replace(&mut this.hold, Hold::none()),
        }
    }
}

impl<H: Handle> Drop for Share<H> {
    #[inline]
    fn drop(&mut self) {
        self.hold.end();
        self.source.give_back(self.units);
    }
}
