//! Waiting for something to have happened: event counts, sequencers, events, latches, wait groups and `Once`.

mod count;
mod flag;
mod group;
mod latch;
mod once;

pub use count::{EventCount, Sequencer};
pub use flag::Event;
pub use group::{WaitGroup, WaitGroupMember};
pub use latch::Latch;
pub use once::{Once, OnceState};
