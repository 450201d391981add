//! What a waiter does while it has the queue's lock: it enters, lies down, or leaves.

use std::ptr;
use std::task::Waker;
use std::time::Duration;

use super::turn::{PATIENCE, State};
use super::word::{RESERVED, WOKEN, Word};
use super::{Cause, Entering, Entrant, Lines, MAIN, Rule};
use crate::wait::{Next, Signal, Spin};

impl<R: Rule> Entering<'_, R> {
    /// The part of `join` that is done under the queue's lock.
    ///
    /// # Safety
    ///
    /// As for [`Wait::join`](crate::wait::Wait::join).
    pub(super) unsafe fn enter_or_lie_down(
        &self,
        lines: &mut Lines<'_, R>,
        waiter: &Entrant<R>,
        waker: &mut Option<Waker>,
    ) -> Next {
        let (turn, is_task, is_new) = (&waiter.data, waiter.is_task, waiter.is_new());
        let (was_signalled, mut cause) = (waiter.signal().is_some(), Cause::Other);
        if turn.state.get() == State::Lookout {
            // It has been alerted, or else its time is up. It is a sleeper, and overtakes nobody.
            cause = Cause::Look;
            if !was_signalled {
                lines.set_state(waiter, State::Asleep);
            }
        } else if lines.try_for(waiter) {
            return Next::Done;
        } else if was_signalled && Lines::<R>::takes_offers(waiter) {
            let count: i64 = self.gate.count();
            turn.lose_race(count > 0 && !R::admits(count, self.want), waiter.clock());
            // Only the head is kept its turn, and may have been set aside.
            if turn.is_owed() {
                cause = Cause::Look;
            }
        }
        // SAFETY: the caller's contract.
        unsafe { lines.lie_down(waiter, waker) };
        let word: Word = lines.serve(cause);
        if turn.state.get() == State::Lookout {
            Next::LookAgain(lines.time_to_lapse())
        } else if is_task && word.has(WOKEN) && R::admits(word.count(), self.want) {
            // Only an offer keeps it out, or the release came just now. No other need follow.
            let is_long = lines.first(MAIN).is_some_and(|it| it.data.lapses() != 0);
            Next::LookAgain(if is_long { PATIENCE } else { Duration::ZERO })
        } else {
            let spins: bool = !is_task && (!is_new || self.approach(word) == Spin::No);
            let leads: bool = spins
                && lines
                    .head(word.count())
                    .is_some_and(|it| ptr::eq(it, waiter));
            Next::Sleep(if leads { Spin::ForEvent } else { Spin::No })
        }
    }
}

impl<R: Rule> Lines<'_, R> {
    /// Enters for `waiter`, and takes it out of line, unless that would take what is reserved for one
    /// ahead of it. Returns whether it is inside.
    #[inline]
    pub(super) fn try_for(&mut self, waiter: &Entrant<R>) -> bool {
        let (mut word, want, mut has_looked) = (self.gate.load(), waiter.data.want.get(), false);
        while waiter.signal() != Some(Signal::Granted) {
            let is_in_the_way = |head: &Entrant<R>| {
                // A newcomer leaves all claims alone, or it would always be the same one that gave way.
                let tally = (head.data.tally.get()).filter(|_| !waiter.data.is_woken());
                let kept: i64 = tally.map_or(R::cost(head.data.want.get()), |it| it.claimed);
                let left: i64 = word.count() - kept;
                head.place() < waiter.place() && !(word.has(WOKEN) && R::admits(left, want))
            };
            if !R::admits(word.count(), want) {
                return false;
            } else if word.has(RESERVED) && self.head(word.count()).is_some_and(is_in_the_way) {
                if std::mem::replace(&mut has_looked, true) {
                    return false;
                }
                // The line may have yet to hear of a release or a lapse.
                word = self.serve(Cause::Look);
            } else if let Err(now) = self.gate.take(word, want) {
                word = now;
            } else {
                return !self.leave(waiter, true);
            }
        }
        true
    }

    /// Takes the caller's own waiter out of line and serves the rest, unless it has been handed its
    /// turn. Returns whether it has.
    #[inline]
    pub(super) fn leave(&mut self, waiter: &Entrant<R>, has_entered: bool) -> bool {
        let cause: Cause = match waiter.signal() {
            Some(Signal::Granted) => return true,
            _ if has_entered => Cause::Other,
            // What it was woken for is free for the next again. One that has come back since may
            // have been woken to spare, and be the only one who would see an offer lapse.
            Some(_) => Cause::GivenBack,
            None if waiter.is_task && waiter.data.has_lost_a_race() => Cause::GivenBack,
            None => Cause::Other,
        };
        if self.queue.contains(waiter) {
            // SAFETY: it is in this queue, for this gate.
            unsafe { self.take_out(waiter, None) };
            if has_entered {
                self.let_readers_pass();
            }
        }
        self.serve(cause);
        false
    }
}
