//! How a thread waits. Queueing, spinning, sleeping, timing out and cancelling are all here.
//!
//! | Piece | Job |
//! |---|---|
//! | [`Waiter`] | one blocked call: a node on its thread's stack, and the word that wakes it |
//! | [`Queue`] | waiters in order of rank, behind a small lock |
//! | [`Gate`] | a count of units to take and give back: the mutexes and semaphores |
//! | [`Threshold`] | a count that only grows, and waiters for its values: the events |
//! | [`Owned`] | a gate of one unit that knows its holder: the monitor and the region |
//! | [`Limit`] | when a wait gives up |

mod cancel;
mod gate;
mod guarded;
mod limit;
mod owned;
mod patience;
mod queue;
mod queue_lock;
mod spin;
mod threshold;
mod waiter;

pub use cancel::{CancelOnPanic, CancelToken};
pub use limit::{Limit, WaitError};

pub(crate) use gate::{Gate, MAX_UNITS, SharedQueue};
pub(crate) use guarded::guarded_data;
pub(crate) use limit::unlimited;
pub(crate) use owned::Owned;
pub(crate) use queue::{Locked, Queue, Taken};
pub(crate) use spin::Spin;
pub(crate) use threshold::Threshold;
pub(crate) use waiter::Waiter;
