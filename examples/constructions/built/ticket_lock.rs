//! A ticket lock from a sequencer and an event count: take a number, and wait until it is called.

use proberen::{EventCount, Sequencer};

#[derive(Default)]
pub struct TicketLock {
    tickets: Sequencer,
    now_serving: EventCount,
}

impl TicketLock {
    /// Returns the ticket that the caller drew.
    pub fn lock(&self) -> u64 {
        let ticket = self.tickets.ticket();
        self.now_serving.wait(ticket);
        ticket
    }

    pub fn unlock(&self) {
        self.now_serving.advance();
    }
}
