//! The ticket lock: draw a number, and wait until it is called.

use lock_api::{GuardNoSend, RawMutex, RawMutexFair};

use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicUsize, Relax};

/// Pauses between a waiter's looks. More takes the cache line from the holder less often; fewer
/// notices a turn sooner.
const LOOK_EVERY: u32 = 4;

/// The raw lock of a [`TicketLock`](super::TicketLock).
///
/// ```
/// let lock = proberen::lock_api::Mutex::<proberen::spin::RawTicketLock, _>::new(1);
/// assert_eq!(*lock.lock(), 1);
/// ```
pub struct RawTicketLock {
    // Tickets are only compared for equality, so they are taken modulo the size of a `usize`.
    // Two could meet only with more waiting threads than there are addresses.
    next: AtomicUsize,
    /// Written only by the holder. The acquire in `wait_for` pairs with the release in `unlock`.
    serving: AtomicUsize,
}

/// What the guard of a [`TicketLock`](super::TicketLock) or an [`AndersonLock`](super::AndersonLock)
/// keeps, so that unlocking need not read a line that waiters are using.
///
/// ```
/// use proberen::lock_api::RawMutex;
/// use proberen::spin::{RawTicketLock, Ticket};
///
/// let raw = RawTicketLock::INIT;
/// let ticket: Ticket = raw.lock();
/// // SAFETY: the ticket is that of this lock's holder.
/// unsafe { raw.unlock(ticket) };
/// ```
pub struct Ticket {
    pub(super) number: usize,
    _not_send: GuardNoSend,
}

impl Ticket {
    #[inline]
    pub(super) fn new(number: usize) -> Self {
        Self {
            number,
            _not_send: GuardNoSend::new(),
        }
    }
}

impl RawTicketLock {
    /// The holder and the waiters. Other threads may change that at once.
    #[inline]
    fn tickets_out(&self) -> usize {
        let serving = self.serving.load(Relaxed);
        self.next.load(Relaxed).wrapping_sub(serving)
    }

    #[inline]
    fn wait_for(&self, number: usize) -> Ticket {
        #[cold]
        fn contended(served: impl FnMut() -> bool) {
            Relax::until_every(LOOK_EVERY, served);
        }
        let served = move || self.serving.load(Acquire) == number;
        if !served() {
            contended(served);
        }
        Ticket::new(number)
    }
}

// SAFETY: each ticket is drawn once, and only the holder of the one being served enters.
unsafe impl RawMutex for RawTicketLock {
    const INIT: Self = Self {
        next: AtomicUsize::new(0),
        serving: AtomicUsize::new(0),
    };

    type Guard = Ticket;

    #[inline]
    fn lock(&self) -> Ticket {
        Relax::before_joining(move || self.tickets_out());
        self.wait_for(self.next.fetch_add(1, Relaxed))
    }

    #[inline]
    fn try_lock(&self) -> Option<Ticket> {
        let ticket = self.serving.load(Relaxed);
        let after = ticket.wrapping_add(1);
        (self.next.compare_exchange(ticket, after, Relaxed, Relaxed)).ok()?;
        // This is our turn already, unless the tickets went all the way round between the two
        // steps above. Then the ticket is ours all the same, and has to be waited for.
        Some(self.wait_for(ticket))
    }

    #[inline]
    unsafe fn unlock(&self, ticket: Ticket) {
        self.serving.store(ticket.number.wrapping_add(1), Release);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.tickets_out() != 0
    }
}

// SAFETY: it is the ordinary unlock, which is always fair.
unsafe impl RawMutexFair for RawTicketLock {
    #[inline]
    unsafe fn unlock_fair(&self, guard: Ticket) {
        // SAFETY: the caller holds the lock.
        unsafe { self.unlock(guard) };
    }
}
