//! Everything the primitives ask of the machine: atomics, cells, the clock, spinning and sleeping.
//!
//! There are two implementations with the same names. `real` is what ships. `model` puts the
//! same code on the loom model checker, so no other module knows which one it runs on.

#[cfg(all(loom, feature = "loom"))]
mod model;
#[cfg(all(loom, feature = "loom"))]
use model as chosen;

#[cfg(not(all(loom, feature = "loom")))]
mod real;
#[cfg(not(all(loom, feature = "loom")))]
use real as chosen;

#[cfg(all(feature = "std", not(all(loom, feature = "loom"))))]
mod clock;
#[cfg(all(feature = "std", not(all(loom, feature = "loom"))))]
mod futex;
#[cfg(all(feature = "std", not(all(loom, feature = "loom"))))]
mod os;
#[cfg(all(feature = "tokio", not(all(loom, feature = "loom"))))]
mod paused;

#[cfg(feature = "std")]
mod aside;
#[cfg(feature = "std")]
mod fork;
#[cfg(feature = "diagnostics-core")]
mod frames;
#[cfg(feature = "diagnostics-core")]
mod intrusion;
#[cfg(feature = "std")]
mod lateness;
#[cfg(feature = "diagnostics-core")]
mod life;
#[cfg(feature = "diagnostics-core")]
mod moment;
#[cfg(feature = "diagnostics-core")]
mod record_lock;
mod relax;
#[cfg(feature = "diagnostics")]
mod task;

pub(crate) use chosen::*;
pub(crate) use core::sync::atomic::Ordering;
#[cfg(feature = "std")]
pub(crate) use fork::in_forked_child;
#[cfg(feature = "std")]
pub(crate) use lateness::Lateness;
pub(crate) use relax::Relax;
#[cfg(feature = "diagnostics")]
pub(crate) use task::tokio_task;
#[cfg(feature = "diagnostics-core")]
pub(crate) use {
    frames::{Frame, frames_at, return_addresses},
    intrusion::{at_exit, without_signals, write_to_standard_error},
    life::{ThreadLife, current_thread},
    moment::Moment,
    record_lock::{RecordLock, generation, is_forker},
};

/// Without tokio, no task has a number.
#[cfg(all(feature = "diagnostics-core", not(feature = "diagnostics")))]
pub(crate) fn tokio_task() -> u64 {
    0
}

/// Atomics that nothing is ordered by and for which any stale value will do. The model leaves them
/// out, since it would only try every such value in turn.
#[cfg(feature = "std")]
pub(crate) use core::sync::atomic::{
    AtomicBool as UnorderedBool, AtomicPtr as UnorderedPtr, AtomicU64 as UnorderedU64,
    AtomicUsize as UnorderedUsize,
};

/// Whose time a [`Stamp`] measures. The two differ only while tokio's clock is paused.
#[cfg(feature = "std")]
#[derive(Clone, Copy)]
pub(crate) enum Clock {
    Thread,
    Task,
}

/// Spreads addresses evenly over `0..len`, by Fibonacci hashing.
#[cfg(feature = "std")]
#[inline]
pub(crate) fn spread(address: usize, len: usize) -> usize {
    let hash = (address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
    ((hash * len as u64) >> 32) as usize
}

/// What the crate's root exports only when it is built for the model checker.
pub(crate) mod exports {
    #[cfg(all(loom, feature = "loom"))]
    pub use super::model::runner::{model, model_with};
}
