//! The default readers-writers lock: a gate under the policy in `default_policy`.

use lock_api::GuardNoSend;

use super::default_policy::{READER, ReadersAndWriters, Role, UPGRADER, WRITER};
use super::too_many_readers;
use super::traits::{implement_lock_api, implement_upgrades};
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Cause, Gate, Limit, Policy, Spin, WaitError};

/// The rank of a writer that has announced itself. Only a reader that rejoins has a lower one.
const AHEAD: i64 = -1;

/// The raw lock of a [`RwLock`](super::RwLock). A read panics at `MAX_READERS` read guards,
/// or at about half as many beside an upgradable read. With `RECURSIVE` it is a
/// [`RawRwLockRecursive`](super::RawRwLockRecursive).
///
/// ```
/// use proberen::{RawRwLock, lock_api::RwLock};
///
/// let at_most_100_readers = RwLock::<RawRwLock<100>, _>::new(1);
/// assert_eq!(*at_most_100_readers.read(), 1);
/// ```
pub struct RawRwLock<const MAX_READERS: u32 = { super::MAX_READERS }, const RECURSIVE: bool = false>
{
    gate: Gate<ReadersAndWriters<MAX_READERS>>,
    tag: Tag,
}

impl<const MAX_READERS: u32, const RECURSIVE: bool> RawRwLock<MAX_READERS, RECURSIVE> {
    pub(super) const fn new() -> Self {
        Self {
            gate: Gate::new(0),
            tag: match RECURSIVE {
                true => Tag::for_recursive_reads(),
                false => Tag::new(Primitive::RwLock),
            },
        }
    }

    #[inline]
    pub(super) fn tag(&self) -> &Tag {
        &self.tag
    }

    /// Returns how many readers and writers are in the queue for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.gate.waiting()
    }

    #[inline]
    #[track_caller]
    pub(super) fn read(&self, limit: &Limit<'_>) -> Result<GuardNoSend, WaitError> {
        match RECURSIVE {
            true => self.read_recursively(limit),
            false => self.read_ranked(0, limit),
        }
    }

    #[inline]
    #[track_caller]
    pub(super) fn read_ranked(
        &self,
        rank: i64,
        limit: &Limit<'_>,
    ) -> Result<GuardNoSend, WaitError> {
        let is_inside = MAX_READERS != 0 && self.gate.try_acquire_idle(Role::Reader);
        if !is_inside && !self.gate.try_acquire(Role::Reader) {
            self.read_contended(rank, limit)?;
        }
        Ok(GuardNoSend::new())
    }

    #[cold]
    #[track_caller]
    fn read_contended(&self, rank: i64, limit: &Limit<'_>) -> Result<(), WaitError> {
        let count = self.gate.count();
        if -count < WRITER && !Self::has_room(count) && !limit.has_deadline() {
            too_many_readers(MAX_READERS);
        }
        let role = if rank < AHEAD {
            Role::Rejoining
        } else {
            Role::Reader
        };
        self.gate.entering(role, rank).spin_and_wait(limit)
    }

    #[inline]
    fn has_room(count: i64) -> bool {
        ReadersAndWriters::<MAX_READERS>::admits(count, Role::Reader)
    }

    /// Enters as a reader if there is room and another reader is inside, whoever is waiting.
    #[inline]
    pub(super) fn join_readers(&self) -> bool {
        let admits = |count: i64| ReadersAndWriters::<MAX_READERS>::admits(count, Role::Rejoining);
        (self.gate).take_if(READER, |count| count != 0 && admits(count))
    }

    #[inline]
    pub(super) fn try_read(&self) -> Option<GuardNoSend> {
        (RECURSIVE && self.join_readers() || self.gate.try_acquire(Role::Reader))
            .then(GuardNoSend::new)
    }

    #[inline]
    pub(super) fn write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        if self.gate.try_acquire_idle(Role::Writer) {
            return Ok(());
        }
        self.write_contended(limit)
    }

    #[cold]
    fn write_contended(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        let gate = &self.gate;
        let limit = limit.started();
        // A call that cannot wait must not stop readers, even for a moment.
        if limit.check().is_err() || !gate.entering(Role::Announcing, 0).spin(&limit) {
            return gate.entering(Role::Writer, 0).wait(&limit);
        }
        self.drain_or_withdraw(&limit)
    }

    /// Like `drain`, but gives the writer's weight back if the limit runs out.
    pub(super) fn drain_or_withdraw(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        (self.drain(limit)).inspect_err(|_| _ = self.gate.release(WRITER))
    }

    /// Waits until the readers have left. The caller has taken a writer's weight.
    fn drain(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        let is_alone = || self.gate.take_if(0, |count| count == -WRITER);
        let spin = || Spin::for_holder(false).sparing_a_busy_host();
        if is_alone() || spin().until(limit, is_alone) {
            return Ok(());
        }
        self.gate.entering(Role::Draining, AHEAD).wait(limit)
    }

    #[inline]
    pub(super) fn try_write(&self) -> bool {
        self.gate.try_acquire(Role::Writer)
    }

    #[inline]
    fn release(&self, weight: i64, fair: bool) {
        if fair {
            self.gate.release_to_queue(weight, Cause::HandOff);
        } else {
            self.gate.release(weight);
        }
    }

    #[inline]
    pub(super) fn end_read(&self, _: GuardNoSend, fair: bool) {
        self.release(READER, fair);
    }

    #[inline]
    pub(super) fn end_write(&self, fair: bool) {
        self.release(WRITER, fair);
    }

    #[inline]
    pub(super) fn turn_write_into_read(&self) -> GuardNoSend {
        self.gate.release(WRITER - READER);
        GuardNoSend::new()
    }

    pub(crate) fn retire(self) {
        self.gate.retire();
    }

    /// Ends a read so that the lock may be freed as soon as its next writer has unlocked it.
    #[inline]
    pub(crate) fn end_read_for_good(&self) {
        self.tag.release(Access::Shared);
        self.gate.release_to_queue(READER, Cause::Released);
    }

    /// The same for a write.
    #[inline]
    pub(crate) fn end_write_for_good(&self) {
        self.tag.release(Access::Exclusive);
        self.gate.release_to_queue(WRITER, Cause::Released);
    }

    /// For the writer: counts one more reader as inside. It may be one that leaves at once.
    pub(super) fn count_reader_beside_writer(&self) {
        self.gate.take_if(READER, |_| true);
    }

    #[inline]
    pub(super) fn is_held(&self) -> bool {
        self.gate.count() != 0
    }

    #[inline]
    pub(super) fn is_written(&self) -> bool {
        self.gate.count() == -WRITER
    }
}

/// Upgradable reads.
impl<const MAX_READERS: u32, const RECURSIVE: bool> RawRwLock<MAX_READERS, RECURSIVE> {
    #[inline]
    pub(super) fn read_upgradably(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        const {
            assert!(
                MAX_READERS != 0,
                "an upgradable read needs room for a reader"
            )
        };
        self.gate.entering(Role::Upgrader, 0).within(limit)
    }

    #[inline]
    pub(super) fn try_read_upgradably(&self) -> bool {
        MAX_READERS != 0 && self.gate.try_acquire(Role::Upgrader)
    }

    /// Skipped waiters have reserved nothing. After a plain release, newcomers could slip in before
    /// the dispatch, again and again.
    #[inline]
    pub(super) fn end_upgradable_read(&self, fair: bool) {
        let cause = if fair {
            Cause::HandOff
        } else {
            Cause::Released
        };
        self.gate.release_to_queue(UPGRADER, cause);
    }

    #[inline]
    pub(super) fn turn_upgradable_into_write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        let gate = &self.gate;
        let limit = &limit.started();
        if gate.count() != -UPGRADER {
            limit.check()?;
        }
        // This dispatches too. Whoever was skipped now waits for a writer, and can become overdue
        // like anyone else.
        gate.release(UPGRADER - WRITER);
        self.drain(limit)
            .inspect_err(|_| _ = gate.release(WRITER - UPGRADER))
    }

    #[inline]
    pub(super) fn turn_upgradable_into_read(&self) {
        self.gate
            .release_to_queue(UPGRADER - READER, Cause::Released);
    }

    #[inline]
    pub(super) fn turn_write_into_upgradable(&self) {
        const {
            assert!(
                MAX_READERS != 0,
                "an upgradable read needs room for a reader"
            )
        };
        self.gate.release(WRITER - UPGRADER);
    }
}

implement_lock_api!([const MAX_READERS: u32, const RECURSIVE: bool] RawRwLock<MAX_READERS, RECURSIVE>, GuardNoSend);
implement_upgrades!([const MAX_READERS: u32, const RECURSIVE: bool] RawRwLock<MAX_READERS, RECURSIVE>);
