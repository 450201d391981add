//! The ticket lock: draw a number, and wait until it is called.

use lock_api::{GuardNoSend, RawMutex, RawMutexFair};

use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicUsize, Relax};

/// The raw lock of a [`TicketLock`](super::TicketLock).
pub struct RawTicketLock {
    // Tickets are only compared for equality, so they are taken modulo the size of a `usize`.
    // Two could meet only with more waiting threads than there are addresses.
    next: AtomicUsize,
    /// Written only by the holder. Each acquire below pairs with the release in `unlock`.
    serving: AtomicUsize,
}

impl RawTicketLock {
    #[inline]
    fn is_serving(&self, ticket: usize) -> bool {
        self.serving.load(Acquire) == ticket
    }

    #[cold]
    fn wait_for(&self, ticket: usize) {
        Relax::until(|| self.is_serving(ticket));
    }
}

// SAFETY: each ticket is drawn once, and only the holder of the one being served enters.
unsafe impl RawMutex for RawTicketLock {
    const INIT: Self = Self {
        next: AtomicUsize::new(0),
        serving: AtomicUsize::new(0),
    };

    type Guard = GuardNoSend;

    #[inline]
    fn lock(&self) -> GuardNoSend {
        Relax::before_joining();
        let ticket = self.next.fetch_add(1, Relaxed);
        if !self.is_serving(ticket) {
            self.wait_for(ticket);
        }
        GuardNoSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardNoSend> {
        let ticket = self.serving.load(Relaxed);
        let after = ticket.wrapping_add(1);
        (self.next.compare_exchange(ticket, after, Relaxed, Relaxed)).ok()?;
        // This is our turn already, unless the tickets went all the way round between the two
        // steps above. Then the ticket is ours all the same, and has to be waited for.
        if !self.is_serving(ticket) {
            self.wait_for(ticket);
        }
        Some(GuardNoSend::new())
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardNoSend) {
        let next = self.serving.load(Relaxed).wrapping_add(1);
        self.serving.store(next, Release);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.serving.load(Relaxed) != self.next.load(Relaxed)
    }
}

// SAFETY: it is the ordinary unlock, which is always fair.
unsafe impl RawMutexFair for RawTicketLock {
    #[inline]
    unsafe fn unlock_fair(&self, guard: GuardNoSend) {
        // SAFETY: the caller holds the lock.
        unsafe { self.unlock(guard) };
    }
}
