//! The default readers-writers lock: a gate of which a reader takes two units and a writer all.

use super::too_many_readers;
use super::traits::implement_lock_api;
use crate::wait::{Gate, Limit, SharedQueue, WaitError};

/// The units that a reader takes. One unit is always left over, so none free means a writer.
const READ: u64 = 2;

/// The raw lock of a [`RwLock`](super::RwLock). A read panics at `MAX_READERS` read guards.
///
/// ```
/// use proberen::{RawRwLock, lock_api::RwLock};
///
/// let at_most_100_readers = RwLock::<RawRwLock<100>, _>::new(1);
/// assert_eq!(*at_most_100_readers.read(), 1);
/// ```
pub struct RawRwLock<const MAX_READERS: u32 = { super::MAX_READERS }>(
    Gate<SharedQueue<MAX_READERS>>,
);

impl<const MAX_READERS: u32> RawRwLock<MAX_READERS> {
    const ALL: u64 = Gate::<SharedQueue<MAX_READERS>>::CAPACITY;

    const fn new() -> Self {
        Self(Gate::new(Self::ALL))
    }

    /// Returns how many readers and writers are in line for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.count_waiting()
    }

    #[inline]
    #[track_caller]
    fn check_readers(&self) {
        if self.0.free_units() == 1 {
            too_many_readers(MAX_READERS);
        }
    }

    #[inline]
    #[track_caller]
    fn read(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        if self.0.grab(READ) {
            return Ok(());
        }
        self.read_contended(limit)
    }

    #[cold]
    #[track_caller]
    fn read_contended(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.check_readers();
        self.0.acquire_contended(READ, 0, limit)
    }

    #[inline]
    #[track_caller]
    fn try_read(&self) -> bool {
        self.check_readers();
        self.0.try_acquire(READ)
    }

    #[inline]
    fn write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.0.acquire_within(Self::ALL, 0, limit)
    }

    #[inline]
    fn try_write(&self) -> bool {
        self.0.try_acquire(Self::ALL)
    }

    #[inline]
    fn release(&self, units: u64, fair: bool) {
        if fair {
            self.0.hand_over(units);
        } else {
            self.0.release(units);
        }
    }

    #[inline]
    fn end_read(&self, fair: bool) {
        self.release(READ, fair);
    }

    #[inline]
    fn end_write(&self, fair: bool) {
        self.release(Self::ALL, fair);
    }

    #[inline]
    fn turn_write_into_read(&self) {
        self.0.release(Self::ALL - READ);
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.0.free_units() != Self::ALL
    }

    #[inline]
    fn is_written(&self) -> bool {
        self.0.free_units() == 0
    }
}

implement_lock_api!([const MAX_READERS: u32] RawRwLock<MAX_READERS>);
