//! The locks of `tokio::sync`, under the same names and for any executor.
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
//! The waiters of a [`Mutex`], [`RwLock`] or [`Semaphore`] stand in one line, by arrival.
//!
//! - With `new`, a release wakes the first in line but leaves the lock free, so a running task may
//!   get there first. A waiter that has lost 24 such races, or one to a smaller request, or has been
//!   losing for 1 ms, has the lock kept for it, for 4 ms at most. Readers also
//!   [go in groups](RwLock#order).
//! - A future that a task keeps but no longer polls cannot lock that task out of a `new` lock. Its
//!   wake-up has the task poll its other waits, and each gets the lock then, or once those who hold
//!   it or are ahead have released it. A wait that is asleep with another waker, as in a
//!   `FuturesUnordered`, is not polled, and needs later releases.
//! - With `fair`, a release hands the lock to the first in line, whether or not that is ever polled
//!   again. Nobody overtakes, not even with a `try_` call.
//!
//! # Giving up
//!
//! A future joins the line when it is first polled, and leaves when it is dropped. Whatever it had
//! been given goes to the next waiter.
//!
//! # Threads
//!
//! The `blocking_` forms put a thread in the same line. They know nothing of executors, so they do
//! not panic inside a task. They block its thread, for ever if the holder needs that thread to run.

mod ask;
mod barrier;
mod error;
mod guard;
#[cfg(doctest)]
mod lifetimes;
mod lock;
mod mutex;
mod notify;
mod rule;
mod rwlock;
mod semaphore;
mod share;

pub use crate::rendezvous::BarrierWaitResult;
pub use barrier::Barrier;
pub use error::{AcquireError, TryAcquireError, TryLockError};
pub use mutex::{MappedMutexGuard, Mutex, MutexGuard, OwnedMappedMutexGuard, OwnedMutexGuard};
pub use notify::Notify;
pub use rwlock::{
    OwnedRwLockMappedWriteGuard, OwnedRwLockReadGuard, OwnedRwLockWriteGuard, RwLock,
    RwLockMappedWriteGuard, RwLockReadGuard, RwLockWriteGuard,
};
pub use semaphore::{OwnedSemaphorePermit, PollSemaphore, Semaphore, SemaphorePermit};

/// The futures that have names.
pub mod futures {
    pub use super::notify::{Notified, OwnedNotified};
}
