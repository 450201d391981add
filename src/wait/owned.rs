//! A gate of one unit that knows which thread holds it.

use super::{Gate, Limit, WaitError};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedU64, UnorderedUsize};

pub(crate) struct Owned {
    pub(crate) gate: Gate,
    /// The holder's thread id, or 0. A thread only compares it with its own id, which no other
    /// thread writes, so it needs no ordering.
    owner: UnorderedUsize,
    /// The rank of a thread that comes to enter now. It changes only in `reserve_rank`, and a
    /// stale value costs a place in line at most.
    rank: UnorderedU64,
}

impl Owned {
    pub(crate) const fn new() -> Self {
        Self {
            gate: Gate::new(1),
            owner: UnorderedUsize::new(0),
            rank: UnorderedU64::new(0),
        }
    }

    /// Enters the `what`, or panics if this thread is already inside.
    #[inline]
    #[track_caller]
    pub(crate) fn enter(&self, what: &str, limit: &Limit<'_>) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        if !self.gate.grab_sole() {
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
        self.gate
            .acquire_contended(1, self.rank.load(Relaxed) as i64, limit)
    }

    /// Returns, to the holder, a rank behind all who are in line and ahead of all who come later.
    pub(crate) fn reserve_rank(&self) -> i64 {
        let rank = self.rank.load(Relaxed);
        self.rank.store(rank + 1, Relaxed);
        rank as i64
    }

    #[inline]
    pub(crate) fn try_enter(&self) -> bool {
        let entered = self.gate.try_acquire(1);
        if entered {
            self.claim();
        }
        entered
    }

    /// Comes back in, at `rank` if it has to get in line, for a thread that has left to wait.
    pub(crate) fn reenter(&self, rank: i64, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.gate.acquire_within(1, rank, limit)?;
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
