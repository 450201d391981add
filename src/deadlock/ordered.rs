//! Prevention by a hierarchy of locks (Havender's ordered resources), checked as the program runs.

use std::cell::RefCell;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::Location;

use crate::sys::thread_local;
use crate::trace::Primitive;
use crate::{Limit, Monitor, MonitorGuard, WaitError};

#[derive(Clone, Copy)]
struct Held {
    level: u32,
    site: &'static Location<'static>,
}

thread_local! {
    /// The locks that this thread holds, in strictly rising order of level.
    static HELD: RefCell<Vec<Held>> = const { RefCell::new(Vec::new()) };
}

/// A mutex with a level, which a thread may take only if it is above every level the thread holds.
///
/// Threads that all climb cannot wait for each other in a circle. The rule is checked on every
/// call, in release builds too, so a wrong order panics the first time it runs, with or without a
/// second thread there to deadlock with. The message gives both levels and both call sites.
///
/// Levels are common to the whole program. Mutexes may share one, but then a thread can hold only
/// one of them at a time. Guards may be dropped in any order.
///
/// Waiters are served like those entering a [`Monitor`]: in order of arrival, except that a running
/// thread may overtake the first in the queue for about 1 ms. There is no poisoning. The check may
/// be skipped in the destructors of thread-local values, once the thread's own record is gone.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::OrderedMutex;
///
/// static ACCOUNTS: OrderedMutex<Vec<u64>> = OrderedMutex::new(10, Vec::new());
/// static LOG: OrderedMutex<String> = OrderedMutex::new(20, String::new());
///
/// let mut accounts = ACCOUNTS.lock();
/// accounts.push(100);
/// LOG.lock().push_str("opened an account");
/// ```
///
/// The other way round:
///
/// ```should_panic
/// # use proberen::deadlock::OrderedMutex;
/// # static ACCOUNTS: OrderedMutex<Vec<u64>> = OrderedMutex::new(10, Vec::new());
/// # static LOG: OrderedMutex<String> = OrderedMutex::new(20, String::new());
/// let log = LOG.lock();
/// let accounts = ACCOUNTS.lock(); // panics: level 10 while holding level 20
/// ```
#[doc(alias = "lock hierarchy")]
pub struct OrderedMutex<T: ?Sized> {
    level: u32,
    /// A monitor, since its entry, unlike a mutex's, can be cancelled.
    inner: Monitor<T>,
}

impl<T> OrderedMutex<T> {
    /// Creates an unlocked mutex at `level`. Lower levels are taken first.
    pub const fn new(level: u32, value: T) -> Self {
        Self {
            level,
            inner: Monitor::serving_as(Primitive::OrderedMutex, value),
        }
    }

    /// Consumes the mutex and returns its value.
    pub fn into_inner(self) -> T {
        self.inner.into_inner()
    }
}

impl<T: ?Sized> OrderedMutex<T> {
    /// Takes the lock, waiting for as long as that takes.
    ///
    /// # Panics
    ///
    /// If this thread holds a lock of the same or a higher level. Nothing is taken.
    #[track_caller]
    pub fn lock(&self) -> OrderedMutexGuard<'_, T> {
        let held = check_order(self.level);
        OrderedMutexGuard::new(self.inner.enter(), held)
    }

    /// Takes the lock if it is free.
    ///
    /// # Panics
    ///
    /// As [`lock`](Self::lock) does, whether or not the lock is free.
    #[track_caller]
    pub fn try_lock(&self) -> Option<OrderedMutexGuard<'_, T>> {
        let held = check_order(self.level);
        Some(OrderedMutexGuard::new(self.inner.try_enter()?, held))
    }

    /// Takes the lock, unless `limit` comes first.
    ///
    /// # Errors
    ///
    /// If the wait timed out or was cancelled.
    ///
    /// # Panics
    ///
    /// As [`lock`](Self::lock) does.
    #[track_caller]
    pub fn lock_within<'l>(
        &self,
        limit: impl Into<Limit<'l>>,
    ) -> Result<OrderedMutexGuard<'_, T>, WaitError> {
        // Converted first: it is the caller's code, and could take a lock after the check.
        let limit: Limit<'l> = limit.into();
        let held = check_order(self.level);
        Ok(OrderedMutexGuard::new(
            self.inner.enter_within(limit)?,
            held,
        ))
    }

    /// The level that this mutex was created with.
    pub const fn level(&self) -> u32 {
        self.level
    }

    /// The number of threads waiting for the lock.
    pub fn waiting(&self) -> usize {
        self.inner.waiting()
    }

    /// Borrows the value without locking, so at any level.
    pub fn get_mut(&mut self) -> &mut T {
        self.inner.get_mut()
    }
}

/// Panics unless this thread may take `level`. Returns the record to keep once it has.
#[track_caller]
fn check_order(level: u32) -> Held {
    let site = Location::caller();
    if let Ok(Some(top)) = HELD.try_with(|held| held.borrow().last().copied()) {
        assert!(
            level > top.level,
            "lock order violated: taking level {level} at {site} while holding level {}, taken at {}",
            top.level,
            top.site,
        );
    }
    Held { level, site }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for OrderedMutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct("OrderedMutex");
        out.field("level", &self.level);
        match self.inner.try_enter() {
            Some(guard) => out.field("data", &&*guard),
            None => out.field("data", &format_args!("<locked>")),
        };
        out.finish()
    }
}

/// Access to the value in an [`OrderedMutex`]. Dropping it unlocks the mutex and gives up its level.
///
/// It is not `Send`. If it is forgotten, the mutex stays locked and the thread stays at its level.
///
/// # Examples
///
/// Hand over hand, letting go of the older lock first:
///
/// ```
/// use proberen::deadlock::OrderedMutex;
///
/// let chain = [1, 2, 3].map(|level| OrderedMutex::new(level, level * 10));
/// let mut guard = chain[0].lock();
/// for next in &chain[1..] {
///     guard = next.lock();
/// }
/// assert_eq!(*guard, 30);
/// ```
#[must_use = "the mutex is unlocked as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct OrderedMutexGuard<'a, T: ?Sized> {
    level: u32,
    inner: MonitorGuard<'a, T>,
}

impl<'a, T: ?Sized> OrderedMutexGuard<'a, T> {
    fn new(inner: MonitorGuard<'a, T>, record: Held) -> Self {
        // Fails only as the thread ends, when there is no list left to keep.
        let _ = HELD.try_with(|held| held.borrow_mut().push(record));
        Self {
            level: record.level,
            inner,
        }
    }
}

impl<T: ?Sized> Drop for OrderedMutexGuard<'_, T> {
    fn drop(&mut self) {
        let _ = HELD.try_with(|held| held.borrow_mut().retain(|held| held.level != self.level));
    }
}

impl<T: ?Sized> Deref for OrderedMutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

impl<T: ?Sized> DerefMut for OrderedMutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.inner
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for OrderedMutexGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: ?Sized + fmt::Display> fmt::Display for OrderedMutexGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
