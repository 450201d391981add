//! The default readers-writers lock: a gate of which a reader takes a few units and a writer all.

use lock_api::GuardNoSend;

use super::too_many_readers;
use super::traits::{implement_lock_api, implement_upgrades};
use crate::wait::trace::{Primitive, Tag};
use crate::wait::{Gate, Limit, SharedQueue, WaitError};

/// The raw lock of a [`RwLock`](super::RwLock). A read panics at `MAX_READERS` read guards,
/// or at about half as many beside an upgradable read.
///
/// ```
/// use proberen::{RawRwLock, lock_api::RwLock};
///
/// let at_most_100_readers = RwLock::<RawRwLock<100>, _>::new(1);
/// assert_eq!(*at_most_100_readers.read(), 1);
/// ```
pub struct RawRwLock<const MAX_READERS: u32 = { super::MAX_READERS }> {
    pub(super) gate: Gate<SharedQueue<MAX_READERS>>,
    tag: Tag,
}

impl<const MAX_READERS: u32> RawRwLock<MAX_READERS> {
    const ALL: u64 = Gate::<SharedQueue<MAX_READERS>>::CAPACITY;
    const READ: u64 = Gate::<SharedQueue<MAX_READERS>>::READER;
    const UPGRADABLE: u64 = Gate::<SharedQueue<MAX_READERS>>::UPGRADER;

    pub(super) const fn new() -> Self {
        Self {
            gate: Gate::new(Self::ALL),
            tag: Tag::new(Primitive::RwLock),
        }
    }

    #[inline]
    pub(super) fn tag(&self) -> &Tag {
        &self.tag
    }

    /// Returns how many readers and writers are in line for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.gate.count_waiting()
    }

    #[inline]
    #[track_caller]
    pub(super) fn read(&self, limit: &Limit<'_>) -> Result<GuardNoSend, WaitError> {
        self.read_ranked(0, limit)
    }

    #[inline]
    #[track_caller]
    pub(super) fn read_ranked(
        &self,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<GuardNoSend, WaitError> {
        if !self.gate.grab(Self::READ) {
            self.read_contended(rank, limit)?;
        }
        Ok(GuardNoSend::new())
    }

    #[cold]
    #[track_caller]
    fn read_contended(&self, rank: i64, limit: &Limit<'_>) -> Result<(), WaitError> {
        if (1..Self::READ).contains(&self.gate.free_units()) {
            too_many_readers(MAX_READERS);
        }
        self.gate.acquire_contended(Self::READ, rank, limit)
    }

    #[inline]
    pub(super) fn try_read(&self) -> Option<GuardNoSend> {
        self.gate.try_acquire(Self::READ).then(GuardNoSend::new)
    }

    #[inline]
    pub(super) fn write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.gate.acquire_within(Self::ALL, 0, limit)
    }

    #[inline]
    pub(super) fn try_write(&self) -> bool {
        self.gate.try_acquire(Self::ALL)
    }

    #[inline]
    fn release(&self, units: u64, fair: bool) {
        if fair {
            self.gate.hand_over(units);
        } else {
            self.gate.release(units);
        }
    }

    #[inline]
    pub(super) fn end_read(&self, _: GuardNoSend, fair: bool) {
        self.release(Self::READ, fair);
    }

    #[inline]
    pub(super) fn end_write(&self, fair: bool) {
        self.release(Self::ALL, fair);
    }

    #[inline]
    pub(super) fn turn_write_into_read(&self) -> GuardNoSend {
        self.turn_write_into_reads(1);
        GuardNoSend::new()
    }

    #[inline]
    pub(super) fn turn_write_into_reads(&self, readers: u64) {
        self.gate.release(Self::ALL - readers * Self::READ);
    }

    #[inline]
    pub(super) fn is_held(&self) -> bool {
        self.gate.free_units() != Self::ALL
    }

    #[inline]
    pub(super) fn is_written(&self) -> bool {
        self.gate.free_units() == 0
    }
}

/// Upgradable reads.
impl<const MAX_READERS: u32> RawRwLock<MAX_READERS> {
    #[inline]
    pub(super) fn read_upgradably(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        const {
            assert!(
                MAX_READERS != 0,
                "an upgradable read needs room for a reader"
            )
        };
        self.gate.acquire_within(Self::UPGRADABLE, 0, limit)
    }

    #[inline]
    pub(super) fn try_read_upgradably(&self) -> bool {
        MAX_READERS != 0 && self.gate.try_acquire(Self::UPGRADABLE)
    }

    #[inline]
    pub(super) fn end_upgradable_read(&self, fair: bool) {
        match fair {
            true => _ = self.gate.hand_over(Self::UPGRADABLE),
            false => self.gate.release_upgrader(Self::UPGRADABLE),
        }
    }

    #[inline]
    pub(super) fn turn_upgradable_into_write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        self.gate.upgrade(limit)
    }

    #[inline]
    pub(super) fn turn_upgradable_into_read(&self) {
        self.gate.release_upgrader(Self::UPGRADABLE - Self::READ);
    }

    #[inline]
    pub(super) fn turn_write_into_upgradable(&self) {
        const {
            assert!(
                MAX_READERS != 0,
                "an upgradable read needs room for a reader"
            )
        };
        self.gate.release(Self::ALL - Self::UPGRADABLE);
    }
}

implement_lock_api!([const MAX_READERS: u32] RawRwLock<MAX_READERS>, GuardNoSend);
implement_upgrades!([const MAX_READERS: u32] RawRwLock<MAX_READERS>);
