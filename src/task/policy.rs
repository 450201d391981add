//! Who goes next at a mutex or a readers-writers lock.
//!
//! The gate counts places for readers. A reader takes one, and a writer takes them all. A mutex has
//! only writers.
//!
//! Unless the lock is fair, waiters stand in *groups*, of readers and of writers by turns. Many
//! readers then share one turn, however their arrivals were mixed with the writers'. A group is a
//! rank: even for readers, odd for writers, and below the 0 of a caller that has not joined the
//! queue. A writer joins only the last group. A reader may also join the one before, unless that is
//! the first. So every group that somebody waits behind comes to an end.
//!
//! A writer at the head keeps new readers out. But a group that has just been let in would then read
//! once and sleep again. So running readers may pass that writer, for as long as more read than wait
//! and within the overtaking bound.

use crate::wait::{GateWaiter, ListId, LockedGate, MAIN, Policy, Queue, QueueEntry, SIDE, Waiter};

pub(super) const MAX_READERS: u32 = u32::MAX >> 3;

pub(super) struct Places(Queue<QueueEntry>);

impl Places {
    /// How many readers are inside. Where the places are few it returns 0, and readers compete for
    /// them like anyone else.
    #[inline]
    fn readers(free: i64) -> usize {
        if free > Self::IDLE / 2 {
            (Self::IDLE - free) as usize
        } else {
            0
        }
    }

    /// The rank of the group that a newcomer joins.
    #[inline]
    fn group_for(locked: &LockedGate<'_, Self>, writes: bool, free: i64) -> i64 {
        let last_up_to = |rank: i64| {
            let last_in = |list: u64| {
                let front = locked.queue.front_up_to(ListId(list).at(rank));
                front
                    .filter(|it| it.list() == ListId(list))
                    .map(Waiter::rank)
            };
            last_in(MAIN).max(last_in(SIDE))
        };
        let suits = |rank: &i64| (rank & 1 == 1) == writes;
        let last = last_up_to(0);
        let before_last = || {
            let first = locked.head(free).filter(|_| !writes)?.rank();
            last_up_to(last? - 1).filter(|rank| suits(rank) && *rank > first)
        };
        // A new group is behind all who have been taken out of the queue, and may come back to
        // their places.
        let new = i64::MIN + 2 * (locked.queue.last_ticket + 1).cast_signed() + i64::from(writes);
        last.filter(suits).or_else(before_last).unwrap_or(new)
    }
}

impl Policy for Places {
    type Want = i64;

    const NEW: Self = Self(Queue::new());
    const IDLE: i64 = MAX_READERS as i64;

    #[inline]
    fn queue(&self, _: usize) -> (&Queue<QueueEntry>, u64) {
        (&self.0, 0)
    }

    #[inline]
    fn cost(places: i64) -> i64 {
        places
    }

    #[inline]
    fn on_arrival(locked: &LockedGate<'_, Self>, waiter: &GateWaiter<Self>, free: i64) {
        let places = waiter.data.want.get();
        waiter.set_rank(Self::group_for(locked, places > 1, free));
        // Whoever left last would otherwise come back first, and read alone while all the others wait.
        if waiter.is_task && (1..places).contains(&free) {
            waiter.data.mark_overdue();
        }
    }

    #[inline]
    fn on_entry(locked: &LockedGate<'_, Self>, free: i64) {
        if Self::readers(free) > 0 {
            locked.let_newcomers_pass(free);
        }
    }

    fn is_worth_passing(free: i64, waiting: usize) -> bool {
        Self::readers(free) > waiting
    }
}
