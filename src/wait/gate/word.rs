//! A gate's state word.
//!
//! ```text
//!  63          12 11        4     3        2         1          0
//! |  free units  | overtakes | STRICT | WOKEN | SLEEPERS | RESERVED |
//! ```
//!
//! The count of units is signed. It is negative while a semaphore that was reduced is owed some.

/// Newcomers keep out: the head of the line sleeps for want of units, or is owed them.
pub(super) const RESERVED: u64 = 1;
/// Somebody sleeps whom a release could let in, so a release must serve the line.
pub(super) const SLEEPERS: u64 = 2;
/// Somebody in line has been woken and has not come yet. Newcomers may overtake, and count it.
pub(super) const WOKEN: u64 = 4;
/// Every grant is a hand-off, so nobody is only woken. It never changes.
pub(super) const STRICT: u64 = 8;

/// The flags that describe the line. None is set if it is empty.
pub(super) const LINE: u64 = RESERVED | SLEEPERS | WOKEN;

const OVERTAKES_SHIFT: u32 = 4;
const UNITS_SHIFT: u32 = 12;
const OVERTAKES: u64 = (1 << UNITS_SHIFT) - (1 << OVERTAKES_SHIFT);

/// The most overtakes between two looks at the clock; a power of two. Fewer holds the head's
/// patience more exactly, and each look costs as much as several uncontended locks.
pub(super) const LOOK_EVERY: u64 = 32;

/// The most units that a gate is given. The rest of the field is for releases that overshoot.
pub(crate) const MAX_UNITS: u64 = (1 << 47) - 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Word(pub(super) u64);

impl Word {
    pub(super) const fn new(units: u64, flags: u64) -> Self {
        Self(units << UNITS_SHIFT | flags)
    }

    #[inline]
    pub(super) fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    #[inline]
    pub(super) fn units(self) -> u64 {
        self.balance().max(0).cast_unsigned()
    }

    pub(super) fn debt(self) -> u64 {
        self.balance().min(0).unsigned_abs()
    }

    #[inline]
    fn balance(self) -> i64 {
        self.0.cast_signed() >> UNITS_SHIFT
    }

    #[inline]
    pub(super) fn taking(self, units: u64) -> Self {
        Self(self.0.wrapping_sub(units << UNITS_SHIFT))
    }

    #[inline]
    pub(super) fn releasing(self, units: u64) -> Self {
        Self(self.0.wrapping_add(units << UNITS_SHIFT))
    }

    /// The word with `flags` for its line, and a count of overtakes that starts again.
    pub(super) fn with_line(self, flags: u64) -> Self {
        Self(self.0 & !(LINE | OVERTAKES) | flags)
    }

    /// Whether a waiter must join the line before it spins: its place matters, or it needs the
    /// units which are free to be kept for it.
    pub(super) fn needs_a_place(self, units: u64, rank: i64) -> bool {
        rank != 0 || self.has(STRICT) || (1..units).contains(&self.units())
    }

    pub(super) fn overtakes(self) -> u64 {
        (self.0 & OVERTAKES) >> OVERTAKES_SHIFT
    }

    /// Whether the next thread to overtake must first see if the head is overdue. Looks come
    /// after 1, 2, 4 and so on, so that long critical sections are noticed early.
    pub(super) fn is_time_to_look(self) -> bool {
        self.overtakes().is_power_of_two()
    }

    /// The word with one more overtake. The count goes round between two powers of two.
    pub(super) fn overtaking(self) -> Self {
        let count: u64 = match self.overtakes() + 1 {
            count if count == 2 * LOOK_EVERY => LOOK_EVERY,
            count => count,
        };
        Self(self.0 & !OVERTAKES | count << OVERTAKES_SHIFT)
    }
}
