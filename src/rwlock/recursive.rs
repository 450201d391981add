//! The readers-writers lock at which a reader may always join other readers.

use lock_api::GuardNoSend;

use super::RawRwLock;
use crate::trace::Access;
use crate::wait::{Limit, WaitError};

/// The rank of readers that have to wait. It is below an upgrade's, so none is left in the queue
/// behind a writer while others are inside.
const AHEAD_OF_ALL: i64 = -2;

/// The raw lock of a [`RecursiveRwLock`](super::RecursiveRwLock).
///
/// ```
/// use proberen::{lock_api::RwLock, rwlock::RawRwLockRecursive};
///
/// assert_eq!(*RwLock::<RawRwLockRecursive, _>::new(1).read(), 1);
/// ```
pub type RawRwLockRecursive = RawRwLock<{ super::MAX_READERS }, true>;

/// Recursive reads. The public ones are for the patch of parking_lot 0.12, whose one lock has both
/// kinds of read. They are released as any other read is.
impl<const MAX_READERS: u32, const RECURSIVE: bool> RawRwLock<MAX_READERS, RECURSIVE> {
    #[inline]
    #[track_caller]
    pub(super) fn read_recursively(&self, limit: &Limit<'_>) -> Result<GuardNoSend, WaitError> {
        if self.join_readers() {
            return Ok(GuardNoSend::new());
        }
        self.read_ranked(AHEAD_OF_ALL, limit)
    }

    #[inline]
    fn try_read_recursively(&self) -> Option<GuardNoSend> {
        (self.join_readers().then(GuardNoSend::new)).or_else(|| self.try_read())
    }

    /// Takes a read that joins other readers even while a writer waits, or gives up.
    #[doc(hidden)]
    #[inline]
    #[track_caller]
    pub fn lock_shared_recursive_within(&self, limit: Limit<'_>) -> Result<GuardNoSend, WaitError> {
        limit.check_cancelled()?;
        let call = self.tag().call(Access::Shared, &limit);
        self.read_recursively(&limit).inspect(|_| call.acquired())
    }

    /// Takes such a read if that needs no waiting.
    #[doc(hidden)]
    #[inline]
    #[track_caller]
    pub fn try_lock_shared_recursive(&self) -> Option<GuardNoSend> {
        let token = self.try_read_recursively()?;
        self.tag().tried(Access::Shared);
        Some(token)
    }
}
