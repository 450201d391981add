//! The readers-writers lock at which a reader may always join other readers.

use lock_api::GuardNoSend;

use super::RawRwLock;
use super::traits::{implement_lock_api, implement_upgrades};
use crate::wait::{Limit, WaitError};

/// The rank of readers that have to wait. It is below an upgrade's, so none is left in line behind a
/// writer while others are inside.
const AHEAD_OF_ALL: i64 = -2;

/// The raw lock of a [`RecursiveRwLock`](super::RecursiveRwLock).
///
/// ```
/// use proberen::{lock_api::RwLock, rwlock::RawRwLockRecursive};
///
/// assert_eq!(*RwLock::<RawRwLockRecursive, _>::new(1).read(), 1);
/// ```
pub struct RawRwLockRecursive(RawRwLock);

impl RawRwLockRecursive {
    const fn new() -> Self {
        Self(RawRwLock::for_recursion())
    }

    /// Returns how many readers and writers are in line for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.waiting()
    }

    #[inline]
    #[track_caller]
    fn read(&self, limit: &Limit<'_>) -> Result<GuardNoSend, WaitError> {
        if self.0.join_readers() {
            return Ok(GuardNoSend::new());
        }
        self.0.read_ranked(AHEAD_OF_ALL, limit)
    }

    #[inline]
    fn try_read(&self) -> Option<GuardNoSend> {
        (self.0.join_readers().then(GuardNoSend::new)).or_else(|| self.0.try_read())
    }
}

implement_lock_api!([] RawRwLockRecursive, lock_api::GuardNoSend, 0);
implement_upgrades!([] RawRwLockRecursive, 0);
