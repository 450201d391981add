//! How a thread or a task waits: queueing, spinning, sleeping, waking and timing out.
//!
//! | Piece | Job |
//! |---|---|
//! | [`Waiter`] | one blocked call: a node that its caller owns, with a thread's futex slot or a task's waker |
//! | [`Queue`] | one or more lists of waiters, behind a small lock |
//! | [`SharedQueues`] | the queues of the locks that have no room for their own |
//! | [`Wait`] | what is waited for; [`block`] takes a thread through it, and [`future`] a task |
//! | [`Gate`] | a count to take from and give back to, under a [`Policy`]: the locks and semaphores |
//! | [`Threshold`] | a count that only grows, and waiters for its values: the events |
//! | [`ConditionQueue`] | waiters for a notification: the condition variable and the monitor |
//! | [`Limit`], [`Flag`] | when a wait gives up |
//! | [`ShortLock`] | a queue's lock, for other data that is held as briefly |
//! | `lasting`, `budget`, `forward` | futures that stay ready, tokio's budget, and waits that own their primitive |
//! | `spin` | how long a thread spins before it sleeps |
//! | `wakeup` | what a thread sleeps on, and how sleepers are woken together |

mod budget;
mod call;
mod condition;
mod flag;
mod forward;
mod gate;
mod lasting;
mod limit;
mod lists;
mod queue;
mod queue_lock;
mod shared;
mod short_lock;
mod spin;
mod task;
mod threshold;
mod waiter;
mod wakeup;

pub use limit::{Limit, WaitError};
pub use spin::{reset_spin_limit, set_spin_limit};

pub(crate) use budget::Budget;
pub(crate) use call::{Next, Wait, block};
pub(crate) use condition::{ConditionQueue, When, take_waiters};
pub(crate) use flag::Flag;
pub(crate) use forward::forward_wait;
pub(crate) use gate::*;
pub(crate) use lasting::lasting;
pub(crate) use limit::{Token, unlimited};
pub(crate) use lists::{Key, ListId};
pub(crate) use queue::{Locked, Queue, Taken};
pub(crate) use shared::{SharedQueues, shared_queues};
pub(crate) use short_lock::ShortLock;
pub(crate) use spin::{Spin, back_off, may_yield_cpu, yield_cpu};
pub(crate) use task::{Waiting, future};
pub(crate) use threshold::{Reach, Threshold};
pub(crate) use waiter::{Signal, Waiter, earlier};
