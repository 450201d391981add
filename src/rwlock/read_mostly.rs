//! A lock whose reads scale, after Dice and Kogan's BRAVO (2019).
//!
//! While the lock is *biased*, a reader leaves it untouched, and writes the lock's number into a
//! slot of a process-wide table, in a cache line of its thread's own. A writer takes the ordinary
//! lock underneath and ends the bias. It then *converts* each reader that it finds in the table
//! into a reader of the ordinary lock, and keeps a writer's weight while it waits for them to leave.
//!
//! 1. The bias is set only by a reader of the ordinary lock, and cleared only by its writer.
//! 2. A reader fills its slot and then checks the bias. A writer clears the bias and then makes a
//!    read-modify-write of every slot. Whichever comes second in that slot sees the other.
//! 3. No two locks ever have the same number, so a forgotten guard blocks no other lock.

use std::marker::PhantomData;

use crossbeam_utils::CachePadded;
use lock_api::GuardNoSend;

use super::RawRwLock;
use super::traits::implement_lock_api;
use crate::sys::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU64, UnorderedU64, UnorderedUsize};
use crate::trace::Tag;
use crate::wait::{Limit, WaitError};

/// Set in `bias` while the lock is biased, and in a slot until its reader is converted.
const BIASED: u64 = 1;

/// How many locks one thread can read at once through the table, if their numbers fall well.
const COLUMNS: usize = 8;

type Row = CachePadded<[AtomicU64; COLUMNS]>;

fn slot(row: usize, bias: u64) -> &'static AtomicU64 {
    sys::global! {
        static TABLE: [Row; sys::READER_ROWS] =
            [const { Row::new([const { AtomicU64::new(0) }; COLUMNS]) }; sys::READER_ROWS];
    }
    &TABLE[row % sys::READER_ROWS][(bias / 2) as usize % COLUMNS]
}

/// The raw lock of a [`ReadMostlyRwLock`](super::ReadMostlyRwLock).
///
/// ```
/// use proberen::{lock_api::RwLock, rwlock::RawReadMostlyRwLock};
///
/// assert_eq!(*RwLock::<RawReadMostlyRwLock, _>::new(1).read(), 1);
/// ```
pub struct RawReadMostlyRwLock {
    ordinary: RawRwLock,
    /// Twice the lock's number, plus `BIASED`. It is 0 until the first bias.
    bias: AtomicU64,
    /// Reads of the ordinary lock since the last write. It is a hint, and may lose counts.
    reads: UnorderedUsize,
}

/// What a reader of a [`RawReadMostlyRwLock`] must give back to unlock it.
///
/// ```
/// use proberen::{lock_api::RawRwLock, rwlock::{RawReadMostlyRwLock, ReadPass}};
///
/// let raw = RawReadMostlyRwLock::INIT;
/// let pass: ReadPass = raw.lock_shared();
/// // SAFETY: the pass is that of a read of this lock.
/// unsafe { raw.unlock_shared(pass) };
/// ```
pub struct ReadPass {
    slot: Option<&'static AtomicU64>,
    not_send: PhantomData<GuardNoSend>,
}

impl ReadPass {
    #[inline]
    const fn new(slot: Option<&'static AtomicU64>) -> Self {
        let not_send = PhantomData;
        Self { slot, not_send }
    }
}

impl RawReadMostlyRwLock {
    const fn new() -> Self {
        Self {
            ordinary: RawRwLock::new(),
            bias: AtomicU64::new(0),
            reads: UnorderedUsize::new(0),
        }
    }

    /// Returns how many readers and writers are in the queue for the lock.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.ordinary.waiting()
    }

    #[inline]
    fn tag(&self) -> &Tag {
        self.ordinary.tag()
    }

    #[inline]
    fn read_through_table(&self) -> Option<ReadPass> {
        let bias = self.bias.load(Relaxed);
        if bias & BIASED == 0 {
            return None;
        }
        let slot = slot(sys::thread_id().get(), bias);
        // Acquire pairs with the release in `convert_readers` (2).
        slot.compare_exchange(0, bias, Acquire, Relaxed).ok()?;
        let pass = ReadPass::new(Some(slot));
        // Acquire pairs with the release in `set_bias`, which came after the last write (1).
        if self.bias.load(Acquire) == bias {
            return Some(pass);
        }
        self.end_read(pass, false);
        None
    }

    /// Counts a read of the ordinary lock, which the caller holds.
    #[inline]
    fn count_read(&self, _held: GuardNoSend) -> ReadPass {
        match self.reads.load(Relaxed) + 1 {
            reads if reads < sys::READS_BEFORE_BIAS => self.reads.store(reads, Relaxed),
            _ => self.set_bias(),
        }
        ReadPass::new(None)
    }

    #[cold]
    fn set_bias(&self) {
        sys::global! {
            static NEXT: UnorderedU64 = UnorderedU64::new(2);
        }
        let old = self.bias.load(Relaxed);
        if old & BIASED == 0 {
            let number: u64 = if old == 0 {
                NEXT.fetch_add(2, Relaxed)
            } else {
                old
            };
            // If it fails, another reader has done the same.
            _ = (self.bias).compare_exchange(old, number | BIASED, Release, Relaxed);
        }
    }

    #[inline]
    #[track_caller]
    fn read(&self, limit: &Limit<'_>) -> Result<ReadPass, WaitError> {
        match self.read_through_table() {
            Some(pass) => Ok(pass),
            None => Ok(self.count_read(self.ordinary.read(limit)?)),
        }
    }

    #[inline]
    fn try_read(&self) -> Option<ReadPass> {
        (self.read_through_table()).or_else(|| Some(self.count_read(self.ordinary.try_read()?)))
    }

    #[inline]
    fn end_read(&self, pass: ReadPass, fair: bool) {
        // Release pairs with the acquires in `convert_readers`.
        if pass
            .slot
            .is_none_or(|slot| slot.swap(0, Release) & BIASED == 0)
        {
            self.ordinary.end_read(GuardNoSend::new(), fair);
        }
    }

    #[inline]
    fn write(&self, limit: &Limit<'_>) -> Result<(), WaitError> {
        if self.try_write() {
            return Ok(());
        }
        let limit = &limit.started();
        self.ordinary.write(limit)?;
        if self.is_alone() {
            return Ok(());
        }
        self.ordinary.drain_or_withdraw(limit)
    }

    #[inline]
    fn try_write(&self) -> bool {
        if !self.ordinary.try_write() {
            return false;
        }
        let is_alone = self.is_alone();
        if !is_alone {
            self.ordinary.end_write(false);
        }
        is_alone
    }

    /// For the writer of the ordinary lock. If it returns false, converted readers are inside too.
    #[inline]
    fn is_alone(&self) -> bool {
        self.reads.store(0, Relaxed);
        let bias = self.bias.load(Relaxed);
        bias & BIASED == 0 || !self.convert_readers(bias)
    }

    /// Returns whether there were any.
    #[cold]
    fn convert_readers(&self, bias: u64) -> bool {
        self.bias.store(bias - BIASED, Relaxed);
        let convert = |slot: &&AtomicU64| {
            if slot.fetch_add(0, AcqRel) != bias {
                return false;
            }
            // It is counted first, since it may leave the ordinary lock as soon as it is converted.
            self.ordinary.count_reader_beside_writer();
            let has_left = slot
                .compare_exchange(bias, bias - BIASED, Relaxed, Relaxed)
                .is_err();
            if has_left {
                // Acquire pairs with the release in `end_read`.
                slot.load(Acquire);
                self.ordinary.end_read(GuardNoSend::new(), false);
            }
            !has_left
        };
        let slots = (0..sys::READER_ROWS).map(|row| slot(row, bias));
        slots.filter(convert).count() != 0
    }

    #[inline]
    fn end_write(&self, fair: bool) {
        self.ordinary.end_write(fair);
    }

    #[inline]
    fn turn_write_into_read(&self) -> ReadPass {
        let _held = self.ordinary.turn_write_into_read();
        ReadPass::new(None)
    }

    fn is_held(&self) -> bool {
        let bias = self.bias.load(Relaxed);
        bias & BIASED != 0 && (0..sys::READER_ROWS).any(|row| slot(row, bias).load(Relaxed) == bias)
            || self.ordinary.is_held()
    }

    fn is_written(&self) -> bool {
        self.ordinary.is_written()
    }
}

implement_lock_api!([] RawReadMostlyRwLock, ReadPass);
