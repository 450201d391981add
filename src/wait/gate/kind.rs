//! Where a gate keeps its waiters, and how many units it can have.

use crossbeam_utils::CachePadded;

use super::MAX_UNITS;
use crate::sys;
use crate::wait::Queue;
use crate::wait::wakeup::spread;

/// The units that a reader takes. What is left over tells who else is inside: three if only readers
/// are, one beside an upgradable read, and none for a writer.
pub(super) const READER: u64 = 4;

pub(crate) trait Kind {
    const NEW: Self;

    /// The most units that can be free at once.
    const CAPACITY: u64;

    /// How many times over the free units may be claimed by woken waiters, once running threads
    /// have begun to overtake them. Until then, waiters go in their order.
    const OVERBOOKING: u64 = 1;

    /// The units of an upgradable read, or 0 if there is no such thing.
    const UPGRADER: u64 = 0;

    /// The queue of the gate at `address`, and the first of the line numbers that it may use.
    fn queue(&self, address: usize) -> (&Queue, usize);
}

/// A queue inside the gate.
pub(crate) struct OwnQueue<const CAPACITY: u64 = MAX_UNITS>(pub(super) Queue);

impl<const CAPACITY: u64> Kind for OwnQueue<CAPACITY> {
    const NEW: Self = Self(Queue::new());
    const CAPACITY: u64 = CAPACITY;

    fn queue(&self, _: usize) -> (&Queue, usize) {
        (&self.0, 0)
    }
}

/// Lines in a process-wide table of queues, for a lock that must fit one word. A mutex has one
/// unit. A readers-writers lock has four for each reader that it can admit, and three over.
pub(crate) struct SharedQueue<const READERS: u32 = 0>;

impl<const READERS: u32> Kind for SharedQueue<READERS> {
    const NEW: Self = Self;
    const CAPACITY: u64 = match READERS {
        0 => 1,
        _ => READER * READERS as u64 + 3,
    };

    /// More than half of the capacity, and two over a multiple of four.
    const UPGRADER: u64 = match READERS {
        0 => 0,
        _ => READER * READERS.div_ceil(2) as u64 + 2,
    };

    /// Readers and writers that are woken in turns leave CPUs idle between the turns. Without any
    /// bound, each release would wake every writer.
    const OVERBOOKING: u64 = if READERS == 0 { 1 } else { 8 };

    fn queue(&self, address: usize) -> (&Queue, usize) {
        (shared_queue(address), address)
    }
}

fn shared_queue(address: usize) -> &'static Queue {
    sys::global! {
        static TABLE: [CachePadded<Queue>; sys::SHARED_QUEUES] =
            [const { CachePadded::new(Queue::new()) }; sys::SHARED_QUEUES];
    }
    &TABLE[spread(address, sys::SHARED_QUEUES)]
}
