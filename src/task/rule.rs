//! Who goes next at a mutex or a readers-writers lock.
//!
//! The gate counts places for readers. A reader takes one, and a writer takes them all. A mutex has
//! only writers.

use crate::wait::{Queue, Rule, Spin, Turn, Units};

pub(super) const MAX_READERS: u32 = u32::MAX >> 3;

/// Waiters go by arrival, and a run of readers is let in as one.
pub(super) struct Places(Queue<Turn>);

impl Rule for Places {
    type Want = i64;

    const NEW: Self = Self(Queue::new());
    const IDLE: i64 = MAX_READERS as i64;
    const HAS_TASKS: bool = true;

    #[inline]
    fn queue(&self, _: usize) -> (&Queue<Turn>, u64) {
        (&self.0, 0)
    }

    #[inline]
    fn cost(places: i64) -> i64 {
        places
    }

    fn approach(free: i64, places: i64, has_line: bool) -> Spin {
        Units::<{ MAX_READERS as i64 }>::approach(free, places, has_line)
    }

    /// Where the places are few, readers compete for them like anyone else.
    #[inline]
    fn follows(free: i64, places: i64) -> bool {
        places == 1 && free > Self::IDLE / 2
    }

    /// The last reader would otherwise come back first, and read alone while all the others wait.
    #[inline]
    fn earns_its_turn(free: i64) -> bool {
        free > 0
    }
}
