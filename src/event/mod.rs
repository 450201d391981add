//! Waiting for something to have happened: event counts, sequencers, events and latches.

mod count;
mod flag;
mod latch;

pub use count::{EventCount, Sequencer};
pub use flag::Event;
pub use latch::Latch;
