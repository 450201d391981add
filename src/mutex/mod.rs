//! [`Mutex`], [`FairMutex`], [`ReentrantMutex`] and [`Condvar`].
//!
//! They are [`lock_api`] types, so their methods are documented there.

mod condvar;
mod policy;
mod raw;

pub use condvar::RawCondvar;
pub use lock_api::WaitTimeoutResult;
pub use raw::{RawFairMutex, RawMutex, RawThreadId};

pub(crate) use raw::RawMutexWithin;

/// A lock for one thread at a time, in one word. It is not poisoned by a panic.
///
/// ```
/// use proberen::Mutex;
///
/// let total = Mutex::new(0);
/// std::thread::scope(|s| {
///     for _ in 0..4 {
///         s.spawn(|| *total.lock() += 1);
///     }
/// });
/// assert_eq!(total.into_inner(), 4);
/// ```
///
/// # Order
///
/// Sleepers are served in order of arrival. A running thread may overtake them, until the first in
/// the queue has been first for 1 ms. Overtakers notice that within 32 more turns, and the lock is
/// then handed to it. A thread joins the queue after a short spin and a few yields.
/// [`MutexGuard::unlock_fair`](lock_api::MutexGuard::unlock_fair) hands it over at once.
///
/// A thread that locks a mutex that it already holds waits for ever.
///
/// # Sharing
///
/// The mutex can be shared only if the data can be sent, and a guard only if the data can be
/// shared:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::Mutex::new(std::rc::Rc::new(0)));
/// ```
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::Mutex::new(std::cell::Cell::new(0)).lock());
/// ```
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;

/// Access to the data of a [`Mutex`], which is unlocked when this is dropped.
///
/// ```
/// let lock = proberen::Mutex::new(1);
/// let guard: proberen::MutexGuard<'_, i32> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;

/// A [`MutexGuard`] narrowed to a part of the data.
///
/// ```
/// let pair = proberen::Mutex::new((1, 2));
/// let second = proberen::MutexGuard::map(pair.lock(), |pair| &mut pair.1);
/// assert_eq!(*second, 2);
/// ```
pub type MappedMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawMutex, T>;

/// A [`MutexGuard`] that keeps its mutex alive through an `Arc`.
///
/// ```
/// let guard = std::sync::Arc::new(proberen::Mutex::new(1)).lock_arc();
/// assert_eq!(*guard, 1);
/// ```
pub type ArcMutexGuard<T> = lock_api::ArcMutexGuard<RawMutex, T>;

/// A mutex that serves strictly in order of arrival, which not even `try_lock` overtakes. Under
/// contention it is much slower than a [`Mutex`], because it lies idle while each sleeper wakes.
///
/// ```
/// let turns = proberen::FairMutex::new(0);
/// *turns.lock() += 1;
/// assert_eq!(turns.into_inner(), 1);
/// ```
pub type FairMutex<T> = lock_api::Mutex<RawFairMutex, T>;

/// Access to the data of a [`FairMutex`].
pub type FairMutexGuard<'a, T> = lock_api::MutexGuard<'a, RawFairMutex, T>;

/// A [`FairMutexGuard`] narrowed to a part of the data.
pub type MappedFairMutexGuard<'a, T> = lock_api::MappedMutexGuard<'a, RawFairMutex, T>;

/// A [`Mutex`] that the thread holding it may lock again. Its guards give shared access only, and
/// it has no condition variable.
///
/// ```
/// use proberen::ReentrantMutex;
/// use std::cell::RefCell;
///
/// let log = ReentrantMutex::new(RefCell::new(Vec::new()));
/// let outer = log.lock();
/// log.lock().borrow_mut().push("inner");
/// assert_eq!(outer.borrow().len(), 1);
/// ```
#[doc(alias = "RecursiveMutex")]
pub type ReentrantMutex<T> = lock_api::ReentrantMutex<RawMutex, RawThreadId, T>;

/// Shared access to the data of a [`ReentrantMutex`].
///
/// ```
/// let lock = proberen::ReentrantMutex::new(1);
/// let guard: proberen::ReentrantMutexGuard<'_, i32> = lock.lock();
/// assert_eq!(*guard, 1);
/// ```
pub type ReentrantMutexGuard<'a, T> = lock_api::ReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;

/// A [`ReentrantMutexGuard`] narrowed to a part of the data.
///
/// ```
/// let pair = proberen::ReentrantMutex::new((1, 2));
/// let second = proberen::ReentrantMutexGuard::map(pair.lock(), |pair| &pair.1);
/// assert_eq!(*second, 2);
/// ```
pub type MappedReentrantMutexGuard<'a, T> =
    lock_api::MappedReentrantMutexGuard<'a, RawMutex, RawThreadId, T>;

/// A [`ReentrantMutexGuard`] that keeps its mutex alive through an `Arc`.
///
/// ```
/// let guard = std::sync::Arc::new(proberen::ReentrantMutex::new(1)).lock_arc();
/// assert_eq!(*guard, 1);
/// ```
pub type ArcReentrantMutexGuard<T> = lock_api::ArcReentrantMutexGuard<RawMutex, RawThreadId, T>;

/// A condition variable for a [`Mutex`].
///
/// ```
/// use proberen::{Condvar, Mutex};
///
/// let (ready, changed) = (Mutex::new(false), Condvar::new());
/// std::thread::scope(|s| {
///     s.spawn(|| {
///         *ready.lock() = true;
///         changed.notify_one();
///     });
///     changed.wait_while(&mut ready.lock(), |ready| !*ready);
/// });
/// ```
///
/// A wait returns only when it is notified or times out. Waiters are notified in order of
/// arrival, and then compete for the mutex. Another thread may get it first, so check the condition
/// again after each wait.
///
/// # Panics
///
/// A wait panics if other threads are waiting with a different mutex.
pub type Condvar = lock_api::Condvar<RawCondvar>;
