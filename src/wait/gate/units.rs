//! The policy of the semaphores, and the operations that only they need. The count is the number of
//! free units, and waiters go by rank and then by arrival.

use super::state::{CLOSED, QUEUE_FLAGS, RESERVED, SLEEPERS};
use super::{Cause, Gate, MAIN, Policy, QueueEntry, State, policy::NOTIFIED};
use crate::wait::{ListId, Queue, Signal, Taken, When};

/// The most units that a gate is given. The rest of the count is for releases that overshoot.
pub(crate) const MAX_UNITS: i64 = (1 << 47) - 1;

/// The count is negative if a semaphore was reduced by more than it had free.
pub(crate) struct Units<const CAPACITY: i64 = MAX_UNITS>(Queue<QueueEntry>);

impl<const CAPACITY: i64> Policy for Units<CAPACITY> {
    type Want = i64;

    const NEW: Self = Self(Queue::new());
    const IDLE: i64 = CAPACITY;

    fn queue(&self, _: usize) -> (&Queue<QueueEntry>, u64) {
        (&self.0, 0)
    }

    fn cost(units: i64) -> i64 {
        units
    }
}

impl<P: Policy<Want = i64>> Gate<P> {
    /// Adds `units` and returns true, unless that would make more than `max` free.
    #[inline]
    pub(crate) fn release_up_to(&self, units: i64, max: i64) -> bool {
        if units == 1 {
            // Adding before checking saves a load. If the excess has gone when we come to take it
            // back, another thread has made room, and the release counts as having come after that.
            return self.release(1) < max || !self.take_if(1, |free| free > max);
        }
        let fits = |state: State| units <= (max - state.count()).max(0);
        let state = self.update(|state| fits(state).then(|| state.plus(units)));
        if state.is_some_and(|state| state.has(SLEEPERS)) && units != 0 {
            self.dispatch_after_release();
        }
        state.is_some()
    }

    /// Lets reports see a count that has changed without a dispatch.
    pub(crate) fn show_count(&self) {
        if cfg!(feature = "diagnostics-core") && self.load().has(RESERVED) {
            self.lock().dispatch(Cause::Other);
        }
    }

    /// Takes up to `most` of the units that no waiter has a claim to, and returns how many.
    pub(crate) fn drain(&self, most: i64) -> i64 {
        let mut locked = self.lock();
        loop {
            let state = locked.dispatch(Cause::HandOff);
            let prefix = locked.first(MAIN).and_then(|first| first.data.prefix.get());
            let units = (state.count() - prefix.map_or(0, |it| it.claimed)).clamp(0, most);
            if self.try_replace(state, state.plus(-units)).is_ok() {
                locked.dispatch(Cause::Other);
                return units;
            }
        }
    }

    /// Takes up to `most` units of a strict gate, unless somebody waits, and returns how many.
    pub(crate) fn drain_unless_reserved(&self, most: i64) -> i64 {
        self.lock().dispatch(Cause::Other);
        let units = |state: State| match state.has(RESERVED) {
            true => 0,
            false => state.count().clamp(0, most),
        };
        // It writes even when it takes nothing (invariant 4).
        (self.update(|state| Some(state.plus(-units(state))))).map_or(0, units)
    }

    /// Marks the gate closed, removes every waiter, and wakes them with nothing. The gate itself
    /// would still admit them, so each must check `is_closed`.
    pub(crate) fn close(&self) {
        self.update(|state| Some(State(state.0 | CLOSED)));
        let mut locked = self.lock();
        while let Some(head) = locked.head(0) {
            // SAFETY: the head is in one of this gate's lists, and we do not use it again.
            unsafe { locked.take_out(head, Some(Signal::Woken)) };
            locked.queue.flush_if_full();
        }
        locked.dispatch(Cause::Other);
    }

    /// Wakes threads that were taken from a condition variable, all together, to compete for this
    /// gate of one unit. With `When::AtRelease` it queues them for the next release, if the unit is
    /// held. Returns how many there were.
    ///
    /// # Safety
    ///
    /// `gate` is alive until the first of the waiters is signalled, and for the whole call if its
    /// queue is inside it.
    pub(crate) unsafe fn notify(
        gate: *const Self,
        waiters: impl Iterator<Item = Taken<QueueEntry>>,
        when: When,
    ) -> usize {
        // SAFETY: no waiter has been signalled yet, so the gate is alive. It is not used after this
        // statement.
        let (mut queue, base, later) = unsafe {
            let (queue, base) = (*gate).queue();
            let queue = queue.lock();
            // If the unit is held, `SLEEPERS` makes its release dispatch.
            let ask = |it: State| {
                (it.count() == 0).then(|| it.with_queue_flags(it.0 & QUEUE_FLAGS | SLEEPERS))
            };
            let later = when == When::AtRelease && (*gate).update(ask).is_some();
            (queue, base, later)
        };
        let mut count = 0;
        for waiter in waiters {
            count += 1;
            if later {
                queue.adopt(ListId(base + NOTIFIED).at(0), waiter);
            } else {
                queue.signal(waiter, Signal::Woken);
            }
        }
        count
    }
}
