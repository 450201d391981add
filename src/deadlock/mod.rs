//! Ways out of deadlock: detect it, recover from it, avoid it or prevent it.
//!
//! | You have | Use | Approach |
//! |---|---|---|
//! | A few mutexes, all known before the first is taken | [`lock_all`] | prevention |
//! | Locks in layers, taken one inside another | [`OrderedMutex`] | prevention |
//! | Counted resources, and a bound on what each thread will need | [`Banker`] | avoidance |
//! | Locks found as the work goes on, and work that can be retried | [`LockTable`] | detection or prevention, then retry |
//! | A record of who holds and who wants what | [`Snapshot`] | detection and recovery |
//!
//! Each tool sees only its own waits. A thread that blocks on something else while it holds a
//! key, a level or a banker's units can still be part of a deadlock.
//!
//! Unlike the rest of the crate, these types allocate even when there is no contention.

#![forbid(unsafe_code)]

mod banker;
mod lock_set;
mod ordered;
mod snapshot;
mod table;
mod wake;

pub use banker::{Banker, BankerError, Client};
pub use lock_set::{
    LockSet, Timed, Untimed, lock_all, try_lock_all, try_lock_all_for, try_lock_all_until,
};
pub use ordered::{OrderedMutex, OrderedMutexGuard};
pub use snapshot::{ShapeError, Snapshot};
pub use table::{Aborted, LockTable, Mode, Policy, Transaction};
