//! Anderson's array lock, from "The Performance of Spin Lock Alternatives for Shared-Memory
//! Multiprocessors" (1990).
//!
//! A thread draws a ticket, which picks a slot in a ring, and spins on that slot alone. A release
//! writes the next slot, so it disturbs one waiter and not all.
//!
//! In the paper a slot is a flag, and more threads than slots break the lock. Here a slot has the
//! number of the ticket that may go, as in Dice's "Partitioned Ticket Lock" (2011). Threads that share
//! a slot then only share its cache line.

use crossbeam_utils::CachePadded;
use lock_api::{RawMutex, RawMutexFair};

use super::Ticket;
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicUsize, Relax};

/// The raw lock of an [`AndersonLock`](super::AndersonLock).
///
/// ```
/// let lock = proberen::lock_api::Mutex::<proberen::spin::RawAndersonLock<4>, _>::new(1);
/// assert_eq!(*lock.lock(), 1);
/// ```
pub struct RawAndersonLock<const N: usize = 16> {
    /// Tickets are only compared for equality, so they are taken modulo the size of a `usize`.
    next: CachePadded<AtomicUsize>,
    /// Written only by the holder. The acquire in `is_called` pairs with the release in `unlock`.
    slots: [CachePadded<AtomicUsize>; N],
}

impl<const N: usize> RawAndersonLock<N> {
    #[inline]
    fn is_called(&self, ticket: usize) -> bool {
        self.slots[ticket % N].load(Acquire) == ticket
    }

    #[inline]
    fn wait_for(&self, ticket: usize) -> Ticket {
        Relax::until(|| self.is_called(ticket));
        Ticket::new(ticket)
    }

    /// The holder and the waiters, counted up to two. Other threads may change that at once.
    fn tickets_out(&self) -> usize {
        let next = self.next.load(Relaxed);
        let is_called = |&ago: &usize| self.is_called(next.wrapping_sub(ago));
        (0..2).find(is_called).unwrap_or(2)
    }
}

// SAFETY: each ticket is drawn once, and is called only by the holder of the one before it.
unsafe impl<const N: usize> RawMutex for RawAndersonLock<N> {
    /// Ticket 0 has been called. The zeros in the other slots call nobody.
    const INIT: Self = {
        assert!(N > 0, "an array lock needs at least one slot");
        Self {
            next: CachePadded::new(AtomicUsize::new(0)),
            slots: [const { CachePadded::new(AtomicUsize::new(0)) }; N],
        }
    };

    type Guard = Ticket;

    #[inline]
    fn lock(&self) -> Ticket {
        Relax::before_joining(move || self.tickets_out());
        self.wait_for(self.next.fetch_add(1, Relaxed))
    }

    #[inline]
    fn try_lock(&self) -> Option<Ticket> {
        let ticket = self.next.load(Relaxed);
        if !self.is_called(ticket) {
            return None;
        }
        let after = ticket.wrapping_add(1);
        (self.next.compare_exchange(ticket, after, Relaxed, Relaxed)).ok()?;
        // It has been called, unless the tickets have gone all the way round since we looked.
        Some(self.wait_for(ticket))
    }

    #[inline]
    unsafe fn unlock(&self, ticket: Ticket) {
        let next = ticket.number.wrapping_add(1);
        self.slots[next % N].store(next, Release);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.tickets_out() != 0
    }
}

// SAFETY: it is the ordinary unlock, which is always fair.
unsafe impl<const N: usize> RawMutexFair for RawAndersonLock<N> {
    #[inline]
    unsafe fn unlock_fair(&self, guard: Self::Guard) {
        // SAFETY: the caller holds the lock.
        unsafe { self.unlock(guard) };
    }
}
