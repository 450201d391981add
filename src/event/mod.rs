//! Waiting for something to have happened: event counts, sequencers, events, latches and `Once`.

mod count;
mod flag;
mod latch;
mod once;

pub use count::{EventCount, Sequencer};
pub use flag::Event;
pub use latch::Latch;
pub use once::{Once, OnceState};
