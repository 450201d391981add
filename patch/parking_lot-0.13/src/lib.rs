//! The API of parking_lot 0.13 on proberen's locks. `docs/porting.md` says how to patch it in.

#[cfg(feature = "deadlock_detection")]
compile_error!(
    "parking_lot is patched with proberen, which has no `deadlock_detection`. Turn that feature \
     off and use proberen's `diagnostics`. `cargo tree -e features -i parking_lot@0.13` shows who \
     asks for it."
);

#[cfg(feature = "send_guard")]
compile_error!(
    "parking_lot 0.13 is patched with proberen, whose guards are not `Send`. Turn `send_guard` \
     off, or remove the patch for 0.13. `cargo tree -e features -i parking_lot@0.13` shows who \
     asks for it."
);

pub use lock_api;
#[cfg(feature = "arc_lock")]
pub use lock_api::{
    ArcMutexGuard, ArcReentrantMutexGuard, ArcRwLockReadGuard, ArcRwLockUpgradableReadGuard,
    ArcRwLockWriteGuard,
};
pub use proberen::compat::{
    Condvar, FairMutex, FairMutexGuard, MappedFairMutexGuard, MappedMutexGuard,
    MappedRecursiveRwLockReadGuard, MappedRecursiveRwLockWriteGuard, MappedReentrantMutexGuard,
    MappedRwLockReadGuard, MappedRwLockWriteGuard, Mutex, MutexGuard, Once, OnceState, RawCondvar,
    RawFairMutex, RawMutex, RawRwLockOf as RawRwLock, RawRwLockRecursive, RawThreadId,
    RecursiveRwLock, RecursiveRwLockReadGuard, RecursiveRwLockUpgradableReadGuard,
    RecursiveRwLockWriteGuard, ReentrantMutex, ReentrantMutexGuard, RwLock, RwLockReadGuard,
    RwLockUpgradableReadGuard, RwLockWriteGuard, WaitTimeoutResult,
};
