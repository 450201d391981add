//! Short cuts for the steps that a line of busy tasks takes over and over.
//!
//! A thread's wait costs a system call, beside which the general code is cheap. A task's costs one
//! poll, which that code would double. Each short cut first sees that the line is plain enough for
//! it, and otherwise leaves the step to the general code.

use std::ptr;
use std::task::Waker;

use super::lines::{Tally, unbound};
use super::turn::State;
use super::word::{LOOK_LATE, RESERVED, STRICT, WOKEN, Word, sleepers_until};
use super::{Entrant, Lines, MAIN, Rule};
use crate::wait::Signal;

impl<R: Rule> Lines<'_, R> {
    /// Puts a task that cannot get in to sleep in a main line with nobody at its side, if it leads that
    /// line or comes behind a sleeper. Either way there is nobody to wake. Returns whether it did.
    ///
    /// # Safety
    ///
    /// As for [`Lines::lie_down`].
    #[inline(always)]
    pub(super) unsafe fn lie_down_quickly(
        &mut self,
        task: &Entrant<R>,
        waker: &mut Option<Waker>,
    ) -> bool {
        let (word, want) = (self.gate.load(), task.data.want.get());
        let Some(head) = self
            .first(MAIN)
            .filter(|_| !R::is_conditional(want) && !self.has_side())
        else {
            return false;
        };
        let count: i64 = word.count();
        let fits: bool = R::admits(count, want);
        if ptr::eq(head, task) {
            let flags: u64 = RESERVED | sleepers_until(R::cost(want), R::IDLE);
            if fits || !task.data.is_woken() || self.describe(word, flags, false).is_err() {
                return false;
            }
            task.data.lose_race(count > 0);
            task.data.tally.set(None);
            task.data.state.set(State::Asleep);
        } else {
            let is_kept_out: bool = !fits || Self::is_stuck(word, head);
            let ahead = self.queue.front_up_to(self.name(MAIN).at(task.rank()));
            let ends_asleep = |front: &Entrant<R>| !self.queue.last_of(front).data.is_woken();
            let ends_trust: bool =
                (head.data.tally.get()).is_some_and(|it| it.offers.has_trusted());
            if !is_kept_out || !task.is_new() || !ahead.is_some_and(ends_asleep) || ends_trust {
                return false;
            }
        }
        // SAFETY: the caller's contract.
        unsafe { self.queue.push(self.name(MAIN), task, waker) };
        true
    }

    /// Is `serve` for a main line that is empty or that a task leads, with nobody at its side. With
    /// `None` it leaves all or some of the work undone. It may leave no room for another wake-up.
    #[inline(always)]
    pub(super) fn serve_tasks(&mut self, may_spare: &mut bool) -> Option<Word> {
        let mut word: Word = self.gate.load();
        if !R::HAS_TASKS || word.has(STRICT) || self.has_side() {
            return None;
        }
        // SAFETY: the head is not taken out of line here.
        let head: Option<&Entrant<R>> = unsafe { unbound(self.first(MAIN)) };
        loop {
            let flags: u64 = match head {
                Some(head) if head.is_task => self.offer(head, word.count(), may_spare)?,
                Some(_) => return None,
                None => 0,
            };
            match self.describe(word, flags, false) {
                Ok(word) => return Some(self.checked(word)),
                Err(now) => word = now,
            }
        }
    }

    /// Is `pass` for such a line. It stops with `None` when no more wake-ups fit.
    #[inline(always)]
    fn offer(&mut self, head: &Entrant<R>, count: i64, may_spare: &mut bool) -> Option<u64> {
        let cost: i64 = R::cost(head.data.want.get());
        if count < cost && !head.data.is_woken() {
            return Some(Self::flags_for_sleeper(head) | sleepers_until(cost, R::IDLE));
        }
        let mut tally: Tally<R::Want> = match head.data.tally.get() {
            Some(tally) => tally,
            None if self.queue.wakeups.is_full() => return None,
            None => self.claim(None, head, may_spare),
        };
        let behind: Option<u64> = loop {
            // SAFETY: it is not used once it has been taken out of line.
            let Some(next) = (unsafe { unbound(self.queue.after(tally.last())) }) else {
                break Some(0);
            };
            let (want, left) = (next.data.want.get(), count - tally.claimed);
            let is_spare: bool = next.is_task && Self::needs_spare(tally);
            if left < R::cost(want) && !(is_spare && *may_spare && R::cost(want) <= count) {
                let least: i64 = R::cost(want) + if is_spare { 0 } else { tally.claimed };
                break Some(WOKEN | sleepers_until(least, R::IDLE));
            }
            if self.queue.wakeups.is_full() {
                break None;
            }
            // A serve invites one batch at most, so those who lose the race soon find their places again.
            if next.is_task && !next.data.is_woken() && R::follows(left, want) {
                *may_spare = false;
                // SAFETY: it is in line, and the tally does not reach it.
                unsafe {
                    self.queue.take_out(next);
                    self.queue.send(next, Signal::Invited);
                }
            } else {
                tally = self.claim(Some(tally), next, may_spare);
            }
        };
        head.data.tally.set(Some(tally));
        Some(match behind? {
            flags if head.data.is_owed(false) => flags | WOKEN | RESERVED,
            0 => 0,
            flags => flags | LOOK_LATE,
        })
    }
}
