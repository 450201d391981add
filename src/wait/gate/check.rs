//! The gate's invariants 2 and 3, and the woken prefix, which debug builds check after each
//! dispatch.

use std::{iter, ptr};

use super::state::{HAS_TIMED_WAITER, QUEUE_FLAGS, RESERVED, SLEEPERS, STRICT, State};
use super::{LockedGate, MAIN, Policy, SIDE};

/// How many waiters are checked. With all of them, debug builds would take quadratic time.
const LONGEST: usize = 16;

impl<P: Policy> LockedGate<'_, P> {
    /// Checks the queue against `state`, the result of a dispatch, and returns that.
    pub(super) fn checked(&self, state: State) -> State {
        if cfg!(debug_assertions) {
            self.check(state, state.count());
        }
        state
    }

    fn check(&self, state: State, count: i64) {
        let is_empty = (self.head(count).or(self.first(MAIN)))
            .or(self.first(SIDE))
            .or(P::next_to_broadcast(self))
            .is_none();
        assert!(
            !is_empty || !state.has(QUEUE_FLAGS),
            "the queue is empty but has flags"
        );
        let prefix = self.first(MAIN).and_then(|first| first.data.prefix.get());
        let behind = |&it: &_| self.merge([self.queue.after(it), P::next(self, count)], count);
        let mut claimed: i64 = 0;
        for (place, waiter) in iter::successors(self.head(count), behind)
            .take(LONGEST)
            .enumerate()
        {
            let fits = P::admits(count - claimed, waiter.data.want.get());
            if !waiter.data.is_woken() {
                let is_kept =
                    state.has(Self::flags_for_sleeper(waiter) & QUEUE_FLAGS) && state.has(SLEEPERS);
                assert!(
                    is_kept || place != 0,
                    "the head sleeps, but the flags do not protect it"
                );
                return assert!(
                    !fits,
                    "a waiter sleeps beside unclaimed units (invariant 2)"
                );
            }
            assert!(!state.has(STRICT), "a strict gate only woke a waiter");
            if !fits && (place != 0 || state.has(RESERVED)) {
                return;
            }
            let has_timed_waiter = state.has(HAS_TIMED_WAITER) || P::threads(self).is_none();
            assert!(
                has_timed_waiter || !Self::takes_offers(waiter),
                "an offer has no timed waiter (invariant 3)"
            );
            claimed += P::cost(waiter.data.want.get());
            let is_wrong =
                prefix.is_some_and(|it| ptr::eq(it.last(), waiter) && it.claimed != claimed);
            assert!(!is_wrong, "the woken prefix has the wrong sum");
        }
    }
}
