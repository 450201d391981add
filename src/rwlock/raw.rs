//! The default readers-writers lock: a gate of which a reader takes one unit and a writer all.

use super::too_many_readers;
use super::traits::implement_lock_api;
use crate::wait::{Gate, Limit, SharedQueue, WaitError};

/// Far more than the limit on readers. Threads that race past that limit together overshoot it by
/// one each, which leaves the gate nowhere near looking as if a writer held it.
const ALL: u64 = 1 << 40;

/// The raw lock of a [`RwLock`](super::RwLock). A read panics at `MAX_READERS` read guards.
///
/// ```
/// use proberen::{RawRwLock, lock_api::RwLock};
///
/// let at_most_100_readers = RwLock::<RawRwLock<100>, _>::new(1);
/// assert_eq!(*at_most_100_readers.read(), 1);
/// ```
pub struct RawRwLock<const MAX_READERS: u32 = { super::MAX_READERS }>(Gate<SharedQueue>);

impl<const MAX_READERS: u32> RawRwLock<MAX_READERS> {
    /// The fewest free units at which there is room for another reader.
    const ROOM: u64 = ALL - MAX_READERS as u64 + 1;

    const fn new() -> Self {
        Self(Gate::new(ALL))
    }

    /// Returns how many readers and writers are in line for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.count_waiting()
    }

    #[inline]
    #[track_caller]
    fn check_readers(&self) {
        if (1..Self::ROOM).contains(&self.0.free_units()) {
            too_many_readers(MAX_READERS);
        }
    }

    #[inline]
    #[track_caller]
    fn read(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        if self.0.grab(1, Self::ROOM) {
            return Ok(());
        }
        self.read_contended(limit)
    }

    #[cold]
    #[track_caller]
    fn read_contended(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.check_readers();
        self.0.acquire_contended(1, 0, limit)
    }

    #[inline]
    #[track_caller]
    fn try_read(&self) -> bool {
        self.check_readers();
        self.0.try_acquire(1)
    }

    #[inline]
    fn write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.0.acquire_within(ALL, 0, limit)
    }

    #[inline]
    fn try_write(&self) -> bool {
        self.0.try_acquire(ALL)
    }

    #[inline]
    fn release(&self, units: u64, fair: bool) {
        if fair {
            self.0.hand_over(units, ALL);
        } else {
            self.0.release(units);
        }
    }

    #[inline]
    fn end_read(&self, fair: bool) {
        self.release(1, fair);
    }

    #[inline]
    fn end_write(&self, fair: bool) {
        self.release(ALL, fair);
    }

    #[inline]
    fn turn_write_into_read(&self) {
        self.0.release(ALL - 1);
    }

    #[inline]
    fn is_held(&self) -> bool {
        self.0.free_units() != ALL
    }

    #[inline]
    fn is_written(&self) -> bool {
        self.0.free_units() == 0
    }
}

implement_lock_api!([const MAX_READERS: u32] RawRwLock<MAX_READERS>);
