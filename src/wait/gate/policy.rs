//! What a primitive tells its gate: what the count means, and who is next.

use super::{GateWaiter, LockedGate, QueueEntry};
use crate::wait::{Queue, Spin};

/// The line of every waiter that has been woken, and of some that sleep.
pub(crate) const MAIN: u64 = 0;
/// The line of threads that have come from a condition, and are woken by the next release.
pub(super) const NOTIFIED: u64 = 1;
/// The line of the other sleepers. A rule that has a queue to itself may use all above it too.
pub(crate) const SIDE: u64 = 2;

pub(crate) trait Policy: Sized {
    /// What a waiter asks for.
    type Want: Copy;

    const NEW: Self;

    /// The count when nobody is inside, and the highest that it can be.
    const IDLE: i64;

    /// The queue of the gate at `address`, and the number that its lines count from.
    fn queue(&self, address: usize) -> (&Queue<QueueEntry<Self::Want>>, u64);

    /// What entering takes from the count.
    fn cost(want: Self::Want) -> i64;

    fn admits(count: i64, want: Self::Want) -> bool {
        Self::cost(want) <= count
    }

    /// How a thread spins before it joins the line.
    fn spin_kind(_want: Self::Want, has_waiters: bool) -> Spin {
        Spin::for_holder(has_waiters)
    }

    /// May change the rank and the turn of a newcomer that finds the gate at this count.
    /// A strict gate does not call it.
    fn on_arrival(_lines: &LockedGate<'_, Self>, _waiter: &GateWaiter<Self>, _count: i64) {}

    /// The line in which `waiter` sleeps. Threads sleep apart, so that a lookout is found at once.
    fn list(_lines: &LockedGate<'_, Self>, waiter: &GateWaiter<Self>) -> u64 {
        if waiter.is_task { MAIN } else { SIDE }
    }

    /// The first sleeper outside the main line that may go on. It takes its turn with those inside.
    fn next<'a>(locked: &'a LockedGate<'_, Self>, _count: i64) -> Option<&'a GateWaiter<Self>> {
        locked.first(SIDE)
    }

    /// The front of a ring of sleeping threads that an offer may hold up.
    fn threads<'a>(locked: &'a LockedGate<'_, Self>) -> Option<&'a GateWaiter<Self>> {
        locked.first(SIDE)
    }

    /// One of the sleepers that any release wakes, all together and with no claim.
    fn next_to_broadcast<'a>(locked: &'a LockedGate<'_, Self>) -> Option<&'a GateWaiter<Self>> {
        (Self::IDLE == 1).then(|| locked.first(NOTIFIED))?
    }

    /// A test for the waiters that keep nobody out at this count, if there can be any. They wait
    /// for more than their turn, and so *stand aside*.
    fn skipped(_count: i64) -> Option<fn(Self::Want) -> bool> {
        None
    }

    /// How many readers are inside, if there is room for any number more.
    fn readers(_free: i64) -> usize {
        0
    }

    /// Whether a sleeping `head` that does not fit must be woken all the same, to check that it has
    /// reason to keep others out.
    fn must_recheck(&self, _head: &GateWaiter<Self>, _count: i64) -> bool {
        false
    }

    /// Whether a waiter may find, once inside, that it cannot go on after all.
    fn is_conditional(_want: Self::Want) -> bool {
        false
    }
}
