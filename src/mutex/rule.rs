//! Who goes next at a mutex: the first in line. The count is 1 while the mutex is free.

use crate::sys;
use crate::wait::{
    Approach, Entrant, FIRST_LINE, Lines, NOTIFIED, Queue, Rule, SharedQueues, Turn,
};

pub(super) struct OneAtATime;

impl Rule for OneAtATime {
    type Want = i64;

    const NEW: Self = Self;
    const IDLE: i64 = 1;
    const HAS_OFFERS: bool = false;

    fn queue(&self, address: usize) -> (&Queue<Turn>, u64) {
        sys::global! {
            static QUEUES: SharedQueues<i64> = SharedQueues::new();
        }
        QUEUES.of(address)
    }

    #[inline]
    fn cost(_: i64) -> i64 {
        1
    }

    #[inline]
    fn admits(free: i64, _: i64) -> bool {
        free > 0
    }

    fn approach(_: i64, _: i64) -> Approach {
        Approach::ForHolder
    }

    fn line(_: &Lines<'_, Self>, _: &Entrant<Self>) -> u64 {
        FIRST_LINE
    }

    fn next<'a>(
        lines: &'a Lines<'_, Self>,
        _: &'a Entrant<Self>,
        _: i64,
    ) -> Option<&'a Entrant<Self>> {
        lines.first(FIRST_LINE)
    }

    fn crowd<'a>(lines: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        lines.first(NOTIFIED)
    }
}
