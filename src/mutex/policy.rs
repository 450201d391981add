//! Who goes next at a mutex: the first in the queue. The count is 1 while the mutex is free.

use crate::wait::{Policy, Queue, QueueEntry, shared_queues};

pub(super) struct OneAtATime;

impl Policy for OneAtATime {
    type Want = i64;

    const NEW: Self = Self;
    const IDLE: i64 = 1;

    fn queue(&self, address: usize) -> (&Queue<QueueEntry>, u64) {
        shared_queues!(QueueEntry).of(address)
    }

    fn cost(_: i64) -> i64 {
        1
    }
}
