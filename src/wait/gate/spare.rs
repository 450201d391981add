//! Waking a task to spare.
//!
//! A sleeping task has no timer, and the offers ahead of it may have been set aside. So each release
//! wakes one more, until one is on its way that is *trusted* to come, because it did so before.
//!
//! That one may have been set aside too. Its wake-up then has its task poll some other future, which
//! may lie down in this very line. So the trust ends when a task lies down that may be the same one.

use super::lines::Tally;
use super::{Entrant, Lines, Rule};

/// No task is woken to spare beyond this much in claims, so that their sum cannot overflow.
const MOST_CLAIMED: i64 = 1 << 60;

/// What is known of the offers in a tally: that there are none, that none is trusted, or the odd
/// number that stands for the task of the one that is. A wrong `DOUBTED` costs a lookout or a wake-up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Offers(u8);

impl Offers {
    pub(super) const NONE: Self = Self(0);
    const DOUBTED: Self = Self(2);

    fn trusting(task: u8) -> Self {
        Self(task | 1)
    }

    pub(super) fn has_trusted(self) -> bool {
        self.0 & 1 == 1
    }

    /// Ends the trust, if it is in the waiter with the mark `task`, or with `None` in any.
    #[inline]
    pub(super) fn doubting(self, task: Option<u8>) -> Self {
        match task.map_or(self.has_trusted(), |task| self == Self::trusting(task)) {
            true => Self::DOUBTED,
            false => self,
        }
    }
}

impl<R: Rule> Lines<'_, R> {
    /// What is known of the offers `ahead` and of the `next` waiter, which is about to be woken. One
    /// that was woken earlier may have been doubted since. A task with a condition is never trusted,
    /// as each release may have brought work for another.
    #[inline(always)]
    pub(super) fn offers_with(ahead: Offers, next: &Entrant<R>) -> Offers {
        let is_conditional: bool = R::is_conditional(next.data.want.get());
        let will_come: bool = match next.is_task {
            true => next.data.has_lost_a_race() && !is_conditional,
            false => is_conditional,
        };
        match ahead {
            _ if ahead.has_trusted() || !Self::takes_offers(next) => ahead,
            _ if will_come && !next.data.is_woken() => Offers::trusting(next.mark.get()),
            _ => Offers::DOUBTED,
        }
    }

    pub(super) fn needs_spare(tally: Tally<R::Want>) -> bool {
        tally.offers == Offers::DOUBTED && tally.claimed < MOST_CLAIMED
    }
}
