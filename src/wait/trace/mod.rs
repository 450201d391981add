//! The record of who waits for what and who holds it, for the `diagnostics` feature.
//!
//! A primitive names each call that may block with a [`Call`], and says when it has got or is about
//! to give up its lock. The wait itself is recorded in one place for threads, [`Waiter::wait`], and
//! one for tasks, the future of `task`. Without the feature, all of this is `off`, which is empty.
//!
//! 1. A hold is recorded after the lock is taken, and erased before it is released.
//! 2. A thread's holds do not change during one [`Sleep`].
//!
//! [`Waiter::wait`]: super::Waiter::wait

mod names;

#[cfg(not(feature = "diagnostics"))]
mod off;
#[cfg(not(feature = "diagnostics"))]
pub(crate) use off::*;

#[cfg(feature = "diagnostics")]
mod on;
#[cfg(feature = "diagnostics")]
pub(crate) use on::*;

pub use names::{Access, Primitive};
