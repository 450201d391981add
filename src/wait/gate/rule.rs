//! What a primitive tells its gate: what the count means, and who is next.

use crossbeam_utils::CachePadded;

use super::{Entrant, Lines, Turn};
use crate::sys;
use crate::wait::Queue;

/// The line of threads that have come from a condition, and are woken by the next release.
pub(crate) const NOTIFIED: u64 = 2;
/// The first line that a rule has for its sleepers. At a shared queue, the last is 7.
pub(crate) const FIRST_LINE: u64 = 3;

/// What a thread does before it joins the line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Approach {
    /// It joins at once and spins in line, so that what is free is kept for it.
    InLine,
    /// It spins for a release that may not be near.
    ForEvent,
    /// It spins for the one holder, and offers it the CPU.
    ForHolder,
}

pub(crate) trait Rule: Sized {
    /// What a waiter asks for.
    type Want: Copy;

    const NEW: Self;

    /// The count when nobody is inside, and the highest that it can be.
    const IDLE: i64;

    /// Whether tasks or conditions can wait here.
    const HAS_OFFERS: bool;

    /// The queue of the gate at `address`, and the number that its lines count from.
    fn queue(&self, address: usize) -> (&Queue<Turn<Self::Want>>, u64);

    /// What entering takes from the count.
    fn cost(want: Self::Want) -> i64;

    fn admits(count: i64, want: Self::Want) -> bool;

    fn approach(count: i64, want: Self::Want) -> Approach;

    /// The line in which `waiter` sleeps.
    fn line(lines: &Lines<'_, Self>, waiter: &Entrant<Self>) -> u64;

    /// The sleeper that goes next. All others wait for it, unless they stand aside. To save a search,
    /// `first` is the first waiter in the queue after the gate's woken ones.
    fn next<'a>(
        lines: &'a Lines<'_, Self>,
        first: &'a Entrant<Self>,
        count: i64,
    ) -> Option<&'a Entrant<Self>>;

    /// Whether a waiter keeps nobody out for now, because it waits for more than its turn.
    fn stands_aside(_count: i64, _want: Self::Want) -> bool {
        false
    }

    /// One of the sleepers that any release wakes, all together and with no claim.
    fn crowd<'a>(lines: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>>;

    /// Whether any sleeper stands aside, which a release may end.
    fn has_bystanders(_lines: &Lines<'_, Self>, _count: i64) -> bool {
        false
    }

    /// The front of a ring of sleeping threads that do not stand aside.
    fn threads<'a>(_lines: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        None
    }

    /// Whether a waiter may find, once inside, that it cannot go on after all.
    fn is_conditional(_want: Self::Want) -> bool {
        false
    }
}

/// A process-wide table of queues, for locks that must fit one word. No future may wait there,
/// since one that is forgotten would stay in the line of whatever has that address next.
pub(crate) struct SharedQueues<W>([CachePadded<Queue<Turn<W>>>; sys::SHARED_QUEUES]);

impl<W> SharedQueues<W> {
    pub(crate) const fn new() -> Self {
        Self([const { CachePadded::new(Queue::new()) }; sys::SHARED_QUEUES])
    }

    /// A gate has eight bytes, and numbers its lines by their addresses.
    #[inline]
    pub(crate) fn of(&self, address: usize) -> (&Queue<Turn<W>>, u64) {
        (&self.0[sys::spread(address, self.0.len())], address as u64)
    }
}
