//! A gate that knows which thread is inside alone.

use super::{Gate, Limit, Rule, WaitError};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedUsize};
use crate::trace::{Access, Call, Primitive, Tag};

pub(crate) struct Owned<R> {
    pub(crate) gate: Gate<R>,
    /// Entering is recorded here. Whoever leaves erases that.
    pub(crate) tag: Tag,
    /// The holder's thread id, or 0. A thread only compares it with its own id, which no other
    /// thread writes, so it needs no ordering.
    owner: UnorderedUsize,
}

impl<R: Rule> Owned<R> {
    pub(crate) const fn new(primitive: Primitive) -> Self {
        Self {
            gate: Gate::new(R::IDLE),
            tag: Tag::new(primitive),
            owner: UnorderedUsize::new(0),
        }
    }

    #[inline]
    fn is_alone(want: R::Want) -> bool {
        R::cost(want) == R::IDLE
    }

    #[inline]
    pub(crate) fn access(want: R::Want) -> Access {
        match Self::is_alone(want) {
            true => Access::Exclusive,
            false => Access::Shared,
        }
    }

    /// Enters the `what`, or panics if this thread is inside alone.
    #[inline]
    #[track_caller]
    pub(crate) fn enter(
        &self,
        what: &str,
        want: R::Want,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        let call: Call = self.tag.call(Self::access(want), limit);
        if !self.grab(want) {
            self.check_is_outside(what);
            self.gate.entering(want, 0).spin_and_wait(limit)?;
        }
        call.acquired();
        self.claim_if_alone(want);
        Ok(())
    }

    #[inline]
    pub(crate) fn grab(&self, want: R::Want) -> bool {
        match Self::is_alone(want) {
            true => self.gate.grab_idle(want),
            false => self.gate.try_acquire(want),
        }
    }

    #[cold]
    #[track_caller]
    pub(crate) fn check_is_outside(&self, what: &str) {
        assert!(
            self.owner.load(Relaxed) != sys::thread_id().get(),
            "this thread is already inside the {what}, and would wait for itself for ever"
        );
    }

    #[inline]
    #[track_caller]
    pub(crate) fn try_enter(&self, want: R::Want) -> bool {
        let has_entered: bool = self.gate.try_acquire(want);
        if has_entered {
            self.tag.tried(Self::access(want));
            self.claim_if_alone(want);
        }
        has_entered
    }

    /// Comes back in alone, for a thread that has left to wait.
    pub(crate) fn reenter(&self, want: R::Want) {
        self.gate.acquire_alone(want);
        self.claim();
    }

    #[inline]
    pub(crate) fn claim_if_alone(&self, want: R::Want) {
        if Self::is_alone(want) {
            self.claim();
        }
    }

    #[inline]
    pub(crate) fn disown_if_alone(&self, want: R::Want) {
        if Self::is_alone(want) {
            self.disown();
        }
    }

    /// Records that this thread is inside alone.
    #[inline]
    pub(crate) fn claim(&self) {
        self.owner.store(sys::thread_id().get(), Relaxed);
    }

    /// Records that this thread is about to leave, or to hand the gate on.
    #[inline]
    pub(crate) fn disown(&self) {
        self.owner.store(0, Relaxed);
    }
}
