//! A gate that knows which thread is inside alone.

use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedUsize};
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Gate, Limit, Policy, WaitError};

pub(crate) struct Owned<P> {
    pub(crate) gate: Gate<P>,
    /// Entering is recorded here. Whoever leaves erases that.
    pub(crate) tag: Tag,
    /// The holder's thread id, or 0. A thread only compares it with its own id, which no other
    /// thread writes, so it needs no ordering. A region's writer also sets it while it checks its
    /// condition beside readers.
    owner: UnorderedUsize,
}

impl<P: Policy> Owned<P> {
    pub(crate) const fn new(primitive: Primitive) -> Self {
        Self {
            gate: Gate::new(P::IDLE),
            tag: Tag::new(primitive),
            owner: UnorderedUsize::new(0),
        }
    }

    #[inline]
    fn is_alone(want: P::Want) -> bool {
        P::cost(want) == P::IDLE
    }

    #[inline]
    pub(crate) fn access(want: P::Want) -> Access {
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
        want: P::Want,
        limit: &Limit<'_>,
    ) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        let call = self.tag.call(Self::access(want), limit);
        if !self.grab(want) {
            self.check_is_outside(what);
            self.gate.entering(want, 0).spin_and_wait(limit)?;
        }
        call.acquired();
        self.claim_if_alone(want);
        Ok(())
    }

    #[inline]
    pub(crate) fn grab(&self, want: P::Want) -> bool {
        match Self::is_alone(want) {
            true => self.gate.try_acquire_idle(want),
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
    pub(crate) fn try_enter(&self, want: P::Want) -> bool {
        let has_entered = self.gate.try_acquire(want);
        if has_entered {
            self.tag.tried(Self::access(want));
            self.claim_if_alone(want);
        }
        has_entered
    }

    /// Comes back in alone, for a thread that has left to wait.
    pub(crate) fn reenter(&self, want: P::Want) {
        self.gate.acquire_alone(want);
        self.claim();
    }

    #[inline]
    pub(crate) fn claim_if_alone(&self, want: P::Want) {
        if Self::is_alone(want) {
            self.claim();
        }
    }

    #[inline]
    pub(crate) fn disown_if_alone(&self, want: P::Want) {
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
