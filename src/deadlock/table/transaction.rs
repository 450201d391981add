//! A transaction's calls on its table.
//!
//! No key is dropped while the table is locked or a request is queued: a key's destructor may
//! panic, or use the table.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use super::ids::{KeyId, TxId};
use super::{Aborted, LockTable, Mode, State};
use crate::deadlock::wake::update;
use crate::trace::{OnBehalf, Primitive};
use crate::wait::unlimited;
use crate::{Event, Limit, WaitError};

/// An owner of locks in a [`LockTable`], with an age. Dropping it releases them all.
///
/// Once a lock call has returned [`Aborted`], every later one does too, and the transaction keeps
/// its keys until it unlocks them or is dropped. A forgotten transaction keeps them for ever.
///
/// It may move between threads. The table assumes that transactions run independently, so it cannot
/// see the deadlock if a thread waits in one transaction for a key that it holds in another.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{LockTable, Mode, Policy};
///
/// let table = LockTable::new(Policy::Detect);
/// let mut tx = table.begin();
/// tx.lock(String::from("/etc/hosts"), Mode::Shared)?;
/// tx.lock(String::from("/etc/hosts"), Mode::Exclusive)?; // an upgrade
/// assert_eq!(tx.holds("/etc/hosts"), Some(Mode::Exclusive));
/// tx.unlock("/etc/hosts");
/// assert!(table.is_empty());
/// # Ok::<(), proberen::deadlock::Aborted>(())
/// ```
#[must_use = "a transaction releases its keys as soon as it is dropped"]
pub struct Transaction<'a, K> {
    table: &'a LockTable<K>,
    id: TxId,
}

impl<'a, K> Transaction<'a, K> {
    pub(super) fn begin(table: &'a LockTable<K>) -> Self {
        let id = table.state.lock().scheduler.begin();
        Self { table, id }
    }

    /// This transaction's number, which is also its age: a table counts from 0, so lower is older.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Releases everything and clears an abort. Returns the event to wait for before retrying.
    pub(super) fn restart(&mut self) -> Option<Arc<Event>> {
        let (_unused_keys, turn) = update(&self.table.state, |state| {
            let (unused, turn) = state.scheduler.restart(self.id);
            (state.forget(unused), turn)
        });
        turn
    }
}

impl<K: Hash + Eq> Transaction<'_, K> {
    /// Locks `key`, waiting for as long as the policy lets it.
    ///
    /// Asking for exclusive use of a key held shared is an upgrade: the transaction keeps its share
    /// and waits, ahead of the queue, for the other sharers. Asking for no more than it already has
    /// does nothing, and locks are not counted.
    ///
    /// # Errors
    ///
    /// If the transaction is aborted, now or earlier. It holds what it held before the call.
    #[doc(alias = "ENQ")]
    #[track_caller]
    pub fn lock(&mut self, key: K, mode: Mode) -> Result<(), Aborted> {
        self.lock_within(key, mode, Limit::NONE).map(unlimited)
    }

    /// Locks `key` if that needs no wait, and says whether it did.
    ///
    /// A refusal aborts and wounds nobody, under any policy. The call never waits for a key, but
    /// does take the table's [internal lock](LockTable#the-internal-lock).
    ///
    /// # Errors
    ///
    /// If the transaction was aborted or wounded before the call.
    pub fn try_lock(&mut self, key: K, mode: Mode) -> Result<bool, Aborted> {
        let hash = self.table.hasher.hash_one(&key);
        // Declared before the guard, so dropped after it.
        let mut key = Some(key);
        let mut state = self.table.state.lock();
        state.scheduler.check(self.id)?;
        let id = state.intern(hash, &mut key);
        Ok(state.scheduler.try_grant(self.id, id, mode))
    }

    /// Like [`lock`](Self::lock), but gives up at `limit`, with `Ok(Err(_))`.
    ///
    /// A transaction that gives up is not aborted and keeps what it holds. Those queued behind it
    /// move up, and those it wounded are healed unless they have already been told. The limit does
    /// not cover the table's [internal lock](LockTable#the-internal-lock).
    ///
    /// # Errors
    ///
    /// As for `lock`. An abort is reported in preference to a timeout or a cancellation.
    #[track_caller]
    pub fn lock_within<'l>(
        &mut self,
        key: K,
        mode: Mode,
        limit: impl Into<Limit<'l>>,
    ) -> Result<Result<(), WaitError>, Aborted> {
        let limit = limit.into();
        let hash = self.table.hasher.hash_one(&key);
        let mut key = Some(key);
        let decided = update(&self.table.state, |state| {
            state.scheduler.check(self.id)?;
            Ok(limit.check_cancelled().map(|()| {
                let id = state.intern(hash, &mut key);
                state
                    .scheduler
                    .request(self.table.policy, self.id, id, mode)
            }))
        })?;
        match decided {
            Ok(Some(decided)) => self.wait(&decided, limit),
            Ok(None) => Ok(Ok(())),
            Err(cancelled) => Ok(Err(cancelled)),
        }
    }

    #[track_caller]
    fn wait(&self, decided: &Event, limit: Limit<'_>) -> Result<Result<(), WaitError>, Aborted> {
        let _caller = OnBehalf::of_caller(Primitive::LockTable);
        let waited = decided.wait_within(limit);
        update(&self.table.state, |State { scheduler, .. }| {
            if waited.is_err() && scheduler.give_up(self.id) {
                return Ok(waited);
            }
            // The request was decided, if only after the wait had ended.
            scheduler.verdict(self.id).map(Ok)
        })
    }

    /// Releases `key` before the transaction ends.
    ///
    /// Transactions are serializable only if none locks a key after it has unlocked one. The table
    /// does not insist on that.
    ///
    /// # Panics
    ///
    /// If the transaction does not hold `key`.
    #[doc(alias = "DEQ")]
    #[track_caller]
    pub fn unlock<Q: Hash + Eq + ?Sized>(&mut self, key: &Q)
    where
        K: Borrow<Q>,
    {
        let hash = self.table.hasher.hash_one(key);
        let released = update(&self.table.state, |state| {
            let (id, _) = state.find_held(self.id, hash, key)?;
            let unused = state.scheduler.release(self.id, id);
            Some(unused.then(|| state.keys.remove(id)))
        });
        assert!(
            released.is_some(),
            "transaction {} unlocked a key that it does not hold",
            self.id
        );
    }

    /// How this transaction holds `key`, if it does.
    pub fn holds<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Mode>
    where
        K: Borrow<Q>,
    {
        let hash = self.table.hasher.hash_one(key);
        let (_, mode) = self.table.state.lock().find_held(self.id, hash, key)?;
        Some(mode)
    }
}

impl<K> Drop for Transaction<'_, K> {
    fn drop(&mut self) {
        update(&self.table.state, |state| {
            let unused = state.scheduler.end(self.id);
            state.forget(unused)
        });
    }
}

impl<K> fmt::Debug for Transaction<'_, K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

impl<K> State<K> {
    /// The number of `key`, which is taken only if it is new. A new key must be granted next.
    fn intern(&mut self, hash: u64, key: &mut Option<K>) -> KeyId
    where
        K: Eq,
    {
        let known = key.as_ref().and_then(|key| self.keys.find(hash, key));
        known.unwrap_or_else(|| self.keys.insert(hash, key.take().expect("a key was given")))
    }

    fn find_held<Q: Eq + ?Sized>(&self, tx: TxId, hash: u64, key: &Q) -> Option<(KeyId, Mode)>
    where
        K: Borrow<Q>,
    {
        let id = self.keys.find(hash, key)?;
        Some((id, self.scheduler.held_by(tx, id)?))
    }

    /// Returns the keys themselves, to be dropped after unlocking.
    fn forget(&mut self, unused: Vec<KeyId>) -> Vec<K> {
        unused.into_iter().map(|id| self.keys.remove(id)).collect()
    }
}
