//! What is done for a gate's line.
//!
//! What is handed to a sleeper lies idle until it gets a CPU. So unless the head is *owed* its turn,
//! sleepers are only woken, as many as the count admits, and those who are running may overtake them.
//! A thread that is owed its turn is handed it. For one that takes offers, the gate is only reserved,
//! and only until the offer lapses.

use super::lines::{CLAIMS, Front, OFFER, OFFERS, total};
use super::word::{LINE, LOOK_LATE, RESERVED, SLEEPERS, STRICT, WATCHED, WOKEN, Word, claiming};
use super::{Entrant, Gate, Lines, PATIENCE, Rule};
use crate::sys::Ordering::Relaxed;
use crate::wait::Signal;

/// Offers that add up to more than this lapse at once, or their total could overflow.
const MOST_OFFERED: i64 = 1 << 60;

/// Why the line is served.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub(crate) enum Cause {
    GivenBack,
    /// A release whose caller wants no thread in line to be overtaken.
    HandOff,
    /// Somebody whom an offer may hold up wants to know if it has lapsed. That takes the clock.
    Look,
    Other,
}

/// The next thing to do for one waiter.
enum Step {
    /// Take its cost for it.
    Grant,
    /// Wake it, with a claim or an offer.
    Wake,
    /// Take its offer away.
    Lapse,
    /// Wake it with no claim.
    Dismiss,
    /// Make it the lookout.
    Alert,
}

/// A step and its waiter, or else the flags that describe a line for which nothing can be done.
type Decision<'a, R> = Result<(Step, &'a Entrant<R>), u64>;

impl<R: Rule> Lines<'_, R> {
    #[inline]
    fn is_owed(head: &Entrant<R>, word: Word, cause: Cause) -> bool {
        let is_overdue = || head.data.age() >= PATIENCE;
        word.has(STRICT)
            || match Self::takes_offers(head) {
                true => head.data.has_lost_enough() || !head.alarm.is_task && is_overdue(),
                false => cause == Cause::HandOff || is_overdue() || head.alarm.is_spinning(),
            }
    }

    /// `is_first` says that nobody has been woken yet for this cause.
    #[inline]
    fn decide(&self, word: Word, cause: Cause, is_first: bool) -> Decision<'_, R> {
        let front: Front<'_, R> = self.front(word);
        let is_old = |offer: &Entrant<R>| cause == Cause::Look && offer.data.age() >= OFFER;
        if let Some(offer) = front.offer
            && is_first
            && (is_old(offer) || total(front.offer) > MOST_OFFERED)
        {
            return Ok((Step::Lapse, offer));
        }
        let mut flags: u64 = if front.has_woken() { WOKEN } else { 0 };
        if let Some(head) = front.head {
            let is_owed: bool = Self::is_owed(head, word, cause);
            let is_asleep: bool = front.sleeper.is_some_and(|it| front.is_head(it));
            let is_handed: bool = is_owed && (word.has(STRICT) || !Self::takes_offers(head));
            match R::admits(word.count(), head.data.want.get()) {
                true if is_handed => return Ok((Step::Grant, head)),
                true if is_asleep => return Ok((Step::Wake, head)),
                false if is_handed || is_asleep => flags = RESERVED | SLEEPERS,
                _ if is_owed => flags |= RESERVED | SLEEPERS,
                _ => {}
            }
        }
        if let Some(sleeper) = front.sleeper.filter(|_| flags & WOKEN != 0) {
            let may_spare: bool = is_first && cause == Cause::GivenBack;
            match self.decide_behind(&front, sleeper, word, may_spare) {
                Err(more) if flags == WOKEN => flags |= more,
                Err(more) => flags |= more & LINE,
                step => return step,
            }
        }
        if flags == WOKEN && front.sleeper.is_none() && front.is_led_by_tasks() {
            flags = 0;
        }
        match R::crowd(self) {
            Some(one)
                if cause <= Cause::HandOff || R::admits(word.count(), one.data.want.get()) =>
            {
                Ok((Step::Dismiss, one))
            }
            None if !R::has_bystanders(self, word.count()) => Err(flags),
            _ => Err(flags & LINE | SLEEPERS),
        }
    }

    /// Decides for the next sleeper, when some have been woken.
    #[inline]
    fn decide_behind<'a>(
        &'a self,
        front: &Front<'a, R>,
        sleeper: &'a Entrant<R>,
        word: Word,
        may_spare: bool,
    ) -> Decision<'a, R> {
        let fits = |count: i64| R::admits(count, sleeper.data.want.get());
        let fits_but_for_offers: bool =
            fits(word.count()) && fits(word.count() - total(front.claim));
        // A sleeping task has no timer, and the offers ahead of it may have been set aside. So each
        // release wakes one to spare, until one that is known to be polled is on its way.
        let needs_spare: bool = sleeper.alarm.is_task
            && front.offer.is_some_and(|first| {
                let last: &Entrant<R> = self.queue.last_of(first);
                !R::is_conditional(last.data.want.get()) && !last.data.has_lost_a_race()
            });
        if fits_but_for_offers && (fits(word.count() - front.claimed()) || may_spare && needs_spare)
        {
            return Ok((Step::Wake, sleeper));
        }
        let threads: Option<&Entrant<R>> = front.offer.and_then(|_| R::threads(self));
        if let Some(threads) = threads.filter(|_| fits_but_for_offers && !word.has(WATCHED)) {
            return Ok((Step::Alert, self.queue.last_of(threads)));
        }
        // The rest only spares releases and overtakers their visits to the queue.
        let mut flags: u64 = 0;
        if fits(R::IDLE - total(front.claim)) {
            let is_plain: bool = R::IDLE > 0 && !needs_spare && threads.is_none();
            flags |= SLEEPERS | claiming(if is_plain { front.claimed() } else { 0 });
        }
        if threads.is_none() && front.is_led_by_tasks() {
            flags |= LOOK_LATE;
        }
        Err(flags)
    }

    /// Does all that can be done for the line, and leaves the word describing it. It may be called
    /// at any time.
    #[inline]
    pub(crate) fn serve(&mut self, cause: Cause) {
        self.serve_from(self.gate.load(), cause);
    }

    /// Is `serve` for a `word` that has the line's present flags, whatever has been taken or given
    /// since. Returns the word for which there was nothing more to do.
    pub(super) fn serve_from(&mut self, mut word: Word, cause: Cause) -> Word {
        let (mut has_woken, mut has_changed): (bool, bool) = (false, false);
        loop {
            match self.decide(word, cause, !has_woken) {
                Ok((step, waiter)) => {
                    let waiter: *const Entrant<R> = waiter;
                    has_woken |= !matches!(step, Step::Lapse);
                    has_changed = true;
                    // SAFETY: we have just found it in line.
                    unsafe { self.carry_out(step, waiter, word) };
                    self.queue.make_room();
                    word = self.gate.load();
                }
                Err(flags) => match self.gate.describe(word, flags, has_changed) {
                    Ok(word) => return self.checked(word),
                    Err(now) => word = now,
                },
            }
        }
    }

    /// # Safety
    ///
    /// The waiter is in line.
    #[inline]
    unsafe fn carry_out(&mut self, step: Step, waiter: *const Entrant<R>, word: Word) {
        // SAFETY: it is alive by the contract, until the signal that ends this function. One whose
        // offer lapses has had a signal, but needs our lock to go on.
        unsafe {
            let (turn, mut signal) = (&(*waiter).data, Signal::Woken);
            match step {
                Step::Grant => {
                    if (self.gate.take(word, word.plus(-R::cost(turn.want.get())))).is_err() {
                        return;
                    }
                    self.shift(&*waiter, None);
                    signal = Signal::Granted;
                }
                Step::Wake if Self::takes_offers(&*waiter) => {
                    self.shift(&*waiter, Some(OFFERS));
                    turn.start_offer((*waiter).alarm.is_task);
                }
                Step::Wake => self.shift(&*waiter, Some(CLAIMS)),
                Step::Lapse => return self.shift(&*waiter, None),
                Step::Dismiss => self.shift(&*waiter, None),
                Step::Alert => {
                    turn.is_lookout.set(true);
                    self.gate.word.fetch_add(WATCHED, Relaxed);
                }
            }
            self.queue.send(waiter, signal);
        }
    }

    /// Gives `amount` back and serves the line.
    pub(crate) fn release(&mut self, amount: i64) {
        self.serve_from(self.gate.add(amount).plus(amount), Cause::GivenBack);
    }
}

impl<R: Rule> Gate<R> {
    /// Records the line's flags, unless the word is no longer the one that they were decided on. Either
    /// way it returns the word.
    ///
    /// When nothing has changed the word need not be current: a release that we have missed saw
    /// the same flags, and so has left the next step to the right thread.
    #[inline]
    fn describe(&self, word: Word, flags: u64, has_changed: bool) -> Result<Word, Word> {
        let new: Word = word.with_line(flags);
        if new == word || word.has_line(flags) && !has_changed {
            return Ok(word);
        }
        let swapped = self.word.compare_exchange(word.0, new.0, Relaxed, Relaxed);
        swapped.map(|_| new).map_err(Word)
    }

    /// Enters ahead of any woken waiter, unless it is owed its turn. It may not get a CPU while
    /// others run, so it cannot be left to notice that for itself. This never blocks.
    #[cold]
    pub(super) fn overtake(&self, mut word: Word, want: R::Want) -> bool {
        let mut has_looked: bool = false;
        while R::admits(word.count(), want) {
            let mut counts: bool = word.has(WOKEN);
            // Only an offer has both flags, and a look lets it lapse.
            if counts && (word.has(RESERVED) || word.is_time_to_look()) && !has_looked {
                let (gate, (queue, base)) = (self, self.queue());
                if let Some(queue) = queue.try_lock() {
                    Lines { gate, queue, base }.serve(Cause::Look);
                    (word, has_looked) = (self.load(), true);
                    continue;
                }
                // The look is left to the next thread.
                counts = false;
            }
            if word.has(RESERVED) {
                break;
            }
            let new: Word = if counts { word.overtaking() } else { word };
            match self.take(word, new.plus(-R::cost(want))) {
                Ok(()) => return true,
                Err(_) => word = self.after_collision(),
            }
        }
        false
    }
}
