//! The gate's invariants, which debug builds assert each time that the line has been served.

use std::{iter, ptr};

use super::word::{LINE, RESERVED, SLEEPERS, STRICT, WATCHED, Word};
use super::{Lines, MAIN, Rule};

/// How much of the line is checked. With all of it, debug builds would take quadratic time.
const LONGEST: usize = 16;

impl<R: Rule> Lines<'_, R> {
    /// Returns `word`, which the line has just been served for.
    pub(super) fn checked(&self, word: Word) -> Word {
        if cfg!(debug_assertions) {
            self.check(word, word.count());
        }
        word
    }

    fn check(&self, word: Word, count: i64) {
        let is_empty: bool = (self.head(count).or(self.first(MAIN)))
            .or(R::crowd(self))
            .is_none();
        assert!(!is_empty || !word.has(LINE), "an empty line has flags");
        let tally = self.first(MAIN).and_then(|first| first.data.tally.get());
        let behind = |&it: &_| self.merge([self.queue.after(it), R::next(self, count)], count);
        let mut claimed: i64 = 0;
        for (place, waiter) in iter::successors(self.head(count), behind)
            .take(LONGEST)
            .enumerate()
        {
            let fits: bool = R::admits(count - claimed, waiter.data.want.get());
            if !waiter.data.is_woken() {
                let is_kept: bool =
                    word.has(Self::flags_for_sleeper(waiter) & LINE) && word.has(SLEEPERS);
                assert!(
                    is_kept || place != 0,
                    "the head sleeps, and is not kept its turn"
                );
                return assert!(!fits, "a waiter sleeps beside what nobody claims");
            }
            assert!(!word.has(STRICT), "a strict gate only woke a waiter");
            if !fits && (place != 0 || word.has(RESERVED)) {
                return;
            }
            let is_watched: bool = word.has(WATCHED) || R::threads(self).is_none();
            assert!(
                is_watched || !Self::takes_offers(waiter),
                "nobody watches an offer"
            );
            claimed += R::cost(waiter.data.want.get());
            let is_wrong =
                tally.is_some_and(|it| ptr::eq(it.last(), waiter) && it.claimed != claimed);
            assert!(!is_wrong, "the tally is wrong");
        }
    }
}
