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
pub(super) const WATCHED: u64 = 16;
/// The semaphore has been closed. It is never cleared.
pub(super) const CLOSED: u64 = 32;

/// The flags that describe the line.
pub(super) const LINE: u64 = RESERVED | SLEEPERS | WOKEN;

const OVERTAKE: u64 = 64;
const OVERTAKES: u64 = (2 * LOOK_EVERY - 1) * OVERTAKE;
const COUNT_SHIFT: u32 = (OVERTAKES + OVERTAKE).ilog2();

/// The most overtakes between two looks at the clock; a power of two. Fewer holds the head's
/// patience more exactly, and each look costs as much as several uncontended locks.
pub(super) const LOOK_EVERY: u64 = 32;

/// A count of overtakes to start from that makes the first overtaker look.
pub(super) const LOOK_NOW: u64 = OVERTAKE;

/// A count of overtakes to start from that skips the early looks.
pub(super) const LOOK_LATE: u64 = (LOOK_EVERY + 1) * OVERTAKE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Word(pub(super) u64);

impl Word {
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
    pub(super) fn with_line(self, flags: u64) -> Self {
        Self(self.0 & !(LINE | OVERTAKES) | flags)
    }

    /// Is `with_line`, but the count of overtakes goes on if the head stands as it did.
    pub(super) fn describing(self, flags: u64, has_new_head: bool) -> Self {
        match (self.0 ^ flags) & (RESERVED | WOKEN) == 0 && !has_new_head {
            true => Self(self.0 & !LINE | flags & !OVERTAKES),
            false => self.with_line(flags),
        }
    }

    /// Whether the next to overtake must first see if the head is overdue or its offer has lapsed.
    /// Looks come after 1, 2, 4 and so on, so that long critical sections are noticed early.
    pub(super) fn is_time_to_look(self) -> bool {
        self.has(WOKEN) && (self.has(RESERVED) || (self.0 & OVERTAKES).is_power_of_two())
    }

    /// The word with one more overtake, if they are counted. From `LOOK_EVERY` the count goes round.
    pub(super) fn overtaking(self) -> Self {
        match self.0 & OVERTAKES {
            OVERTAKES => Self(self.0 - (LOOK_EVERY - 1) * OVERTAKE),
            _ => Self(self.0 + u64::from(self.has(WOKEN)) * OVERTAKE),
        }
    }
}
