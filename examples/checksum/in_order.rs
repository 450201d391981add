//! Work that is done in any order and handed on in the right one.
//!
//! A sequencer numbers the jobs, and result n goes in slot n of a ring. Workers wait for the reader
//! only when they are a whole ring ahead, so one large file does not leave them idle.

use std::time::Duration;

use proberen::{CancelToken, EventCount, Limit, Mutex, Sequencer, WaitError};

pub struct InOrder<'a, T> {
    tickets: Sequencer,
    /// How many results the reader has taken.
    taken: EventCount,
    ring: Vec<Slot<T>>,
    stop: &'a CancelToken,
}

struct Slot<T> {
    /// How many results have been put here.
    filled: EventCount,
    result: Mutex<Option<T>>,
}

impl<'a, T> InOrder<'a, T> {
    pub fn new(slots: usize, stop: &'a CancelToken) -> Self {
        let empty = |_| Slot {
            filled: EventCount::new(),
            result: Mutex::new(None),
        };
        Self {
            tickets: Sequencer::new(),
            taken: EventCount::new(),
            ring: (0..slots).map(empty).collect(),
            stop,
        }
    }

    /// For each worker: does the next job that nobody has, until there are none or all must stop.
    pub fn work<J>(&self, jobs: &[J], mut work: impl FnMut(&J) -> T) -> Result<(), WaitError> {
        loop {
            let ticket = self.tickets.ticket();
            let Some(job) = jobs.get(ticket as usize) else {
                return Ok(());
            };
            let slot_is_free = (ticket + 1).saturating_sub(self.ring.len() as u64);
            self.taken.wait_within(slot_is_free, self.stop)?;
            let (slot, _) = self.slot(ticket);
            *slot.result.lock() = Some(work(job));
            slot.filled.advance();
        }
    }

    /// For the one reader: waits for the next result in order, but no longer than `time`.
    pub fn take_within(&self, time: Duration) -> Result<T, WaitError> {
        let (slot, lap) = self.slot(self.taken.read());
        slot.filled
            .wait_within(lap + 1, Limit::from(time).or_cancel(self.stop))?;
        let result = slot.result.lock().take().expect("the slot was filled");
        self.taken.advance();
        Ok(result)
    }

    /// A ticket's slot, and how many tickets have used it before.
    fn slot(&self, ticket: u64) -> (&Slot<T>, u64) {
        let slots = self.ring.len() as u64;
        (&self.ring[(ticket % slots) as usize], ticket / slots)
    }
}
