//! The gate's invariants, which debug builds assert each time that the line has been served.

use std::{iter, ptr};

use super::state::{HAS_TIMED_WAITER, QUEUE_FLAGS, RESERVED, SLEEPERS, STRICT, State};
use super::{LockedGate, MAIN, Policy};

/// How much of the line is checked. With all of it, debug builds would take quadratic time.
const LONGEST: usize = 16;

impl<P: Policy> LockedGate<'_, P> {
    /// Returns `state`, which the line has just been served for.
    pub(super) fn checked(&self, state: State) -> State {
        if cfg!(debug_assertions) {
            self.check(state, state.count());
        }
        state
    }

    fn check(&self, state: State, count: i64) {
        let is_empty: bool = (self.head(count).or(self.first(MAIN)))
            .or(P::next_to_broadcast(self))
            .is_none();
        assert!(
            !is_empty || !state.has(QUEUE_FLAGS),
            "an empty line has flags"
        );
        let prefix = self.first(MAIN).and_then(|first| first.data.prefix.get());
        let behind = |&it: &_| self.merge([self.queue.after(it), P::next(self, count)], count);
        let mut claimed: i64 = 0;
        for (place, waiter) in iter::successors(self.head(count), behind)
            .take(LONGEST)
            .enumerate()
        {
            let fits: bool = P::admits(count - claimed, waiter.data.want.get());
            if !waiter.data.is_woken() {
                let is_kept: bool =
                    state.has(Self::flags_for_sleeper(waiter) & QUEUE_FLAGS) && state.has(SLEEPERS);
                assert!(
                    is_kept || place != 0,
                    "the head sleeps, and is not kept its turn"
                );
                return assert!(!fits, "a waiter sleeps beside what nobody claims");
            }
            assert!(!state.has(STRICT), "a strict gate only woke a waiter");
            if !fits && (place != 0 || state.has(RESERVED)) {
                return;
            }
            let has_timed_waiter: bool = state.has(HAS_TIMED_WAITER) || P::threads(self).is_none();
            assert!(
                has_timed_waiter || !Self::takes_offers(waiter),
                "nobody watches an offer"
            );
            claimed += P::cost(waiter.data.want.get());
            let is_wrong =
                prefix.is_some_and(|it| ptr::eq(it.last(), waiter) && it.claimed != claimed);
            assert!(!is_wrong, "the tally is wrong");
        }
    }
}
