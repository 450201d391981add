//! The plainest rule: the count is of free units, and waiters go by rank and then by arrival.

use super::state::{CLOSED, QUEUE_FLAGS, RESERVED, SLEEPERS};
use super::{Cause, Gate, LockedGate, MAIN, Policy, QueueEntry, State, policy::NOTIFIED};
use crate::wait::{ListId, Locked, Queue, Signal, Spin, Taken, When};

/// The most units that a gate is given. The rest of the count is for releases that overshoot.
pub(crate) const MAX_UNITS: i64 = (1 << 47) - 1;

/// The count is negative while a semaphore that was reduced is owed some.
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

    fn spin_kind(units: i64, has_waiters: bool) -> Spin {
        if units == CAPACITY {
            Spin::for_holder(has_waiters)
        } else {
            Spin::ForEvent
        }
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
        let state: Option<State> = self.give(|state| fits(state).then(|| state.plus(units)));
        if state.is_some_and(|state| state.has(SLEEPERS)) && units != 0 {
            self.dispatch_after_release();
        }
        state.is_some()
    }

    /// Takes the units that the line has no use for, up to `most`, and returns how many.
    pub(crate) fn drain(&self, most: i64) -> i64 {
        let mut locked: LockedGate<'_, P> = self.lock();
        loop {
            let state: State = locked.dispatch(Cause::HandOff);
            let prefix = locked.first(MAIN).and_then(|first| first.data.prefix.get());
            let units: i64 = (state.count() - prefix.map_or(0, |it| it.claimed)).clamp(0, most);
            if self.swap(state, state.plus(-units)).is_ok() {
                locked.dispatch(Cause::Other);
                return units;
            }
        }
    }

    /// Takes up to `most` units of a strict gate, unless somebody waits, and returns how many.
    pub(crate) fn drain_unless_reserved(&self, most: i64) -> i64 {
        let mut state = self.lock().dispatch(Cause::Other);
        loop {
            let free = if state.has(RESERVED) {
                0
            } else {
                state.count()
            };
            let units = free.clamp(0, most);
            match self.swap(state, state.plus(-units)) {
                Ok(()) => return units,
                Err(now) => state = now,
            }
        }
    }

    /// Marks the gate closed, takes everyone out of line, and wakes them with nothing. The gate
    /// itself still admits them, so each must check `is_closed`.
    pub(crate) fn close(&self) {
        self.give(|state| Some(State(state.0 | CLOSED)));
        let mut locked: LockedGate<'_, P> = self.lock();
        while let Some(head) = locked.head(0) {
            // SAFETY: we have just found it in line.
            unsafe { locked.take_out(head, Some(Signal::Woken)) };
            locked.queue.flush_if_full();
        }
        locked.dispatch(Cause::Other);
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
        waiters: impl Iterator<Item = Taken<QueueEntry>>,
        when: When,
    ) -> usize {
        // SAFETY: the caller's contract. The gate itself is not used after this statement.
        let (mut queue, base, later): (Locked<'_, QueueEntry>, u64, bool) = unsafe {
            let (queue, base) = (*gate).queue();
            let queue: Locked<'_, QueueEntry> = queue.lock();
            // If the unit is held, this makes its release serve the line.
            let ask = |it: State| {
                (it.count() == 0).then(|| it.with_queue_flags(it.0 & QUEUE_FLAGS | SLEEPERS))
            };
            let later: bool = when == When::AtRelease && (*gate).give(ask).is_some();
            (queue, base, later)
        };
        let notify = |waiter: Taken<QueueEntry>| match later {
            true => queue.adopt(ListId(base + NOTIFIED).at(0), waiter),
            false => queue.signal(waiter, Signal::Woken),
        };
        waiters.map(notify).count()
    }
}
