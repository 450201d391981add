//! The locks of `tokio::sync`, under the same names and for any executor, and a [`Condvar`] for its mutex.
//!
//! ```
//! use proberen::task::{Mutex, Semaphore}; // was `tokio::sync`
//!
//! # futures_lite::future::block_on(async {
//! let (connections, log) = (Semaphore::new(2), Mutex::new(Vec::new()));
//! let _permit = connections.acquire().await.expect("nobody closes it");
//! log.lock().await.push("connected");
//! # });
//! ```
//!
//! # Order
//!
//! The waiters of a [`Mutex`], [`RwLock`] or [`Semaphore`] stand in one queue, by arrival.
//!
//! - With `new`, a release wakes the first in the queue but leaves the lock free, so a running task
//!   may get there first. A waiter that keeps losing has the lock reserved for it, so a task that
//!   is polled after each wake-up gets its turn, however late the polls come. Readers also [go in
//!   groups](RwLock#order).
//! - A wait that is polled gets past a future that is kept but no longer polled, so a task cannot
//!   lock itself out of a `new` lock that way. It keeps polling while the lock is reserved for that
//!   future. But a wait that is already asleep behind such a future, with another waker, is woken
//!   only by a later release, and never if none comes. That includes the futures in a
//!   `FuturesUnordered` or a large `join_all`.
//! - With `fair`, a release hands the lock to the first in the queue, whether or not that is ever
//!   polled again. Nobody overtakes, not even with a `try_` call.
//!
//! # Giving up
//!
//! A future joins the queue when it is first polled, and leaves when it is dropped. Whatever it had
//! been given goes to the next waiter.
//!
//! # Threads
//!
//! The `blocking_` forms put a thread in the same queue. They know nothing of executors, so they do
//! not panic inside a task. They block its thread, for ever if the holder needs that thread to run.

mod ask;
mod barrier;
mod condvar;
mod error;
mod guard;
#[cfg(doctest)]
mod lifetimes;
mod lock;
mod mutex;
mod notify;
mod once_cell;
mod policy;
mod rwlock;
mod semaphore;
mod share;

pub use crate::rendezvous::BarrierWaitResult;
pub use barrier::Barrier;
pub use condvar::Condvar;
pub use error::{AcquireError, TryAcquireError, TryLockError};
pub use mutex::{MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use notify::Notify;
pub use once_cell::{OnceCell, SetError};
pub use rwlock::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock,
    RwLockMappedWriteGuard, RwLockReadGuard, RwLockWriteGuard,
};
pub use semaphore::{OwnedSemaphorePermit, PollSemaphore, Semaphore, SemaphorePermit};

/// The futures that have names.
pub mod futures {
    pub use super::notify::{Notified, OwnedNotified};
}
