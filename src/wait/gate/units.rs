//! The plainest rule: the count is of free units, and waiters go by rank and then by arrival.

use super::word::{LINE, SLEEPERS};
use super::{Approach, Cause, Entrant, FIRST_LINE, Gate, Lines, NOTIFIED, Rule, Turn, Word};
use crate::sys::Ordering::Relaxed;
use crate::wait::{Line, Locked, Queue, Signal, Taken, When, earlier};

/// The most units that a gate is given. The rest of the count is for releases that overshoot.
pub(crate) const MAX_UNITS: i64 = (1 << 47) - 1;

const THREADS: u64 = FIRST_LINE;
const TASKS: u64 = FIRST_LINE + 1;

/// The count is negative while a semaphore that was reduced is owed some.
pub(crate) struct Units<const CAPACITY: i64 = MAX_UNITS>(Queue<Turn>);

impl<const CAPACITY: i64> Rule for Units<CAPACITY> {
    type Want = i64;

    const NEW: Self = Self(Queue::new());
    const IDLE: i64 = CAPACITY;
    const HAS_OFFERS: bool = true;

    #[inline]
    fn queue(&self, _: usize) -> (&Queue<Turn>, u64) {
        (&self.0, 0)
    }

    #[inline]
    fn cost(units: i64) -> i64 {
        units
    }

    #[inline]
    fn admits(free: i64, units: i64) -> bool {
        units <= free
    }

    #[inline]
    fn approach(free: i64, units: i64) -> Approach {
        match units {
            _ if (1..units).contains(&free) => Approach::InLine,
            _ if units == CAPACITY => Approach::ForHolder,
            _ => Approach::ForEvent,
        }
    }

    #[inline]
    fn line(_: &Lines<'_, Self>, waiter: &Entrant<Self>) -> u64 {
        if waiter.alarm.is_task { TASKS } else { THREADS }
    }

    #[inline]
    fn next<'a>(
        lines: &'a Lines<'_, Self>,
        first: &'a Entrant<Self>,
        _: i64,
    ) -> Option<&'a Entrant<Self>> {
        match first.key().line {
            Line(TASKS) => Some(first),
            _ => earlier(lines.first(THREADS), lines.first(TASKS)),
        }
    }

    #[inline]
    fn crowd<'a>(lines: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        (CAPACITY == 1).then(|| lines.first(NOTIFIED))?
    }

    #[inline]
    fn threads<'a>(lines: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        lines.first(THREADS)
    }
}

impl<R: Rule<Want = i64>> Gate<R> {
    #[inline]
    pub(crate) fn free_units(&self) -> i64 {
        self.count().max(0)
    }

    /// Adds `units` and returns true, unless that would make more than `max` free.
    #[inline]
    pub(crate) fn release_up_to(&self, units: i64, max: i64) -> bool {
        if units == 1 {
            // Adding before checking saves a load. If the excess has gone when we come to take it
            // back, another thread has made room, and the release counts as having come after that.
            return self.release(1) < max || !self.take_if(1, |free| free > max);
        }
        let mut word: Word = self.load();
        while units <= (max - word.count()).max(0) {
            match self.give(word, word.plus(units)) {
                Ok(()) if word.has(SLEEPERS) && units != 0 => self.after_release(word.plus(units)),
                Ok(()) => {}
                Err(now) => {
                    word = now;
                    continue;
                }
            }
            return true;
        }
        false
    }

    /// Takes the units that the line has no use for, up to `most`, and returns how many.
    pub(crate) fn drain(&self, most: i64) -> i64 {
        let mut lines: Lines<'_, R> = self.lock();
        loop {
            let word: Word = lines.serve_from(self.load(), Cause::HandOff);
            let units: i64 = (word.count() - lines.front(word).claimed()).clamp(0, most);
            if self.take(word, word.plus(-units)).is_ok() {
                lines.serve(Cause::Other);
                return units;
            }
        }
    }

    /// Wakes threads that were taken from a condition, all together, to compete for this gate of one
    /// unit. Returns how many there were.
    ///
    /// # Safety
    ///
    /// `gate` is alive until the first of the waiters is signalled, and for the whole call if its
    /// queue is inside it.
    pub(crate) unsafe fn notify(
        gate: *const Self,
        waiters: impl Iterator<Item = Taken<Turn>>,
        when: When,
    ) -> usize {
        // SAFETY: the caller's contract. The gate itself is not used after this statement.
        let (mut queue, base, later): (Locked<'_, Turn>, u64, bool) = unsafe {
            let (queue, base) = (*gate).queue();
            let queue: Locked<'_, Turn> = queue.lock();
            let later: bool = when == When::AtRelease && (*gate).ask_to_be_served();
            (queue, base, later)
        };
        let notify = |waiter: Taken<Turn>| match later {
            true => queue.adopt(Line(base + NOTIFIED).at(0), waiter),
            false => queue.signal(waiter, Signal::Woken),
        };
        waiters.map(notify).count()
    }

    /// If the unit is held, makes its release serve the line, and returns true.
    fn ask_to_be_served(&self) -> bool {
        let mut word: Word = self.load();
        while word.count() == 0 {
            let asked: Word = word.with_line(word.0 & LINE | SLEEPERS);
            match (self.word).compare_exchange(word.0, asked.0, Relaxed, Relaxed) {
                Ok(_) => return true,
                Err(now) => word = Word(now),
            }
        }
        false
    }
}
