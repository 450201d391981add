//! A process-wide table of queues, for locks that must fit one word.
//!
//! No future may wait there. A forgotten one would stay queued for whichever lock has that address
//! next.

use crossbeam_utils::CachePadded;

use super::Queue;
use crate::sys;

pub(crate) struct SharedQueues<T>([CachePadded<Queue<T>>; sys::SHARED_QUEUES]);

impl<T> SharedQueues<T> {
    pub(crate) const fn new() -> Self {
        Self([const { CachePadded::new(Queue::new()) }; sys::SHARED_QUEUES])
    }

    /// Returns the queue for the gate at `address`, and the id of its first list. A gate has eight
    /// bytes and at most eight lists, so the ids of different gates cannot clash.
    pub(crate) fn of(&self, address: usize) -> (&Queue<T>, u64) {
        (&self.0[sys::spread(address, self.0.len())], address as u64)
    }

    /// Empties the table in the child of a `fork`. The waiters are on the stacks of threads that the
    /// child lacks, and the C library gives those stacks to new threads.
    ///
    /// # Safety
    ///
    /// The process has only one thread, which is not using the table.
    pub(crate) unsafe fn forget_waiters(&self) {
        for queue in &self.0 {
            // SAFETY: no other thread exists to hold its lock or to own a waiter in it.
            unsafe { queue.reset() };
        }
    }
}

/// Declares a table whose waiters carry `$data`, and evaluates to a reference to it.
macro_rules! shared_queues {
    ($data:ty) => {{
        $crate::sys::global! {
            static QUEUES: $crate::wait::SharedQueues<$data> = $crate::wait::SharedQueues::new();
        }
        // SAFETY: the child has only the thread that called `fork`, which no code that uses the table does.
        $crate::sys::in_forked_child!(unsafe { QUEUES.forget_waiters() });
        &QUEUES
    }};
}

pub(crate) use shared_queues;
