//! `std::sync` on this crate's primitives. Change the path, and the program does the same.
//!
//! ```
//! use proberen::sync::{Arc, Condvar, Mutex}; // was `std::sync`
//!
//! let shared = Arc::new((Mutex::new(false), Condvar::new()));
//! let starter = Arc::clone(&shared);
//! std::thread::spawn(move || {
//!     *starter.0.lock().unwrap() = true;
//!     starter.1.notify_one();
//! });
//! let (started, changed) = &*shared;
//! assert!(*changed.wait_while(started.lock().unwrap(), |it| !*it).unwrap());
//! ```
//!
//! Every stable item of `std::sync` in Rust 1.95 is here, with the same methods, poisoning, `Debug`
//! output and auto traits. [`Arc`], [`atomic`], [`mpsc`] and the error types are std's own.
//!
//! The program gains what [every blocking type promises](crate#what-every-blocking-type-promises):
//! nobody starves, and no wait returns spuriously. With the `diagnostics` feature it gets hang
//! reports and profiles, and with `loom` it can be model-checked.
//!
//! # What differs
//!
//! - The types are not std's, so they cannot be passed to a crate that names those.
//! - `try_lock` can fail with nobody inside, while the lock is kept for a waiter that has yet to run.
//! - They are not for use inside a global allocator.
//! - Code with raw pointers may free a `Mutex` or `RwLock` once it has locked and unlocked it, as with
//!   std's. The other types must outlive every call on them.
//! - A `Condvar` panics if its waiters use two mutexes at once, as std's is allowed to.
//! - The types are a little larger, and panics have other messages.

mod barrier;
mod condvar;
mod lazy_lock;
mod mutex;
mod once;
mod once_lock;
mod poison;
mod rwlock;

pub use std::sync::{
    Arc, LockResult, PoisonError, TryLockError, TryLockResult, Weak, atomic, mpsc,
};

pub use barrier::{Barrier, BarrierWaitResult};
pub use condvar::{Condvar, WaitTimeoutResult};
pub use lazy_lock::LazyLock;
pub use mutex::{Mutex, MutexGuard};
#[allow(deprecated)]
pub use once::{ONCE_INIT, Once, OnceState};
pub use once_lock::OnceLock;
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
