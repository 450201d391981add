//! Letting newcomers *pass* a head that sleeps, which would otherwise keep them out.
//!
//! A policy asks for this when keeping them out would waste more than it gains, as `task::RwLock`
//! does for readers. It happens once in a wait, and ends within the overtaking bound.

use super::entry::{OVERTAKE_BOUND, Status};
use super::state::{CHECK_NOW, QUEUE_FLAGS, RESERVED, WOKEN};
use super::{GateWaiter, LockedGate, Policy};

impl<P: Policy> LockedGate<'_, P> {
    /// Lets newcomers pass the head if that is a task which sleeps and does not fit. A head whose
    /// clock has started has been passed or overtaken before, and is left alone.
    #[inline]
    pub(crate) fn let_newcomers_pass(&self, count: i64) {
        if let Some(head) = self.head(count)
            && head.is_task
            && !P::admits(count, head.data.want.get())
            && !head.data.is_woken()
            && head.data.since.get().is_none()
        {
            head.data.status.set(Status::Passed);
            head.data.mark_overdue();
            // Its clock starts now, and so does the count of overtakes.
            head.data.age(head.clock());
            self.gate
                .update(|state| Some(state.with_queue_flags(state.0 & QUEUE_FLAGS | CHECK_NOW)));
        }
    }

    pub(super) fn stop_passing_if_due(&self, head: &GateWaiter<P>, count: i64) {
        let entry = &head.data;
        if entry.status.get() == Status::Passed
            && (!P::is_worth_passing(count, self.gate.waiting())
                || entry.age(head.clock()) >= OVERTAKE_BOUND)
        {
            entry.status.set(Status::Asleep);
        }
    }

    /// The flags that tell newcomers what to do while `head` sleeps.
    #[inline]
    pub(super) fn flags_for_sleeper(head: &GateWaiter<P>) -> u64 {
        match head.data.status.get() {
            Status::Passed => WOKEN | CHECK_NOW,
            _ => RESERVED,
        }
    }
}
