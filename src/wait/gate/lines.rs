//! A gate's waiters, sorted by what has been done for them.
//!
//! A waiter that is woken keeps its place until it comes. Meanwhile it has a *claim* on what it
//! wants, so that no other sleeper is woken for that. A thread's claim lasts. The claim of a task,
//! which may never be polled, or of a waiter with a condition, which may not use its turn, is an
//! *offer*, and lapses. Sleepers and woken waiters together are "the line", and its *head* is the
//! one that is ahead of all others.

use std::cell::Cell;
use std::ptr;
use std::task::Waker;
use std::time::Duration;

use super::word::{WATCHED, Word};
use super::{Gate, Rule};
use crate::sys::Ordering::Relaxed;
use crate::sys::Stamp;
use crate::wait::{Line, Locked, Queue, Waiter, earlier};

/// The lines of woken waiters.
pub(super) const CLAIMS: u64 = 0;
pub(super) const OFFERS: u64 = 1;

/// How long a thread at the head may be overtaken. Longer gives more throughput, since each hand-off
/// to a sleeper idles the lock for a wake-up; shorter gives a lower worst wait.
pub(crate) const PATIENCE: Duration = Duration::from_millis(1);

/// How many races a waiter that takes offers may lose within that time. Fewer shares a gate more
/// evenly, and costs more polls.
const RACES: u8 = 16;

/// How long an offer lasts. Longer keeps the order on a busier host; shorter holds others up less.
pub(super) const OFFER: Duration = Duration::from_millis(4);

pub(crate) type Entrant<R> = Waiter<Turn<<R as Rule>::Want>>;

/// What a gate knows of a waiter.
pub(crate) struct Turn<W = i64> {
    pub(crate) want: Cell<W>,
    /// In the first of a line of woken waiters, the cost of them all.
    pub(super) total: Cell<i64>,
    /// When it was first seen as the head or, if that came later, with its offer.
    pub(super) since: Cell<Option<Stamp>>,
    /// How often it was woken, came, and found that another had got there first.
    pub(super) races_lost: Cell<u8>,
    /// Whether this thread sleeps for a limited time, to see that offers lapse.
    pub(super) is_lookout: Cell<bool>,
    /// The offer for which this task has yielded, by the low bits of its ticket, or 0.
    pub(super) yielded_to: Cell<u16>,
}

impl<W: Copy> Turn<W> {
    #[inline]
    pub(crate) fn new(want: W) -> Self {
        Self {
            want: Cell::new(want),
            total: Cell::new(0),
            since: Cell::new(None),
            races_lost: Cell::new(0),
            is_lookout: Cell::new(false),
            yielded_to: Cell::new(0),
        }
    }

    /// The time on its clock, which the first call starts.
    #[inline]
    pub(super) fn age(&self) -> Duration {
        let Some(since) = self.since.get() else {
            self.since.set(Some(Stamp::now()));
            return Duration::ZERO;
        };
        since.elapsed()
    }

    #[inline]
    pub(crate) fn has_lost_a_race(&self) -> bool {
        self.races_lost.get() != 0
    }

    #[inline]
    pub(super) fn has_lost_enough(&self) -> bool {
        self.races_lost.get() >= RACES
    }

    /// Counts a race that it has lost. Its patience runs from the first, and the looks at the clock
    /// grow rarer.
    #[inline]
    pub(super) fn lose_race(&self) {
        let races: u8 = RACES.min(self.races_lost.get() + 1);
        let is_overdue: bool = races < RACES && races.is_power_of_two() && self.age() >= PATIENCE;
        self.races_lost.set(if is_overdue { RACES } else { races });
    }

    /// Restarts its clock for an offer, and keeps what it is owed. A task's offer that is not owed
    /// is mostly taken before anyone needs its age, so that clock is left as it is.
    #[inline]
    pub(super) fn start_offer(&self, is_task: bool) {
        if !is_task
            && self
                .since
                .get()
                .is_some_and(|since| since.elapsed() >= PATIENCE)
        {
            self.races_lost.set(RACES);
        }
        if !is_task || self.has_lost_enough() {
            self.since.set(Some(Stamp::now()));
        }
    }

    pub(crate) fn stop_clock(&self) {
        self.since.set(None);
    }

    /// Starts its patience again, or with `is_owed` makes its next offer one that nobody overtakes.
    pub(crate) fn renew(&self, is_owed: bool) {
        self.stop_clock();
        self.yielded_to.set(0);
        self.races_lost.set(if is_owed { RACES } else { 0 });
    }
}

/// A gate whose queue this thread has locked.
pub(crate) struct Lines<'a, R: Rule> {
    pub(super) gate: &'a Gate<R>,
    pub(crate) queue: Locked<'a, Turn<R::Want>>,
    pub(super) base: u64,
}

/// The first of each kind of waiter, which are all that a decision needs.
pub(super) struct Front<'a, R: Rule> {
    pub(super) claim: Option<&'a Entrant<R>>,
    pub(super) offer: Option<&'a Entrant<R>>,
    pub(super) sleeper: Option<&'a Entrant<R>>,
    pub(super) head: Option<&'a Entrant<R>>,
}

#[inline]
pub(super) fn total<W>(first: Option<&Waiter<Turn<W>>>) -> i64 {
    first.map_or(0, |first| first.data.total.get())
}

impl<R: Rule> Front<'_, R> {
    #[inline]
    pub(super) fn has_woken(&self) -> bool {
        self.claim.or(self.offer).is_some()
    }

    /// Whether nobody's patience depends on overtakers. A task keeps track of its own.
    #[inline]
    pub(super) fn is_led_by_tasks(&self) -> bool {
        self.claim.is_none() && self.head.is_some_and(|head| head.alarm.is_task)
    }

    #[inline]
    pub(super) fn claimed(&self) -> i64 {
        total(self.claim) + total(self.offer)
    }

    #[inline]
    pub(super) fn is_head(&self, waiter: &Entrant<R>) -> bool {
        self.head.is_some_and(|head| ptr::eq(head, waiter))
    }
}

impl<R: Rule> Gate<R> {
    #[inline]
    pub(super) fn queue(&self) -> (&Queue<Turn<R::Want>>, u64) {
        self.rule.queue(ptr::from_ref(self).addr())
    }

    #[inline(always)]
    pub(crate) fn lock(&self) -> Lines<'_, R> {
        let (gate, (queue, base)) = (self, self.queue());
        let queue = queue.lock();
        Lines { gate, queue, base }
    }

    /// The number of waiters. It takes the lock of a shared queue, and never that of the gate's own.
    pub(crate) fn waiting(&self) -> usize {
        let (queue, base) = self.queue();
        if base == 0 {
            return queue.len();
        }
        let queue = queue.lock();
        (base..base + 8)
            .map(|line| queue.iter(Line(line)).count())
            .sum()
    }
}

impl<R: Rule> Lines<'_, R> {
    #[inline]
    pub(crate) fn first(&self, line: u64) -> Option<&Entrant<R>> {
        self.queue.first(Line(self.base + line))
    }

    #[inline]
    pub(crate) fn first_offer(&self) -> Option<&Entrant<R>> {
        R::HAS_OFFERS.then(|| self.first(OFFERS))?
    }

    #[inline(always)]
    pub(super) fn front(&self, word: Word) -> Front<'_, R> {
        // One search finds the next line that has waiters, and so serves for all before it.
        let from = |line: u64| self.queue.fronts(Line(self.base + line)).next();
        let mut first: Option<&Entrant<R>> = from(CLAIMS);
        let mut take = |line: u64| {
            let found = first.filter(|first| first.key().line.0 == self.base + line)?;
            first = from(line + 1);
            Some(found)
        };
        let (claim, offer) = (take(CLAIMS), R::HAS_OFFERS.then(|| take(OFFERS)).flatten());
        let sleeper = first.and_then(|first| R::next(self, first, word.count()));
        let woken =
            earlier(claim, offer).filter(|it| !R::stands_aside(word.count(), it.data.want.get()));
        let head: Option<&Entrant<R>> = earlier(woken, sleeper);
        Front {
            claim,
            offer,
            sleeper,
            head,
        }
    }

    /// Whether what wakes `waiter` is an offer.
    #[inline]
    pub(super) fn takes_offers(waiter: &Entrant<R>) -> bool {
        R::HAS_OFFERS && (waiter.alarm.is_task || R::is_conditional(waiter.data.want.get()))
    }

    /// Moves a waiter to another line, or out with `None`, and keeps the totals and the watch.
    ///
    /// # Safety
    ///
    /// It is in one of these lines.
    #[inline]
    pub(crate) unsafe fn shift(&mut self, waiter: &Entrant<R>, to: Option<u64>) {
        // No waiter goes from one line of woken waiters to the other.
        let (from, cost) = (
            waiter.key().line.0 - self.base,
            R::cost(waiter.data.want.get()),
        );
        let (woken, change) = to
            .filter(|_| from > OFFERS)
            .map_or((from, -cost), |to| (to, cost));
        let new: Option<i64> = (woken <= OFFERS).then(|| total(self.first(woken)) + change);
        self.end_watch(waiter);
        // SAFETY: the caller's contract.
        unsafe {
            match to {
                Some(to) => self.queue.move_to(Line(self.base + to), waiter),
                None => self.queue.take_out(waiter),
            }
        }
        if let Some(new) = new {
            self.first(woken).inspect(|first| first.data.total.set(new));
        }
    }

    #[inline]
    pub(super) fn end_watch(&self, waiter: &Entrant<R>) {
        if waiter.data.is_lookout.replace(false) {
            self.gate.word.fetch_sub(WATCHED, Relaxed);
        }
    }

    /// Takes the caller's own waiter out, if it is in line.
    #[inline]
    pub(super) fn remove(&mut self, waiter: &Entrant<R>) {
        if self.queue.contains(waiter) {
            // SAFETY: it is in this queue, for this gate.
            unsafe { self.shift(waiter, None) };
        }
    }

    /// Puts the caller's own waiter among the sleepers, in its old place if it has had one, and
    /// swaps `waker` with its own.
    ///
    /// # Safety
    ///
    /// As for [`Locked::stay`].
    #[inline]
    pub(crate) unsafe fn lie_down(&mut self, waiter: &Entrant<R>, waker: &mut Option<Waker>) {
        let line: u64 = R::line(self, waiter);
        let is_signalled: bool = waiter.alarm.signal().is_some();
        // SAFETY: the caller's contract, and it is in line if it is in the queue.
        unsafe {
            if self.queue.stay(Line(self.base + line), waiter, waker) {
                if waiter.key().line.0 - self.base <= OFFERS {
                    self.shift(waiter, Some(line));
                }
                if is_signalled {
                    waiter.alarm.rearm();
                }
            }
        }
    }
}
