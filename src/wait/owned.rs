//! A gate of one unit that knows which thread holds it.

use super::{Gate, Limit, OwnQueue, WaitError};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedUsize};

pub(crate) struct Owned {
    pub(crate) gate: Gate<OwnQueue<1>>,
    /// The holder's thread id, or 0. A thread only compares it with its own id, which no other
    /// thread writes, so it needs no ordering.
    owner: UnorderedUsize,
}

impl Owned {
    pub(crate) const fn new() -> Self {
        Self {
            gate: Gate::new(1),
            owner: UnorderedUsize::new(0),
        }
    }

    /// Enters the `what`, or panics if this thread is already inside.
    #[inline]
    #[track_caller]
    pub(crate) fn enter(&self, what: &str, limit: &Limit<'_>) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        if !self.gate.grab_all() {
            self.enter_contended(what, limit)?;
        }
        self.claim();
        Ok(())
    }

    #[cold]
    #[track_caller]
    fn enter_contended(&self, what: &str, limit: &Limit<'_>) -> Result<(), WaitError> {
        assert!(
            self.owner.load(Relaxed) != sys::thread_id().get(),
            "this thread is already inside the {what}, and would wait for itself for ever"
        );
        self.gate.acquire_contended(1, 0, limit)
    }

    #[inline]
    pub(crate) fn try_enter(&self) -> bool {
        let entered = self.gate.try_acquire(1);
        if entered {
            self.claim();
        }
        entered
    }

    /// Comes back in, for a thread that has left to wait.
    pub(crate) fn reenter(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.gate.acquire_within(1, 0, limit)?;
        self.claim();
        Ok(())
    }

    /// Records that this thread has been given the unit.
    #[inline]
    pub(crate) fn claim(&self) {
        self.owner.store(sys::thread_id().get(), Relaxed);
    }

    /// Records that this thread is about to release the unit or hand it on.
    #[inline]
    pub(crate) fn disown(&self) {
        self.owner.store(0, Relaxed);
    }
}
