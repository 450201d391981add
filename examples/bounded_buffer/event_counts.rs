//! Event counts and sequencers (Reed and Kanodia).
//!
//! Tickets put each side in order, and the counts keep the two sides in step. There is no lock:
//! a put and a take can run at the same time, in different slots.

use proberen::{EventCount, Sequencer};
use support::Shared;

use crate::Buffer;

pub struct EventCounts<T> {
    slots: Vec<Shared<Option<T>>>,
    producers: Sequencer,
    consumers: Sequencer,
    puts: EventCount,
    takes: EventCount,
}

impl<T> EventCounts<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            slots: (0..capacity).map(|_| Shared::new(None)).collect(),
            producers: Sequencer::new(),
            consumers: Sequencer::new(),
            puts: EventCount::new(),
            takes: EventCount::new(),
        }
    }
}

impl<T: Send> Buffer<T> for EventCounts<T> {
    fn put(&self, item: T) {
        let capacity = self.slots.len() as u64;
        let turn = self.producers.ticket();
        self.puts.wait(turn); // The producers ahead are done.
        self.takes.wait((turn + 1).saturating_sub(capacity)); // The slot is empty.
        *self.slots[(turn % capacity) as usize].get() = Some(item);
        self.puts.advance();
    }

    fn take(&self) -> T {
        let capacity = self.slots.len() as u64;
        let turn = self.consumers.ticket();
        self.takes.wait(turn); // The consumers ahead are done.
        self.puts.wait(turn + 1); // The slot is full.
        let item = self.slots[(turn % capacity) as usize].get().take();
        self.takes.advance();
        item.expect("`puts` has passed this slot")
    }

    fn blocked(&self) -> usize {
        self.puts.waiting() + self.takes.waiting()
    }
}
