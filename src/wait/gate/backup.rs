//! Waking a task to spare.
//!
//! A sleeping task has no timer, and the offers ahead of it may have been set aside. So each release
//! wakes one more, until one is on its way that is *trusted* to come, because it did so before.
//!
//! That one may have been set aside too. Its wake-up then has its task poll some other future, which
//! may lie down in this very line. So the trust ends whenever a waiter leaves or lies down.

use super::locked::WokenPrefix;
use super::{GateWaiter, LockedGate, Policy};

/// No task is woken to spare beyond this much in claims, so that their sum cannot overflow.
const MOST_CLAIMED: i64 = 1 << 60;

/// What is known of the offers in a tally. A wrong `Doubted` costs a lookout or a wake-up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Offers {
    None,
    Doubted,
    Trusted,
}

impl Offers {
    /// What is known once a waiter has left or lain down. It may have been polled in the place of the
    /// trusted one.
    #[inline]
    pub(super) fn after_visit(self) -> Self {
        match self {
            Self::None => self,
            _ => Self::Doubted,
        }
    }
}

impl<P: Policy> LockedGate<'_, P> {
    /// What is known of any offers `ahead` and of the `next` waiter, which is about to be woken. One
    /// that was woken earlier may have been doubted since. A task with a condition is never trusted,
    /// as each release may have brought work for another.
    #[inline(always)]
    pub(super) fn offers_with(ahead: Option<Offers>, next: &GateWaiter<P>) -> Offers {
        let is_conditional: bool = P::is_conditional(next.data.want.get());
        let is_trusted: bool = !next.data.is_woken()
            && match next.is_task {
                true => next.data.has_lost_a_race() && !is_conditional,
                false => is_conditional,
            };
        match ahead {
            Some(Offers::Trusted) => Offers::Trusted,
            _ if is_trusted => Offers::Trusted,
            _ if Self::takes_offers(next) => Offers::Doubted,
            _ => ahead.unwrap_or(Offers::None),
        }
    }

    pub(super) fn needs_backup(prefix: WokenPrefix<P::Want>) -> bool {
        prefix.offers == Offers::Doubted && prefix.claimed < MOST_CLAIMED
    }
}
