//! The gate's invariants, which debug builds assert each time that the line has been served.

use super::lines::{CLAIMS, Front, OFFERS, total};
use super::word::{LINE, RESERVED, SLEEPERS, STRICT, WATCHED, WOKEN, Word};
use super::{Entrant, Lines, Rule};
use crate::wait::Line;

/// Longer lines are not added up, or debug builds would take quadratic time.
const LONGEST: usize = 16;

impl<R: Rule> Lines<'_, R> {
    /// Returns `word`, which the line has just been served for.
    #[inline]
    pub(super) fn checked(&self, word: Word) -> Word {
        if cfg!(debug_assertions) {
            self.check(word);
        }
        word
    }

    fn check(&self, word: Word) {
        let front: Front<'_, R> = self.front(word);
        let has_woken: bool = front.has_woken();
        for line in [CLAIMS, OFFERS] {
            let woken = || self.queue.iter(Line(self.base + line));
            let cost = |waiter: &Entrant<R>| R::cost(waiter.data.want.get());
            let is_right = || total(self.first(line)) == woken().map(cost).sum::<i64>();
            assert!(
                woken().nth(LONGEST).is_some() || is_right(),
                "a total is wrong"
            );
        }
        assert!(
            !has_woken || !word.has(STRICT),
            "a strict gate only woke a waiter"
        );
        assert!(
            front.claim.is_none() || word.has(WOKEN | RESERVED),
            "overtakes are not counted"
        );
        let Some(sleeper) = front.sleeper else {
            let is_needed: bool =
                has_woken || R::crowd(self).is_some() || R::has_bystanders(self, word.count());
            return assert!(is_needed || !word.has(LINE), "an empty line has flags");
        };
        let fits = |claimed: i64| R::admits(word.count() - claimed, sleeper.data.want.get());
        if front.is_head(sleeper) {
            assert!(!fits(0), "the head sleeps, and could go on");
            assert!(
                word.has(RESERVED) && word.has(SLEEPERS),
                "the head is not kept its turn"
            );
        } else if word.has(WOKEN) && fits(0) {
            assert!(
                !fits(front.claimed()),
                "a waiter sleeps beside what nobody claims"
            );
            let is_watched: bool = word.has(WATCHED) || R::threads(self).is_none();
            assert!(
                !fits(total(front.claim)) || is_watched,
                "nobody watches an offer"
            );
        }
    }
}
