//! Where a sleeper stands at a readers-writers lock, as a report of deadlocks needs to know.

use std::ptr;

use super::{Line, Locked, Queue, Waiter};
use crate::sys::Ordering::Relaxed;

/// How often the queue's lock is tried. A report must not wait for a thread that is stuck with it.
const TRIES: usize = 100;

#[derive(Clone, Copy)]
pub(crate) struct Standing {
    /// Its rank and its ticket.
    pub(crate) place: (i64, u64),
    /// Whether it is the first of its line, and at a gate neither stands aside nor has anyone woken
    /// who could get in before it.
    pub(crate) leads: bool,
}

impl Standing {
    /// Returns `None` unless the waiter is seen in its queue, and has not been signalled.
    ///
    /// # Safety
    ///
    /// The waiter is only ever in one `Queue<QueueLock>`, which is alive.
    pub(super) unsafe fn of(waiter: &Waiter) -> Option<Self> {
        let queue: *const Queue = ptr::with_exposed_provenance(waiter.home.load(Relaxed));
        // SAFETY: it is null or that queue, by the caller's contract.
        let queue: &Queue = unsafe { queue.as_ref()? };
        let queue: Locked<'_> = (0..TRIES).find_map(|_| queue.try_lock())?;
        if !queue.contains(waiter) || waiter.signal().is_some() {
            return None;
        }
        let place = waiter.place.get();
        // A gate's lines are numbered from its address: asleep, woken, notified and aside.
        let (is_aside, woken): (bool, Line) = (place.line.0 % 4 == 3, Line(place.line.0 + 1));
        let is_first: bool = queue
            .first(place.line)
            .is_some_and(|first| ptr::eq(first, waiter));
        Some(Self {
            place: (place.rank, place.ticket),
            leads: is_first && !is_aside && queue.first(woken).is_none(),
        })
    }
}
