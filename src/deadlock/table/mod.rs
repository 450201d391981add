//! Named locks for transactions.
//!
//! `scheduler` makes every decision, about keys it knows only by number, and `keys` holds the keys
//! themselves. This file and `transaction` put the two behind a mutex and do the waiting.

mod ids;
mod keys;
mod lock;
mod policy;
mod retries;
mod scheduler;
#[cfg(test)]
mod tests;
mod transaction;

use std::fmt;
use std::hash::RandomState;
use std::sync::LazyLock;

use super::wake::{HasWaiters, Wakes};
use crate::trace::{OnBehalf, Primitive};
use crate::wait::unlimited;
use crate::{Limit, Mutex, WaitError};
use keys::Keys;
pub use policy::{Aborted, Mode, Policy};
use scheduler::Scheduler;
pub use transaction::Transaction;

/// Shared and exclusive locks on any number of keys, taken in any order, with no deadlock.
///
/// A [`Transaction`] locks keys as it finds that it needs them, and releases them when dropped.
/// Where transactions would deadlock, the [`Policy`] picks one to abort, and [`run`](Self::run)
/// starts it again. A key takes memory only while it is held, or `run` is retrying a transaction
/// that lost at it.
///
/// The table guards no data and undoes nothing. Take every lock before the first change, or undo
/// the changes before passing an [`Aborted`] on.
///
/// # Order of service
///
/// Each key serves requests strictly in order of arrival, with neighbouring shared requests let in
/// together, so a shared request waits behind an exclusive one. The exception is an upgrade, which
/// goes ahead of the whole queue. Nobody starves: `run` keeps a transaction's first age, so in time
/// it is the oldest, and the oldest never aborts.
///
/// # The internal lock
///
/// One lock guards the whole table, and every call takes it briefly. The `try_` and `_within` calls
/// wait for it without limit. Of the caller's code only a key's `Eq` and `Borrow` run under it: a
/// slow one delays every call, and one that uses the table deadlocks.
///
/// # Keys that panic
///
/// A panic in a key's `Hash` or `Eq` leaves the table unchanged. Keys are dropped only once a call
/// has done its work.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{LockTable, Mode, Policy};
/// use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
///
/// let table = LockTable::new(Policy::WoundWait);
/// let balances = [AtomicI64::new(100), AtomicI64::new(100)];
/// let transfer = |from: usize, to: usize, amount: i64| {
///     table.run(|tx| {
///         tx.lock(from, Mode::Exclusive)?;
///         tx.lock(to, Mode::Exclusive)?;
///         // Nothing can abort the transaction from here on.
///         balances[from].store(balances[from].load(Relaxed) - amount, Relaxed);
///         balances[to].store(balances[to].load(Relaxed) + amount, Relaxed);
///         Ok(())
///     })
/// };
/// std::thread::scope(|scope| {
///     scope.spawn(|| transfer(0, 1, 30));
///     scope.spawn(|| transfer(1, 0, 10));
/// });
/// assert_eq!(balances.map(AtomicI64::into_inner), [80, 120]);
/// ```
#[doc(alias = "lock manager")]
pub struct LockTable<K> {
    policy: Policy,
    /// Lazy only so that `new` can be `const`.
    hasher: LazyLock<RandomState>,
    state: Mutex<State<K>>,
}

/// Both parts know the same keys.
struct State<K> {
    keys: Keys<K>,
    scheduler: Scheduler,
}

impl<K> HasWaiters for State<K> {
    fn wakes(&mut self) -> &mut Wakes {
        self.scheduler.wakes()
    }
}

impl<K> LockTable<K> {
    /// Creates an empty table.
    pub const fn new(policy: Policy) -> Self {
        Self {
            policy,
            hasher: LazyLock::new(RandomState::new),
            state: Mutex::new(State {
                keys: Keys::new(),
                scheduler: Scheduler::new(),
            }),
        }
    }

    /// Starts a transaction, younger than all before it.
    ///
    /// Use [`run`](Self::run) to retry after an abort. A loop around `begin` starts as the youngest
    /// each time, so it can spin and starve.
    pub fn begin(&self) -> Transaction<'_, K> {
        Transaction::begin(self)
    }

    /// Calls `body` with a transaction until it returns `Ok`, and then releases its keys.
    ///
    /// After an abort, `run` releases the transaction's keys, sleeps until nobody older is in its
    /// way at the key where it lost, and calls `body` again with the same age.
    ///
    /// So those that lost at one key are retried oldest first, and sharers together. A retry counts
    /// as in the way until it unlocks that key, has to wait for another, or ends. It must not wait
    /// outside the table for a younger one to be retried.
    ///
    /// Only `Err(Aborted)` is retried. To end with an error of your own, or with the [`WaitError`]
    /// from [`Transaction::lock_within`], return it inside the `Ok`. If `body` panics, its keys are
    /// released.
    #[track_caller]
    pub fn run<R>(&self, body: impl FnMut(&mut Transaction<'_, K>) -> Result<R, Aborted>) -> R {
        unlimited(self.run_within(Limit::NONE, body))
    }

    /// Like [`run`](Self::run), but stops waiting to retry at `limit`.
    ///
    /// A duration counts from the first abort. The limit does not reach the lock calls in `body`;
    /// to bound the whole, give them the same deadline or token. An `Aborted` that came from
    /// another transaction is retried with no wait.
    ///
    /// # Errors
    ///
    /// If it timed out or was cancelled before `body` returned `Ok`. No key is then held.
    ///
    /// # Examples
    ///
    /// ```
    /// use proberen::WaitError;
    /// use proberen::deadlock::{LockTable, Mode, Policy};
    /// use std::time::{Duration, Instant};
    ///
    /// let table = LockTable::new(Policy::WaitDie);
    /// let mut slow = table.begin();
    /// slow.lock("row", Mode::Exclusive)?;
    ///
    /// let deadline = Instant::now() + Duration::from_millis(5);
    /// let outcome = table.run_within(deadline, |tx| tx.lock_within("row", Mode::Shared, deadline));
    /// assert_eq!(outcome.flatten(), Err(WaitError::TimedOut));
    /// # Ok::<(), proberen::deadlock::Aborted>(())
    /// ```
    #[track_caller]
    pub fn run_within<'l, R>(
        &self,
        limit: impl Into<Limit<'l>>,
        mut body: impl FnMut(&mut Transaction<'_, K>) -> Result<R, Aborted>,
    ) -> Result<R, WaitError> {
        let mut limit = limit.into();
        let mut tx = self.begin();
        loop {
            limit.check_cancelled()?;
            if let Ok(result) = body(&mut tx) {
                // Left to the end of the call, a destructor that panics would leak the result.
                drop((tx, body));
                return Ok(result);
            }
            limit = limit.started();
            // The wait below would not notice the deadline if its turn has come already.
            limit.check()?;
            if let Some(turn) = tx.restart() {
                let _caller = OnBehalf::of_caller(Primitive::LockTable);
                turn.wait_within(limit)?;
            }
        }
    }

    /// The policy that this table was created with.
    pub const fn policy(&self) -> Policy {
        self.policy
    }

    /// The number of keys that are held.
    pub fn len(&self) -> usize {
        self.state.lock().scheduler.keys()
    }

    /// Whether no key is held.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of transactions queued for a key. Those that `run` has yet to retry are in no
    /// queue.
    pub fn waiting(&self) -> usize {
        self.state.lock().scheduler.waiting()
    }
}

impl<K> Default for LockTable<K> {
    /// An empty table with [`Policy::Detect`].
    fn default() -> Self {
        Self::new(Policy::default())
    }
}

impl<K> fmt::Debug for LockTable<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Copied out, so that the formatter's writer does not run under the lock.
        let seen = (self.state.try_lock())
            .map(|state| (state.scheduler.keys(), state.scheduler.waiting()));
        let mut out = f.debug_struct("LockTable");
        out.field("policy", &self.policy);
        if let Some((keys, waiting)) = seen {
            out.field("keys", &keys).field("waiting", &waiting);
        }
        out.finish_non_exhaustive()
    }
}
