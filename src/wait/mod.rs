//! How a thread or a task waits. Queueing, spinning, sleeping, timing out and cancelling are all
//! here.
//!
//! | Piece | Job |
//! |---|---|
//! | [`Waiter`] | one blocked call: a node that its caller owns, and the word that ends its wait |
//! | [`Wait`] | what a task waits for, and the one future that does it |
//! | [`Queue`] | waiters in order of rank, behind a small lock |
//! | [`Gate`] | a count of units to take and give back: the locks and semaphores |
//! | [`Threshold`] | a count that only grows, and waiters for its values: the events |
//! | [`Owned`] | a gate that knows its holder: the monitor and the region |
//! | [`ConditionQueue`] | waiters for a notification: the condition variable and the monitor |
//! | [`Limit`] | when a wait gives up |
//! | `spin` | how long a thread spins before it sleeps |
//! | [`trace`] | the record that the `diagnostics` feature keeps |
//! | `wakeup` | what a thread sleeps on, and how sleepers are woken together |

mod cancel;
mod condition;
mod gate;
mod guarded;
mod limit;
mod owned;
mod patience;
mod queue;
mod queue_lock;
mod spin;
#[cfg(feature = "diagnostics")]
mod standing;
mod task;
mod threshold;
pub(crate) mod trace;
mod waiter;
mod wakeup;

pub use cancel::{CancelOnPanic, CancelToken, ChildToken};
pub use limit::{Limit, WaitError};
pub use spin::{reset_spin_limit, set_spin_limit};

pub(crate) use condition::{ConditionQueue, When, take_waiters};
pub(crate) use gate::{Gate, MAX_UNITS, OwnQueue, SharedQueue, Units};
pub(crate) use guarded::guarded_data;
pub(crate) use limit::unlimited;
pub(crate) use owned::Owned;
pub(crate) use queue::{Line, Locked, Queue, Taken};
pub(crate) use spin::{back_off, step_aside};
#[cfg(feature = "diagnostics")]
pub(crate) use standing::Standing;
pub(crate) use task::{Wait, future};
pub(crate) use threshold::{Reach, Threshold};
pub(crate) use waiter::{Signal, Spin, Waiter};
