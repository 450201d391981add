//! Who goes next at a mutex: the first in line. The count is 1 while the mutex is free.

use crate::wait::{Queue, Rule, Turn, shared_queues};

pub(super) struct OneAtATime;

impl Rule for OneAtATime {
    type Want = i64;

    const NEW: Self = Self;
    const IDLE: i64 = 1;

    fn queue(&self, address: usize) -> (&Queue<Turn>, u64) {
        shared_queues!(Turn).of(address)
    }

    fn cost(_: i64) -> i64 {
        1
    }
}
