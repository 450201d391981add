//! Offers: the claims of waiters that may not use their turn.
//!
//! A task may never be polled, and a waiter with a condition may find it false. So such a waiter is
//! handed nothing. When it is owed its turn the gate is only reserved for it, and its claim *lapses*:
//! it is taken out of line, and gets its place back if it does come. There is no timer thread, so
//! those whom an offer holds up see to that: newcomers, and one sleeping thread, the *lookout*.

use std::time::Duration;

use super::turn::State;
use super::word::WATCHED;
use super::{Entrant, Lines, MAIN, Rule};
use crate::sys::Ordering::Relaxed;
use crate::sys::Stamp;
use crate::wait::Signal;

/// How long an offer lasts. Longer keeps the order on a busier host; shorter holds others up less.
pub(super) const OFFER: Duration = Duration::from_millis(4);

impl<R: Rule> Lines<'_, R> {
    pub(super) fn takes_offers(waiter: &Entrant<R>) -> bool {
        waiter.is_task || R::is_conditional(waiter.data.want.get())
    }

    /// Takes out the head, which has an offer. The next may have been set aside too, and must not hold
    /// the line up anew: its offer counts as no younger, or else it has to race once more.
    pub(super) fn lapse(&mut self, count: i64) {
        let first: &Entrant<R> = self.first(MAIN).expect("an offer is in the main line");
        let since: Option<Stamp> = first.data.since.get();
        // SAFETY: we have just found it in line.
        unsafe { self.take_out(first, None) };
        match self.head(count).filter(|next| Self::takes_offers(next)) {
            Some(next) if next.data.is_woken() => next.data.since.update(|own| own.or(since)),
            Some(next) => next.data.race_again(),
            None => {}
        }
    }

    /// Alerts a lookout, unless there is one or no thread sleeps, and returns whether it did.
    pub(super) fn post_lookout(&mut self) -> bool {
        let Some(threads) = R::threads(self).filter(|_| !self.gate.load().has(WATCHED)) else {
            return false;
        };
        // The last will sleep for longest, and so can watch many offers.
        let lookout: &Entrant<R> = self.queue.last_of(threads);
        lookout.data.state.set(State::Lookout);
        self.gate.word.fetch_add(WATCHED, Relaxed);
        // SAFETY: we have just found it in line.
        unsafe { self.queue.send(lookout, Signal::Woken) };
        true
    }

    /// How long the lookout may sleep.
    pub(super) fn time_to_lapse(&self) -> Duration {
        let offer = self.first(MAIN).filter(|first| first.data.is_woken());
        OFFER.saturating_sub(offer.map_or(Duration::ZERO, |offer| offer.data.age()))
    }

    /// Changes a waiter's state, which ends its watch if it is the lookout.
    pub(super) fn set_state(&self, waiter: &Entrant<R>, state: State) {
        if waiter.data.state.replace(state) == State::Lookout {
            self.gate.word.fetch_sub(WATCHED, Relaxed);
        }
    }
}
