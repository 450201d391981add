//! Synchronization primitives for threads: the classical canon, safe to call and model-checked.
//!
//! ```
//! use proberen::Region;
//! use std::collections::VecDeque;
//!
//! // A bounded buffer. Each thread says what it waits for, and nobody signals.
//! let buffer = Region::new(VecDeque::new());
//! std::thread::scope(|s| {
//!     s.spawn(|| (1..=100).for_each(|n| buffer.enter_when(|b| b.len() < 8).push_back(n)));
//!     let take = |_| buffer.enter_when(|b| !b.is_empty()).pop_front().unwrap();
//!     assert_eq!((1..=100).map(take).sum::<u32>(), 5050);
//! });
//! ```
//!
//! | To | Use |
//! |---|---|
//! | guard data | [`Mutex`], [`RwLock`], [`ReentrantMutex`], or a strict policy from [`rwlock`] |
//! | wait until data meets a condition | [`Region`] |
//! | choose who goes next, and when | [`Monitor`] with [`Condition`], or [`Condvar`] |
//! | limit or count | [`Semaphore`], [`BinarySemaphore`] |
//! | lend out resources | [`Pool`] |
//! | wait for progress, or take turns | [`EventCount`], [`Sequencer`], [`Event`], [`Latch`] |
//! | meet other threads | [`Barrier`], [`Exchanger`] |
//! | prevent, avoid or detect deadlock | [`deadlock`] |
//! | give up a wait | [`Limit`], [`CancelToken`] |
//! | lock with no operating system | [`spin`], or [`software`] with no atomic swap either |
//!
//! # What every blocking type promises
//!
//! - **Three forms.** `x()` blocks, `try_x()` does not, and `x_within(limit)` gives up. The
//!   [`lock_api`] types have `try_lock_for` and `try_lock_until` instead of the third.
//! - **Giving up loses nothing.** A wait that times out, is cancelled or unwinds leaves things as
//!   if it had never come. If a grant races with it, the call returns `Ok` or the grant goes on.
//! - **Nobody starves**, unless you choose ranks, a policy that says so or a `Banker`. Running
//!   threads may overtake the first in line for about 1 ms, and then it is served.
//! - **Waiting is free.** A blocked thread spins for some microseconds, then sleeps until it is
//!   woken. No wait returns spuriously.
//! - **No poisoning.** A panic releases what the guard held.
//! - **Misuse is safe.** A forgotten guard can block others but nothing worse, and a call that
//!   cannot be right panics with the cause and changes nothing.
//!
//! A thread's first wait may allocate, so the blocking types are not for use inside a global
//! allocator. They are not for signal handlers or for memory shared between processes either.
//!
//! # Features
//!
//! | Feature | Effect |
//! |---|---|
//! | `std` (default) | Everything that sleeps. It needs 64-bit atomics. Without it, [`software`] and [`spin`] remain, and need no allocator. |
//! | `loom` | With `--cfg loom`, every primitive runs on the loom model checker, so that you can check your own program. |

#![cfg_attr(not(feature = "std"), no_std)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod sys;
#[cfg(feature = "std")]
mod wait;

pub mod software;
#[cfg(target_has_atomic = "ptr")]
pub mod spin;

/// Puts items behind the `std` feature.
macro_rules! with_std {
    ($($item:item)*) => { $(#[cfg(feature = "std")] $item)* };
}

#[cfg(feature = "std")]
pub mod compat;
#[cfg(feature = "std")]
pub mod deadlock;
#[cfg(feature = "diagnostics")]
pub mod diagnostics;
#[cfg(feature = "std")]
pub mod event;
#[cfg(feature = "std")]
pub mod monitor;
#[cfg(feature = "std")]
pub mod mutex;
#[cfg(feature = "std")]
pub mod prelude;
#[cfg(feature = "std")]
pub mod region;
#[cfg(feature = "std")]
pub mod rendezvous;
#[cfg(feature = "std")]
pub mod rwlock;
#[cfg(feature = "std")]
pub mod semaphore;

/// The manual's examples are run with the others.
#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/choosing.md")]
#[doc = include_str!("../docs/deadlock.md")]
struct Manual;

pub use lock_api;
#[allow(unused_imports)]
pub use sys::exports::*;

with_std! {
    pub use event::{Event, EventCount, Latch, Once, OnceState, Sequencer};
    pub use monitor::{Condition, Monitor, MonitorGuard};
    pub use mutex::{
        ArcMutexGuard, ArcReentrantMutexGuard, Condvar, FairMutex, FairMutexGuard,
        MappedFairMutexGuard, MappedMutexGuard, MappedReentrantMutexGuard, Mutex, MutexGuard,
        RawMutex, RawThreadId, ReentrantMutex, ReentrantMutexGuard, WaitTimeoutResult,
    };
    pub use region::{AsyncRegionGuard, Region, RegionGuard, RegionReadGuard};
    pub use rendezvous::{Barrier, BarrierWaitResult, Exchanger};
    pub use rwlock::{
        ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard,
        MappedRwLockReadGuard, MappedRwLockWriteGuard, RawRwLock, RwLock, RwLockReadGuard,
        RwLockUpgradableReadGuard, RwLockWriteGuard,
    };
    pub use semaphore::{BinarySemaphore, Lease, OwnedLease, Permit, Pool, Request, Semaphore};
    pub use wait::{
        CancelOnPanic, CancelToken, ChildToken, Limit, WaitError, reset_spin_limit, set_spin_limit,
    };
}
