//! The names of parking_lot 0.13, with its type parameters, for this crate's types.
//!
//! ```
//! use proberen::compat as parking_lot;
//!
//! use parking_lot::{RwLock, RwLockUpgradableReadGuard};
//!
//! static CACHE: RwLock<Vec<u32>> = parking_lot::const_rwlock(Vec::new());
//!
//! let cache = CACHE.upgradable_read();
//! if cache.is_empty() {
//!     RwLockUpgradableReadGuard::upgrade(cache).push(7);
//! }
//! ```
//!
//! The `Arc` guards here take the raw lock as a parameter, unlike those at the crate's root. The
//! `const_` functions are those of parking_lot 0.12.
//! [Porting](https://docs.rs/crate/proberen/latest/source/docs/porting.md)
//! lists what does not port,
//! and says how to move a program's dependencies too.

pub use lock_api;
pub use lock_api::{
    ArcMutexGuard, ArcReentrantMutexGuard, ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard,
    ArcRwLockWriteGuard,
};

pub use crate::event::{Once, OnceState};
pub use crate::mutex::{
    Condvar, FairMutex, FairMutexGuard, MappedFairMutexGuard, MappedMutexGuard,
    MappedReentrantMutexGuard, Mutex, MutexGuard, RawCondvar, RawFairMutex, RawMutex, RawThreadId,
    ReentrantMutex, ReentrantMutexGuard, WaitTimeoutResult,
};
pub use crate::rwlock::{
    MappedRecursiveRwLockReadGuard, MappedRecursiveRwLockWriteGuard, MappedRwLockReadGuard,
    MappedRwLockWriteGuard, RawRwLock, RawRwLockRecursive, RecursiveRwLock,
    RecursiveRwLockReadGuard, RecursiveRwLockUpgradableReadGuard, RecursiveRwLockWriteGuard,
    RwLock, RwLockReadGuard, RwLockUpgradableReadGuard, RwLockWriteGuard,
};

/// Whether the raw locks here may be unlocked by a thread that did not lock them. The `send_guard`
/// feature of `patch/parking_lot-0.12` is sound only while this tells the truth. A lock does not know
/// its holder, but the records of `diagnostics` are kept by thread.
#[doc(hidden)]
pub const ANY_THREAD_MAY_UNLOCK: bool = !cfg!(feature = "diagnostics-core");

/// The raw lock with the parameter that it has in parking_lot 0.13, for the patch.
#[doc(hidden)]
pub type RawRwLockOf<const RECURSIVE: bool = false> =
    RawRwLock<{ crate::rwlock::MAX_READERS }, RECURSIVE>;

/// The same as `Mutex::new`.
pub const fn const_mutex<T>(value: T) -> Mutex<T> {
    Mutex::new(value)
}

/// The same as `FairMutex::new`.
pub const fn const_fair_mutex<T>(value: T) -> FairMutex<T> {
    FairMutex::new(value)
}

/// The same as `ReentrantMutex::new`.
pub const fn const_reentrant_mutex<T>(value: T) -> ReentrantMutex<T> {
    ReentrantMutex::new(value)
}

/// The same as `RwLock::new`.
pub const fn const_rwlock<T>(value: T) -> RwLock<T> {
    RwLock::new(value)
}
