//! Who goes next at a mutex or a readers-writers lock.
//!
//! The gate counts places for readers. A reader takes one, and a writer takes them all. A mutex has
//! only writers.
//!
//! Unless the lock is fair, waiters stand in *groups*, of readers and of writers by turns. Many
//! readers then share one turn, however their arrivals were mixed with the writers'. A group is a
//! rank: even for readers, odd for writers, and below the 0 of a caller that has not joined the line.
//! Writers join only the last group, and readers never the first, so every group comes to an end.

use crate::wait::{Entrant, Line, Lines, MAIN, Queue, Rule, SIDE, Spin, Turn, Units, Waiter};

pub(super) const MAX_READERS: u32 = u32::MAX >> 3;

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

    #[inline]
    fn enrol(lines: &Lines<'_, Self>, waiter: &Entrant<Self>, free: i64) {
        let last_of = |line: u64| lines.queue.front_up_to(Line(line).at(0)).map(Waiter::rank);
        // An empty line starts behind all who have left it, and may yet come back to their places.
        let start: i64 = i64::MIN + 2 * lines.queue.last_ticket.cast_signed();
        let last: i64 = last_of(MAIN).max(last_of(SIDE)).unwrap_or(start);
        let (readers, writers, places) = (last & !1, last | 1, waiter.data.want.get());
        waiter.set_rank(match places {
            1 if lines.head(free).is_some_and(|it| it.rank() >= readers) => readers + 2,
            1 => readers,
            _ => writers,
        });
        // Whoever left last would otherwise come back first, and read alone while all the others wait.
        if waiter.is_task && (1..places).contains(&free) {
            waiter.data.make_owed();
        }
    }

    /// Where the places are few, readers compete for them like anyone else.
    #[inline]
    fn follows(free: i64, places: i64) -> bool {
        places == 1 && free > Self::IDLE / 2
    }

    #[inline]
    fn readers(free: i64) -> usize {
        match Self::follows(free, 1) {
            true => (Self::IDLE - free) as usize,
            false => 0,
        }
    }
}
