//! Synchronization primitives for threads and async tasks: the classical canon, safe to call and
//! model-checked.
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
//! | Family | Types |
//! |---|---|
//! | Locks | [`Mutex`], [`FairMutex`], [`ReentrantMutex`], [`RwLock`], and more in [`rwlock`] |
//! | Conditions | [`Region`], [`Monitor`] with [`Condition`], [`Condvar`] |
//! | Counting | [`Semaphore`], [`BinarySemaphore`], [`Pool`] |
//! | Events | [`EventCount`], [`Sequencer`], [`Event`], [`Latch`], [`WaitGroup`], [`Once`], [`Barrier`], [`Exchanger`] |
//! | Ending a wait | [`Limit`], [`CancelToken`] |
//! | Tools against deadlock | [`deadlock`], and `diagnostics` with its feature |
//! | `std::sync`'s names and poisoning | [`sync`] |
//! | parking_lot's names | [`compat`] |
//! | `tokio::sync`'s locks, for any executor | [`task`] |
//! | With no operating system | [`spin`], [`software`] |
//!
//! [The manual] comes with the crate, in `docs`. Its page [Choosing] says which type fits which job.
//!
//! [The manual]: https://docs.rs/crate/proberen/latest/source/docs/
//! [Choosing]: https://docs.rs/crate/proberen/latest/source/docs/choosing.md
//! [Guarantees]: https://docs.rs/crate/proberen/latest/source/docs/guarantees.md
//!
//! # What every blocking type promises
//!
//! - **The same calls.** `x()` blocks until it succeeds, `try_x()` fails if it would have to wait,
//!   and `x_within(limit)` gives up at a deadline or when a token is cancelled. The [`lock_api`]
//!   types get the last from the [`prelude`]. Where there is an `x_async()`, it returns a future for
//!   any executor, which gives up by being dropped. The types in [`task`] and [`sync`] have tokio's
//!   and std's calls instead.
//! - **Giving up loses nothing.** A wait that times out, is cancelled, is dropped or unwinds leaves
//!   things as if it had never come.
//! - **Nobody starves**, except behind waiters of a higher priority, or where a type says so: three
//!   readers-writers locks, a [`Monitor`] whose signals never stop, a [`Region`] condition that
//!   does not stay true, and the `Banker`. At most types, running threads may overtake the first in
//!   the queue for about 1 ms, and then it is served.
//! - **A release wakes as many as can use it**, unless a documented order forbids that. A task may
//!   never be polled again, and a waiter at a [`Region`] may find its condition false, so their
//!   wake-up is an offer that expires: after 4 ms, or later for one that has come late before.
//!   Sleeping threads and newcomers then go ahead, but a sleeping task needs another release, and
//!   sleeps for ever if none comes. The `fair` types hand over instead of offering.
//! - **Waiting is cheap.** A blocked thread spins for a microsecond or two, then sleeps until it is
//!   woken; see [`set_spin_limit`]. No wait returns spuriously.
//! - **No poisoning**, except of a [`Once`] and in [`sync`]. A panic releases what the guard held.
//! - **Misuse is safe.** A forgotten guard or future can block others but nothing worse. Most calls
//!   that cannot be right panic with the cause and change nothing, but locking a [`Mutex`] or
//!   [`RwLock`] that the thread already holds hangs.
//!
//! [Guarantees] has each type's order, and the limits of these promises: internal locks,
//! `fork`, allocators, signal handlers and platforms. The [`spin`] and [`software`] locks have no
//! timeouts and never sleep, and four of them can starve a thread.
//!
//! # Features
//!
//! | Feature | Effect |
//! |---|---|
//! | `std` (default) | Everything that sleeps. It needs 64-bit atomics. Without it, [`software`] and [`spin`] remain, and need no allocator. |
//! | `diagnostics` | Records who waits for what and who holds it, to report hangs and the lines that make others wait. |
//! | `diagnostics-core` | The same without tokio's task numbers, and without a dependency on tokio. Use it if tokio itself runs on the patch for parking_lot, where Cargo refuses `diagnostics` and `tokio` as a cycle. |
//! | `serde` | `Serialize` and `Deserialize` for the [`lock_api`] types, and `Serialize` for the reports and profiles of `diagnostics`. |
//! | `tokio` | The futures, in [`task`] and elsewhere, spend tokio's cooperative budget, so a loop of waits that never block still yields. They also go by tokio's clock while it is paused, so such tests are repeatable. |
//! | `loom` | With `--cfg loom`, every primitive runs on the loom model checker, so that you can check your own program. |

#![cfg_attr(not(feature = "std"), no_std)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod sys;
#[cfg(feature = "std")]
mod trace;
#[cfg(feature = "std")]
mod wait;

#[cfg(feature = "std")]
mod cancel;
#[cfg(feature = "std")]
mod guarded;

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
#[cfg(feature = "diagnostics-core")]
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
#[cfg(feature = "std")]
pub mod sync;
#[cfg(feature = "std")]
pub mod task;

/// The manual's examples are run with the others.
#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/async.md")]
#[doc = include_str!("../docs/choosing.md")]
#[doc = include_str!("../docs/deadlock.md")]
#[doc = include_str!("../docs/porting.md")]
struct Manual;

pub use lock_api;
#[allow(unused_imports)]
pub use sys::exports::*;

with_std! {
    pub use event::{Event, EventCount, Latch, Once, OnceState, Sequencer, WaitGroup, WaitGroupMember};
    pub use monitor::{Condition, Monitor, MonitorGuard};
    pub use mutex::{
        ArcMutexGuard, ArcReentrantMutexGuard, Condvar, FairMutex, FairMutexGuard,
        MappedFairMutexGuard, MappedMutexGuard, MappedReentrantMutexGuard, Mutex, MutexGuard,
        RawMutex, RawThreadId, ReentrantMutex, ReentrantMutexGuard, WaitTimeoutResult,
    };
    pub use region::{
        AsyncRegionGuard, AsyncRegionReadGuard, OwnedRegionGuard, Region, RegionGuard,
        RegionReadGuard,
    };
    pub use rendezvous::{Barrier, BarrierWaitResult, Exchanger};
    pub use rwlock::{
        ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard, ArcRwLockWriteGuard,
        MappedRwLockReadGuard, MappedRwLockWriteGuard, RawRwLock, RwLock, RwLockReadGuard,
        RwLockUpgradableReadGuard, RwLockWriteGuard,
    };
    pub use semaphore::{BinarySemaphore, Lease, OwnedLease, Permit, Pool, Request, Semaphore};
    pub use cancel::{CancelOnDrop, CancelOnPanic, CancelToken, ChildToken};
    pub use wait::{
        Limit, WaitError, reset_spin_limit, set_spin_limit,
    };
}
