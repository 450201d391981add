//! A gate's state word.
//!
//! ```text
//!  63     14 13     11 10        5     4        3        2         1          0
//! |  count  | claimed | overtakes | WATCHED | STRICT | WOKEN | SLEEPERS | RESERVED |
//! ```
//!
//! The count is signed, and means what the gate's rule says. A release that leaves the count at
//! or below `claimed`, if that is not 0, has nothing to do. It may be too low without harm.

/// Newcomers keep out: the head of the line sleeps, or is owed its turn.
pub(super) const RESERVED: u64 = 1;
/// A release may have something to do for the line. Wrongly set, it costs a visit to the queue.
pub(super) const SLEEPERS: u64 = 2;
/// Somebody in line has been woken and has not come yet. Newcomers that overtake it count that.
pub(super) const WOKEN: u64 = 4;
/// Every turn is a hand-off, so nobody is only woken. It never changes.
pub(super) const STRICT: u64 = 8;
/// One of the sleepers is the lookout.
pub(super) const WATCHED: u64 = 16;

/// The flags that describe the line. None is set if it is empty, or has only offers to tasks.
pub(super) const LINE: u64 = RESERVED | SLEEPERS | WOKEN;

const OVERTAKES_SHIFT: u32 = 5;
const CLAIMED_SHIFT: u32 = 11;
const COUNT_SHIFT: u32 = 14;
const OVERTAKES: u64 = (1 << CLAIMED_SHIFT) - (1 << OVERTAKES_SHIFT);
const CLAIMED: u64 = (1 << COUNT_SHIFT) - (1 << CLAIMED_SHIFT);

/// A count of overtakes to start from, where nobody's patience needs the early looks.
pub(super) const LOOK_LATE: u64 = (LOOK_EVERY + 1) << OVERTAKES_SHIFT;

/// The field that says how much is claimed.
#[inline]
pub(super) fn claiming(claimed: i64) -> u64 {
    (claimed.cast_unsigned() << CLAIMED_SHIFT).min(CLAIMED)
}

/// The most overtakes between two looks at the clock; a power of two. Fewer holds the head's
/// patience more exactly, and each look costs as much as several uncontended locks.
pub(super) const LOOK_EVERY: u64 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Word(pub(super) u64);

impl Word {
    #[inline]
    pub(super) const fn new(count: i64, flags: u64) -> Self {
        Self(count.cast_unsigned() << COUNT_SHIFT | flags)
    }

    #[inline]
    pub(super) fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    #[inline]
    pub(super) fn count(self) -> i64 {
        self.0.cast_signed() >> COUNT_SHIFT
    }

    #[inline]
    pub(super) fn plus(self, amount: i64) -> Self {
        Self(self.0.wrapping_add(Self::new(amount, 0).0))
    }

    /// The word with `flags` for its line, and a count of overtakes that starts again.
    #[inline]
    pub(super) fn with_line(self, flags: u64) -> Self {
        Self(self.0 & !(LINE | OVERTAKES | CLAIMED) | flags)
    }

    /// Whether it says of its line what `flags` do, whatever its count of overtakes.
    #[inline]
    pub(super) fn has_line(self, flags: u64) -> bool {
        (self.0 ^ flags) & (LINE | CLAIMED) == 0
    }

    /// Whether a release that has made this word must serve the line.
    #[inline]
    pub(super) fn needs_serving(self) -> bool {
        let claimed: i64 = ((self.0 & CLAIMED) >> CLAIMED_SHIFT).cast_signed();
        self.has(SLEEPERS) && (claimed == 0 || self.count() > claimed)
    }

    #[inline]
    fn overtakes(self) -> u64 {
        (self.0 & OVERTAKES) >> OVERTAKES_SHIFT
    }

    /// Whether the next to overtake must first see if the head is overdue. Looks come after 1, 2, 4
    /// and so on, so that long critical sections are noticed early.
    #[inline]
    pub(super) fn is_time_to_look(self) -> bool {
        self.overtakes().is_power_of_two()
    }

    /// The word with one more overtake. The count goes round between two powers of two.
    #[inline]
    pub(super) fn overtaking(self) -> Self {
        let count: u64 = match self.overtakes() + 1 {
            count if count == 2 * LOOK_EVERY => LOOK_EVERY,
            count => count,
        };
        Self(self.0 & !OVERTAKES | count << OVERTAKES_SHIFT)
    }
}
