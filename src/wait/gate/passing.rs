//! Readers that pass a sleeping writer.
//!
//! A writer at the head keeps new readers out. But readers that have just been let in from the line
//! would then read once each and sleep again. So later readers may *pass* the writer behind those,
//! within its patience and for as long as more read than wait.

use super::entry::{OVERTAKE_BOUND, Status};
use super::state::{CHECK_NOW, QUEUE_FLAGS, RESERVED, WOKEN};
use super::{GateWaiter, LockedGate, Policy, QueueEntry};

impl<P: Policy> LockedGate<'_, P> {
    /// For one that has got in and left the line, and goes on to serve it. A head whose clock has
    /// started has been passed or overtaken before.
    #[inline]
    pub(super) fn let_readers_pass(&self) {
        let count: i64 = self.gate.count();
        if P::readers(count) > 0
            && !self.gate.is_strict()
            && let Some(head) = self.head(count).filter(|head| head.is_task)
            && !P::admits(count, head.data.want.get())
            && !head.data.is_woken()
            && head.data.since.get().is_none()
        {
            head.data.status.set(Status::Passed);
            head.data.mark_overdue();
            // Its clock starts now, and so does the count of overtakes.
            head.data.age(head.clock());
            self.gate
                .give(|state| Some(state.with_queue_flags(state.0 & QUEUE_FLAGS | CHECK_NOW)));
        }
    }

    /// For a look at a head that sleeps.
    pub(super) fn stop_readers_if_due(&self, head: &GateWaiter<P>, count: i64) {
        let entry: &QueueEntry<P::Want> = &head.data;
        if entry.status.get() == Status::Passed
            && (P::readers(count) <= self.gate.waiting()
                || entry.age(head.clock()) >= OVERTAKE_BOUND)
        {
            entry.status.set(Status::Asleep);
        }
    }

    /// How the word treats newcomers while `head` sleeps.
    #[inline]
    pub(super) fn flags_for_sleeper(head: &GateWaiter<P>) -> u64 {
        match head.data.status.get() {
            Status::Passed => WOKEN | CHECK_NOW,
            _ => RESERVED,
        }
    }
}
