//! The plainest rule: the count is of free units, and waiters go by rank and then by arrival.

use super::word::{CLOSED, LINE, RESERVED, SLEEPERS};
use super::{Cause, Gate, Lines, MAIN, Rule, Turn, Word, rule::NOTIFIED};
use crate::wait::{Line, Locked, Queue, Signal, Spin, Taken, When};

/// The most units that a gate is given. The rest of the count is for releases that overshoot.
pub(crate) const MAX_UNITS: i64 = (1 << 47) - 1;

/// The count is negative while a semaphore that was reduced is owed some.
pub(crate) struct Units<const CAPACITY: i64 = MAX_UNITS>(Queue<Turn>);

impl<const CAPACITY: i64> Rule for Units<CAPACITY> {
    type Want = i64;

    const NEW: Self = Self(Queue::new());
    const IDLE: i64 = CAPACITY;

    fn queue(&self, _: usize) -> (&Queue<Turn>, u64) {
        (&self.0, 0)
    }

    fn cost(units: i64) -> i64 {
        units
    }

    fn approach(units: i64, has_line: bool) -> Spin {
        if units == CAPACITY {
            Spin::for_holder(has_line)
        } else {
            Spin::ForEvent
        }
    }
}

impl<R: Rule<Want = i64>> Gate<R> {
    /// Adds `units` and returns true, unless that would make more than `max` free.
    #[inline]
    pub(crate) fn release_up_to(&self, units: i64, max: i64) -> bool {
        if units == 1 {
            // Adding before checking saves a load. If the excess has gone when we come to take it
            // back, another thread has made room, and the release counts as having come after that.
            return self.release(1) < max || !self.take_if(1, |free| free > max);
        }
        let fits = |word: Word| units <= (max - word.count()).max(0);
        let word: Option<Word> = self.give(|word| fits(word).then(|| word.plus(units)));
        if word.is_some_and(|word| word.has(SLEEPERS)) && units != 0 {
            self.serve_released();
        }
        word.is_some()
    }

    /// Takes the units that the line has no use for, up to `most`, and returns how many.
    pub(crate) fn drain(&self, most: i64) -> i64 {
        let mut lines: Lines<'_, R> = self.lock();
        loop {
            let word: Word = lines.serve(Cause::HandOff);
            let tally = lines.first(MAIN).and_then(|first| first.data.tally.get());
            let units: i64 = (word.count() - tally.map_or(0, |it| it.claimed)).clamp(0, most);
            if self.swap(word, word.plus(-units)).is_ok() {
                lines.serve(Cause::Other);
                return units;
            }
        }
    }

    /// Takes up to `most` units of a strict gate, unless somebody waits, and returns how many.
    pub(crate) fn drain_unless_reserved(&self, most: i64) -> i64 {
        let mut word = self.lock().serve(Cause::Other);
        loop {
            let free = if word.has(RESERVED) { 0 } else { word.count() };
            let units = free.clamp(0, most);
            match self.swap(word, word.plus(-units)) {
                Ok(()) => return units,
                Err(now) => word = now,
            }
        }
    }

    /// Marks the gate closed, takes everyone out of line, and wakes them with nothing. The gate
    /// itself still admits them, so each must check `is_closed`.
    pub(crate) fn close(&self) {
        self.give(|word| Some(Word(word.0 | CLOSED)));
        let mut lines: Lines<'_, R> = self.lock();
        while let Some(head) = lines.head(0) {
            // SAFETY: we have just found it in line.
            unsafe { lines.take_out(head, Some(Signal::Woken)) };
            lines.queue.make_room();
        }
        lines.serve(Cause::Other);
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
            // If the unit is held, this makes its release serve the line.
            let ask = |it: Word| (it.count() == 0).then(|| it.with_line(it.0 & LINE | SLEEPERS));
            let later: bool = when == When::AtRelease && (*gate).give(ask).is_some();
            (queue, base, later)
        };
        let notify = |waiter: Taken<Turn>| match later {
            true => queue.adopt(Line(base + NOTIFIED).at(0), waiter),
            false => queue.signal(waiter, Signal::Woken),
        };
        waiters.map(notify).count()
    }
}
