//! A gate that knows which thread holds all of its units.

use super::trace::{Access, Call, Primitive, Tag};
use super::{Gate, Limit, OwnQueue, WaitError};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedUsize};

pub(crate) struct Owned<const ALL: u64 = 1> {
    pub(crate) gate: Gate<OwnQueue<ALL>>,
    /// Entering is recorded here. Whoever leaves erases that.
    pub(crate) tag: Tag,
    /// The holder's thread id, or 0. A thread only compares it with its own id, which no other
    /// thread writes, so it needs no ordering.
    owner: UnorderedUsize,
}

impl<const ALL: u64> Owned<ALL> {
    pub(crate) const fn new(primitive: Primitive) -> Self {
        Self {
            gate: Gate::new(ALL),
            tag: Tag::new(primitive),
            owner: UnorderedUsize::new(0),
        }
    }

    #[inline]
    pub(crate) fn access(units: u64) -> Access {
        if units == ALL {
            Access::Exclusive
        } else {
            Access::Shared
        }
    }

    /// Takes `units` of the `what`, or panics if this thread has them all.
    #[inline]
    #[track_caller]
    pub(crate) fn enter(&self, what: &str, units: u64, limit: &Limit<'_>) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        let call: Call = self.tag.call(Self::access(units), limit);
        let is_taken: bool = match units == ALL {
            true => self.gate.grab_all(),
            false => self.gate.grab(units),
        };
        if !is_taken {
            self.enter_contended(what, units, limit)?;
        }
        call.acquired();
        self.claim_if_all(units);
        Ok(())
    }

    #[cold]
    #[track_caller]
    fn enter_contended(&self, what: &str, units: u64, limit: &Limit<'_>) -> Result<(), WaitError> {
        assert!(
            self.owner.load(Relaxed) != sys::thread_id().get(),
            "this thread is already inside the {what}, and would wait for itself for ever"
        );
        self.gate.acquire_contended(units, 0, limit)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn try_enter(&self, units: u64) -> bool {
        let entered: bool = self.gate.try_acquire(units);
        if entered {
            self.tag.tried(Self::access(units));
            self.claim_if_all(units);
        }
        entered
    }

    /// Comes back in, for a thread that has left to wait.
    pub(crate) fn reenter(&self, units: u64, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.gate.acquire_within(units, 0, limit)?;
        self.claim_if_all(units);
        Ok(())
    }

    #[inline]
    pub(crate) fn leave(&self, units: u64) {
        if units == ALL {
            self.disown();
        }
        self.gate.release(units);
    }

    #[inline]
    pub(crate) fn claim_if_all(&self, units: u64) {
        if units == ALL {
            self.claim();
        }
    }

    /// Records that this thread has been given all the units.
    #[inline]
    pub(crate) fn claim(&self) {
        self.owner.store(sys::thread_id().get(), Relaxed);
    }

    /// Records that this thread is about to release the units or hand them on.
    #[inline]
    pub(crate) fn disown(&self) {
        self.owner.store(0, Relaxed);
    }
}
