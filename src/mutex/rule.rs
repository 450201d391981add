//! Who goes next at a mutex: the first in line. The count is 1 while the mutex is free.

use crate::sys;
use crate::wait::{Queue, Rule, SharedQueues, Turn};

pub(super) struct OneAtATime;

impl Rule for OneAtATime {
    type Want = i64;

    const NEW: Self = Self;
    const IDLE: i64 = 1;

    fn queue(&self, address: usize) -> (&Queue<Turn>, u64) {
        sys::global! {
            static QUEUES: SharedQueues<i64> = SharedQueues::new();
        }
        QUEUES.of(address)
    }

    fn cost(_: i64) -> i64 {
        1
    }
}
