//! What the gate remembers about the waiters that it has woken.
//!
//! A woken waiter stays in the main list until it runs. The *woken prefix* sums up those at the front
//! of the list, so that the next dispatch need not walk past them again. It is only a cache, and may
//! be dropped or shortened at any time.
//!
//! It also records whether a *backup wake-up* is needed. A sleeping task has no timer, and the
//! woken futures ahead of it may never be polled. So a release that wakes nobody else wakes one
//! task as a backup. It need not while a woken waiter is *trusted* to come, such as a task that has
//! lost a race and so was still being polled.

use std::ptr::NonNull;

use crate::wait::Waiter;

/// No backup is woken once this much is claimed, so that the sum cannot overflow.
const MOST_CLAIMED: i64 = 1 << 60;

/// Whether the prefix has offers. A wrong `Doubted` only costs a timed waiter or a wake-up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Offers {
    /// All of its waiters are threads without a condition, which always come.
    None,
    /// Some have offers, and none of them is known to come.
    Doubted,
    /// One that has an offer is expected to come.
    Trusted,
}

/// The main list from its front to `last`, all of which is woken. It is stored in the front waiter,
/// and is packed to keep futures small.
#[repr(Rust, packed)]
pub(super) struct WokenPrefix<T> {
    pub(super) last: NonNull<Waiter<T>>,
    /// The sum of the units that these waiters want.
    pub(super) claimed: i64,
    pub(super) offers: Offers,
}

impl<T> Clone for WokenPrefix<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for WokenPrefix<T> {}

impl<T> WokenPrefix<T> {
    pub(super) fn last(&self) -> &Waiter<T> {
        // SAFETY: a prefix is used only under the queue's lock, and `take_out` moves `last` back
        // before that waiter leaves the list.
        unsafe { &*self.last.as_ptr() }
    }

    /// Call this when a waiter joins or leaves the queue. One task may own both that future and the
    /// trusted one, and may have used the wake-up to poll only the former.
    #[inline]
    pub(super) fn end_trust(&mut self) {
        if self.offers == Offers::Trusted {
            self.offers = Offers::Doubted;
        }
    }

    pub(super) fn needs_backup(self) -> bool {
        self.offers == Offers::Doubted && self.claimed < MOST_CLAIMED
    }
}
