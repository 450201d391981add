//! What a primitive tells its gate: what the count means, and who is next.
//!
//! A gate's waiters are in several lists of one queue. Whichever lists they are in, they go in
//! order of rank and then of arrival.

use super::{GateWaiter, LockedGate, QueueEntry};
use crate::sys::Lateness;
use crate::wait::{Queue, Spin};

/// The list of all woken waiters, and by default of the sleeping tasks too.
pub(crate) const MAIN: u64 = 0;
/// The list of threads that a condition variable has moved here. The next release wakes them all.
pub(super) const NOTIFIED: u64 = 1;
/// The list of the other sleepers. A policy may also use the next number, or all higher ones if it
/// has a queue to itself. These are the *side lists*.
pub(crate) const SIDE: u64 = 2;

pub(crate) trait Policy: Sized {
    /// What a waiter asks for.
    type Want: Copy;

    const NEW: Self;

    /// The count when nobody holds anything, which is also the highest that it can be.
    const IDLE: i64;

    /// Returns the queue of the gate at `address`, and the id of the gate's first list in it.
    fn queue(&self, address: usize) -> (&Queue<QueueEntry<Self::Want>>, u64);

    /// Returns how many units a request takes from the count.
    fn cost(want: Self::Want) -> i64;

    fn admits(count: i64, want: Self::Want) -> bool {
        Self::cost(want) <= count
    }

    /// Returns how a thread spins before it queues. A request for the whole gate waits for a holder,
    /// and any other for whichever release comes first.
    fn spin_kind(want: Self::Want, has_waiters: bool) -> Spin {
        match Self::cost(want) == Self::IDLE {
            true if Self::IDLE == 1 => Spin::for_holder(has_waiters),
            true => Spin::for_holder(has_waiters).sparing_a_busy_host(),
            false => Spin::ForEvent,
        }
    }

    /// Called before a waiter is first queued. It may change the waiter's rank, or mark it overdue.
    /// A strict gate does not call it.
    fn on_arrival(_locked: &LockedGate<'_, Self>, _waiter: &GateWaiter<Self>, _count: i64) {}

    /// Returns the list in which `waiter` sleeps. Threads have a list of their own, so that a timed
    /// waiter can be found without a search.
    fn list(_locked: &LockedGate<'_, Self>, waiter: &GateWaiter<Self>) -> u64 {
        if waiter.is_task { MAIN } else { SIDE }
    }

    /// Returns the first sleeper in the side lists that could go on.
    fn next<'a>(locked: &'a LockedGate<'_, Self>, _count: i64) -> Option<&'a GateWaiter<Self>> {
        locked.first(SIDE)
    }

    /// Returns the front of a list of sleeping threads, from which to choose the timed waiter.
    fn threads<'a>(locked: &'a LockedGate<'_, Self>) -> Option<&'a GateWaiter<Self>> {
        locked.first(SIDE)
    }

    /// Returns one of the sleepers that the next release wakes all together. They are removed from
    /// the queue as they are woken, so they have no claim and hold nobody up. These are the threads
    /// in `NOTIFIED`, and at a `Region` the tasks that have not lost a race yet.
    fn next_to_broadcast<'a>(locked: &'a LockedGate<'_, Self>) -> Option<&'a GateWaiter<Self>> {
        (Self::IDLE == 1).then(|| locked.first(NOTIFIED))?
    }

    /// Returns a test for the waiters that cannot be the head at this count, if there can be any.
    /// They wait for more than their turn, so they must not keep others out. They sleep in
    /// `SIDE`, which `next` then leaves out, so the test is needed only for those that are woken. A
    /// policy that skips waiters must have none that take offers.
    fn skipped(_count: i64) -> Option<fn(Self::Want) -> bool> {
        None
    }

    /// Called when a waiter has taken its units and left the queue. A strict gate does not call it.
    fn on_entry(_locked: &LockedGate<'_, Self>, _count: i64) {}

    /// Whether newcomers should go on passing the head, while `waiting` waiters are queued.
    fn is_worth_passing(_count: i64, _waiting: usize) -> bool {
        false
    }

    /// Whether a sleeping `head` that does not fit must be woken all the same, to check that it has
    /// reason to keep others out.
    fn must_recheck(&self, _head: &GateWaiter<Self>, _count: i64) -> bool {
        false
    }

    /// Returns the record of threads that let an offer expire, if threads take offers here.
    fn lateness(&self) -> Option<&Lateness> {
        None
    }

    /// Whether a waiter may find, once inside, that it cannot go on after all.
    fn is_conditional(_want: Self::Want) -> bool {
        false
    }
}
