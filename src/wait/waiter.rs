//! One blocked call: a node on its thread's stack, and the word that wakes it.
//!
//! | `signal` | Meaning | Set by |
//! |---|---|---|
//! | `WAITING` | nothing has happened, and the thread is awake | the owner |
//! | `PARKED` | nothing has happened, and the thread may be asleep | the owner |
//! | `NUDGED` | still in its queue: it should look again | the holder of that queue's lock |
//! | `GRANTED` | it has what it waited for; final | whoever took it out of its queue |
//! | `DISMISSED` | it was awake, and should try for itself; final | the same |
//!
//! 1. From when a waiter is pushed, its owner neither returns nor unwinds until it has removed
//!    the waiter itself, under the queue's lock, or has seen a final signal.
//! 2. So whoever else takes a waiter out may use it until they give it a final signal or push it
//!    elsewhere, and must do one of the two.
//! 3. A final signal is the last touch. The wake-up after it uses only the address.
//! 4. The plain cells belong to the holder of the lock of the queue that the waiter is in, or
//!    else to whoever took it out.

use std::cell::Cell;
use std::ptr;

use intrusive_collections::RBTreeLink;

use super::patience::Patience;
use super::spin;
use super::{Limit, Spin, WaitError, unlimited};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU32, AtomicUsize};

const WAITING: u32 = 0;
const PARKED: u32 = 1;
const NUDGED: u32 = 2;
const GRANTED: u32 = 3;
const DISMISSED: u32 = 4;

/// Why a wait ended, other than by giving up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wake {
    Nudged,
    Granted,
    Dismissed,
}

pub(crate) struct Waiter {
    signal: AtomicU32,
    /// The address of the queue that holds it, or 0. Written under that queue's lock, so a
    /// thread that holds some queue's lock can tell for sure whether the waiter is there.
    pub(super) home: AtomicUsize,
    pub(super) link: RBTreeLink,
    /// Its line within the queue, and its rank within the line.
    pub(super) place: Cell<(usize, i64)>,
    /// The next waiter to grant once the queue is unlocked.
    pub(super) next_granted: Cell<*const Waiter>,
    /// Whether it has come for a nudge and found the units gone.
    pub(super) was_overtaken: Cell<bool>,
    pub(crate) patience: Patience,
    /// How many units it wants of a gate.
    pub(super) units: u64,
    /// Whatever else its primitive wants other threads to find.
    context: *const (),
}

impl Waiter {
    #[inline]
    pub(crate) fn new() -> Self {
        Self::wanting(1)
    }

    #[inline]
    pub(super) fn wanting(units: u64) -> Self {
        Self {
            signal: AtomicU32::new(WAITING),
            home: AtomicUsize::new(0),
            link: RBTreeLink::new(),
            place: Cell::new((0, 0)),
            next_granted: Cell::new(ptr::null()),
            was_overtaken: Cell::new(false),
            patience: Patience::new(),
            units,
            context: ptr::null(),
        }
    }

    #[inline]
    pub(crate) fn with_context(mut self, context: *const ()) -> Self {
        self.context = context;
        self
    }

    pub(crate) fn context(&self) -> *const () {
        self.context
    }

    pub(crate) fn rank(&self) -> i64 {
        self.place.get().1
    }

    fn key(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Waits for a signal under a limit that has been started. Giving up changes nothing: the
    /// waiter is still wherever it was, and may wait again.
    pub(crate) fn wait(&self, limit: &Limit<'_>, spin: Spin) -> Result<Wake, WaitError> {
        spin.until(limit, || self.signal.load(Relaxed) >= NUDGED);
        let mut timed_out = false;
        loop {
            // Acquire pairs with the releases in `grant` and `dismiss`.
            let signal = self.signal.load(Acquire);
            match signal {
                GRANTED => return Ok(Wake::Granted),
                DISMISSED => return Ok(Wake::Dismissed),
                NUDGED => return Ok(Wake::Nudged),
                _ => limit.check()?,
            }
            if timed_out {
                return Err(WaitError::TimedOut);
            }
            if signal == PARKED || self.change(WAITING, PARKED) {
                timed_out = spin::learn_from(|| self.sleep(limit));
            }
        }
    }

    /// Waits for the grant of a waiter that nobody nudges.
    pub(crate) fn wait_for_grant(&self, spin: Spin) {
        let wake = unlimited(self.wait(&Limit::NONE, spin));
        assert!(wake == Wake::Granted, "only a gate nudges");
    }

    /// Sleeps at most once, and returns whether the deadline passed.
    fn sleep(&self, limit: &Limit<'_>) -> bool {
        let unchanged = || self.signal.load(Relaxed) == PARKED && limit.check_cancelled().is_ok();
        // SAFETY: the key is this waiter's address, and the callback is two loads.
        let park = || unsafe { sys::park(self.key(), unchanged, limit.deadline()) };
        match limit.token() {
            Some(token) => token.while_signed_up(self.key(), park),
            None => park(),
        }
    }

    fn change(&self, from: u32, to: u32) -> bool {
        (self.signal.compare_exchange(from, to, Relaxed, Relaxed)).is_ok()
    }

    /// Takes note of a nudge. A plain store could overwrite a grant that is on its way.
    pub(super) fn rearm(&self) {
        self.change(NUDGED, WAITING);
    }

    pub(super) fn is_nudged(&self) -> bool {
        self.signal.load(Relaxed) == NUDGED
    }

    /// A hint: the thread may go to sleep right after.
    pub(super) fn is_spinning(&self) -> bool {
        self.signal.load(Relaxed) == WAITING
    }

    /// Tells the waiter to look again, and returns the key to unpark if it may be asleep.
    /// It needs no ordering, because the waiter looks under the lock that the caller holds.
    pub(super) fn nudge(&self) -> Option<usize> {
        (self.signal.swap(NUDGED, Relaxed) == PARKED).then(|| self.key())
    }

    /// Ends the wait without a grant if the thread has not gone to sleep, and returns whether it did.
    ///
    /// # Safety
    ///
    /// The caller took `waiter` out of its queue, and does not use it again if this succeeds (2, 3).
    pub(super) unsafe fn dismiss(waiter: *const Self) -> bool {
        // SAFETY: alive until the exchange, by (1). The reference covers the atomic alone.
        let signal = unsafe { &(*waiter).signal };
        (signal.compare_exchange(WAITING, DISMISSED, Release, Relaxed)).is_ok()
    }

    /// Ends the wait.
    ///
    /// # Safety
    ///
    /// The caller took `waiter` out of its queue, and does not use it again (2, 3).
    pub(super) unsafe fn grant(waiter: *const Self) {
        // SAFETY: alive until the swap, by (1). The reference covers the atomic alone.
        let signal = unsafe { &(*waiter).signal };
        if signal.swap(GRANTED, Release) == PARKED {
            sys::unpark_one(waiter.addr());
        }
    }
}

impl Drop for Waiter {
    #[inline]
    fn drop(&mut self) {
        // Nothing between a push and the end of a wait is meant to panic. If something does, the
        // queue would be left pointing into a dead frame.
        if sys::REAL_TIME && self.home.load(Relaxed) != 0 {
            std::process::abort();
        }
        sys::retire(&self.signal);
        sys::retire(&self.home);
    }
}
