//! Who goes next at the default readers-writers lock.
//!
//! A writer that is running *announces* itself: it takes a writer's weight while readers are still
//! inside, which stops new ones, and then waits for those to leave. An upgrade does the same.
//! Either goes ahead of the queue from then on, since the queue waits for it.
//!
//! Sleepers go in order of arrival, with one exception. A writer or an upgrader that waits for the
//! upgrader inside must not keep readers out, as the head of the queue would. So it is *skipped*,
//! and has its old place again when that upgrader has gone or has become a writer. They
//! sleep in a list of their own, so skipping them all is one step.

use crate::wait::{
    GateWaiter, LockedGate, MAIN, Policy, Queue, QueueEntry, SIDE, Spin, earlier, shared_queues,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reader,
    /// A reader that may join other readers even when a writer has announced itself.
    Rejoining,
    /// One that holds or wants an upgradable read.
    Upgrader,
    Writer,
    /// A writer that asks only to announce itself.
    Announcing,
    /// One that has announced itself, and waits for the readers inside to leave.
    Draining,
}

// The gate's count is minus the sum of the weights of those inside.
pub(super) const READER: i64 = 1;
pub(super) const UPGRADER: i64 = 1 << 34;
pub(super) const WRITER: i64 = 1 << 42;

// Other sleepers are in the main list.
const EXCLUSIVE: u64 = SIDE;
const REJOINING: u64 = SIDE + 1;

pub(super) struct ReadersAndWriters<const MAX_READERS: u32>;

impl<const MAX_READERS: u32> Policy for ReadersAndWriters<MAX_READERS> {
    type Want = Role;

    const NEW: Self = Self;
    const IDLE: i64 = 0;

    fn queue(&self, address: usize) -> (&Queue<QueueEntry<Role>>, u64) {
        shared_queues!(QueueEntry<Role>).of(address)
    }

    #[inline]
    fn cost(role: Role) -> i64 {
        match role {
            Role::Reader | Role::Rejoining => READER,
            Role::Upgrader => UPGRADER,
            Role::Writer | Role::Announcing => WRITER,
            Role::Draining => 0,
        }
    }

    /// An upgrader halves the room for readers.
    #[inline]
    fn admits(count: i64, role: Role) -> bool {
        let weight = -count;
        let most = MAX_READERS.into();
        match role {
            Role::Reader => weight < most || (UPGRADER..UPGRADER + most / 2).contains(&weight),
            Role::Rejoining => {
                Self::admits(count, Role::Reader) || (WRITER + 1..WRITER + most).contains(&weight)
            }
            Role::Upgrader => weight <= most / 2,
            Role::Writer => weight == 0,
            Role::Announcing => weight < UPGRADER,
            Role::Draining => weight == WRITER,
        }
    }

    /// Sleepers say little about the holders here, who may be many.
    fn spin_kind(_: Role, _has_waiters: bool) -> Spin {
        Spin::for_holder(false).sparing_a_busy_host()
    }

    fn list(_: &LockedGate<'_, Self>, waiter: &GateWaiter<Self>) -> u64 {
        match waiter.data.want.get() {
            Role::Upgrader | Role::Writer => EXCLUSIVE,
            Role::Rejoining => REJOINING,
            _ => MAIN,
        }
    }

    /// Rejoining readers go first, but not before a writer whom the last reader has left alone.
    fn next<'a>(locked: &'a LockedGate<'_, Self>, count: i64) -> Option<&'a GateWaiter<Self>> {
        let is_draining = |first: &GateWaiter<Self>| first.data.want.get() == Role::Draining;
        let is_drained = || count == -WRITER && locked.first(MAIN).is_some_and(is_draining);
        let rejoining = locked.first(REJOINING).filter(|_| !is_drained());
        let exclusive = locked.first(EXCLUSIVE);
        earlier([
            rejoining,
            exclusive.filter(|_| Self::skipped(count).is_none()),
        ])
    }

    fn skipped(count: i64) -> Option<fn(Role) -> bool> {
        let has_upgrader = (UPGRADER..WRITER).contains(&-count);
        has_upgrader.then_some(|role| matches!(role, Role::Upgrader | Role::Writer))
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::wait::{Gate, Limit};

    /// Each dispatch walks past the skipped waiters that are in the main list.
    #[test]
    fn writers_that_wait_for_an_upgrader_are_not_in_the_main_list() {
        let gate = Gate::<ReadersAndWriters<8>>::new(-UPGRADER);
        let is_empty = std::thread::scope(|s| {
            s.spawn(|| gate.entering(Role::Writer, 0).within(&Limit::NONE));
            while gate.waiting() == 0 {
                std::thread::yield_now();
            }
            let is_empty = gate.lock().first(MAIN).is_none();
            gate.release(UPGRADER);
            is_empty
        });
        assert!(is_empty);
    }
}
