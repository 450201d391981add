//! A gate's state word. The count is signed, and means what the gate's rule says.
//!
//! ```text
//!  63     12 11        6     5        4        3        2         1          0
//! |  count  | overtakes | CLOSED | WATCHED | STRICT | WOKEN | SLEEPERS | RESERVED |
//! ```

/// Newcomers keep out: the head of the line sleeps, or is owed its turn.
pub(super) const RESERVED: u64 = 1;
/// A release may have something to do for the line. Wrongly set, it costs a visit to the queue.
pub(super) const SLEEPERS: u64 = 2;
/// The head has been woken or may be passed, and those who overtake it count that. With `RESERVED`,
/// it has an offer.
pub(super) const WOKEN: u64 = 4;
/// Every turn is a hand-off, so nobody is only woken. It never changes.
pub(super) const STRICT: u64 = 8;
/// One of the sleepers is the lookout.
pub(super) const HAS_TIMED_WAITER: u64 = 16;
/// The semaphore has been closed. It is never cleared.
pub(super) const CLOSED: u64 = 32;

/// The flags that describe the line.
pub(super) const QUEUE_FLAGS: u64 = RESERVED | SLEEPERS | WOKEN;

const OVERTAKE: u64 = 64;
const OVERTAKES: u64 = (2 * CHECK_EVERY - 1) * OVERTAKE;
const COUNT_SHIFT: u32 = (OVERTAKES + OVERTAKE).ilog2();

/// The most overtakes between two looks at the clock; a power of two. Fewer holds the head's
/// patience more exactly, and each look costs as much as several uncontended locks.
pub(super) const CHECK_EVERY: u64 = 32;

/// A count of overtakes to start from that makes the first overtaker look.
pub(super) const CHECK_NOW: u64 = OVERTAKE;

/// A count of overtakes to start from that skips the early looks.
pub(super) const CHECK_LATE: u64 = (CHECK_EVERY + 1) * OVERTAKE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State(pub(super) u64);

impl State {
    pub(super) const fn new(count: i64, flags: u64) -> Self {
        Self(count.cast_unsigned() << COUNT_SHIFT | flags)
    }

    pub(super) fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    pub(super) fn count(self) -> i64 {
        self.0.cast_signed() >> COUNT_SHIFT
    }

    pub(super) fn plus(self, amount: i64) -> Self {
        Self(self.0.wrapping_add(Self::new(amount, 0).0))
    }

    /// The word with `flags` for its line, and a count of overtakes that starts again.
    pub(super) fn with_queue_flags(self, flags: u64) -> Self {
        Self(self.0 & !(QUEUE_FLAGS | OVERTAKES) | flags)
    }

    /// Is `with_queue_flags`, but the count of overtakes goes on if the head stands as it did.
    pub(super) fn describing(self, flags: u64, has_new_head: bool) -> Self {
        match (self.0 ^ flags) & (RESERVED | WOKEN) == 0 && !has_new_head {
            true => Self(self.0 & !QUEUE_FLAGS | flags & !OVERTAKES),
            false => self.with_queue_flags(flags),
        }
    }

    /// Whether the next to overtake must first see if the head is overdue or its offer has lapsed.
    /// Looks come after 1, 2, 4 and so on, so that long critical sections are noticed early.
    pub(super) fn is_check_due(self) -> bool {
        self.has(WOKEN) && (self.has(RESERVED) || (self.0 & OVERTAKES).is_power_of_two())
    }

    /// The word with one more overtake, if they are counted. From `CHECK_EVERY` the count goes round.
    pub(super) fn overtaking(self) -> Self {
        match self.0 & OVERTAKES {
            OVERTAKES => Self(self.0 - (CHECK_EVERY - 1) * OVERTAKE),
            _ => Self(self.0 + u64::from(self.has(WOKEN)) * OVERTAKE),
        }
    }
}
