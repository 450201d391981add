//! The record of who waits for what and who holds it, for the `diagnostics` feature.
//!
//! A primitive names each call that may block with a [`Call`], and says when it has got or is about
//! to give up its lock. The wait itself is recorded in one place for threads and one
//! for tasks, both in `wait`. Without the feature, all of this is `off`, which is empty.
//!
//! 1. A hold is recorded after the lock is taken, and erased before it is released.
//! 2. A thread's holds do not change during one [`Sleep`].
//! 3. It uses nothing of this crate but `sys`, apart from one call that starts the watchers which
//!    the environment asks for.

mod names;

#[cfg(not(feature = "diagnostics-core"))]
mod off;
#[cfg(not(feature = "diagnostics-core"))]
pub(crate) use off::*;

#[cfg(feature = "diagnostics-core")]
mod on;
#[cfg(feature = "diagnostics-core")]
pub(crate) use on::*;

#[cfg(feature = "diagnostics-core")]
pub use on::{Delays, Stack};

pub use names::{Access, Primitive};

/// What the record needs to know of a wait's limit.
#[cfg_attr(not(feature = "diagnostics-core"), expect(dead_code))]
pub(crate) trait Limited {
    fn can_give_up(&self) -> bool;
}

/// Where a sleeper stands in its queue.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "diagnostics-core"), expect(dead_code))]
pub(crate) struct Standing {
    /// Its rank and its ticket.
    pub(crate) place: (i64, u64),
    /// Whether it is first, and nobody who has been woken could get in before it.
    pub(crate) leads: bool,
}

/// Finds a sleeper's standing, on any thread. It returns `None` rather than wait for a lock.
pub(crate) type Probe<'a> = &'a dyn Fn() -> Option<Standing>;

/// What a report asks of a waiter. Any thread may ask at any time, so the answers come from
/// atomics alone.
#[cfg_attr(not(feature = "diagnostics-core"), expect(dead_code))]
pub(crate) trait Queued {
    fn marks(&self) -> &Marks;
    /// Whether it has been handed what it waits for.
    fn is_granted(&self) -> bool;
    /// A woken waiter is in the queue until its offer expires.
    fn is_in_queue(&self) -> bool;
}
