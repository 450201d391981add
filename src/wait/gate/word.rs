//! A gate's state word.
//!
//! ```text
//!  63    52 51           4      3         2        1       0
//! | turns  |  free units  | COUNTING | STRICT | AWAKE | CLOSED |
//! ```
//!
//! | `CLOSED` | `AWAKE` | The line | A newcomer | A release |
//! |---|---|---|---|---|
//! | 0 | 0 | is empty | takes free units | is done |
//! | 1 | 0 | has a head that wants more than was free | keeps out | serves the line |
//! | 0 | 1 | has a head that has been nudged | may overtake it | now and then checks its patience |

/// Somebody waits and nobody is on the way to look, so the next release must.
pub(super) const CLOSED: u64 = 1;
/// The head of the line has been nudged and will look for itself.
pub(super) const AWAKE: u64 = 2;
/// Every grant is a hand-off, so `AWAKE` is never set. It never changes.
pub(super) const STRICT: u64 = 4;
/// Units can gather, and their takers need not give them back. It never changes.
pub(super) const COUNTING: u64 = 8;

const UNITS_SHIFT: u32 = 4;
const TURNS_SHIFT: u32 = 52;

/// The lowest bit of the units: in a gate of one unit, whether it is free.
pub(super) const ONE_UNIT: u64 = 1 << UNITS_SHIFT;

const UNITS_MASK: u64 = (1 << (TURNS_SHIFT - UNITS_SHIFT)) - 1;

/// The most units that a gate is given. The rest of the field is for releases that overshoot.
pub(crate) const MAX_UNITS: u64 = UNITS_MASK / 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Word(pub(super) u64);

impl Word {
    pub(super) const fn new(units: u64, flags: u64) -> Self {
        Self(units << UNITS_SHIFT | flags)
    }

    /// What a release of `units` adds to the word. It also counts a turn, which is only a hint
    /// to spinners and wraps off the top of the word without touching the rest.
    #[inline]
    pub(super) const fn release_of(units: u64) -> u64 {
        (units << UNITS_SHIFT) + (1 << TURNS_SHIFT)
    }

    #[inline]
    pub(super) fn has(self, flags: u64) -> bool {
        self.0 & flags != 0
    }

    #[inline]
    pub(super) fn units(self) -> u64 {
        self.0 >> UNITS_SHIFT & UNITS_MASK
    }

    /// The number of releases since `earlier`, if it was not long ago.
    pub(super) fn turns_since(self, earlier: Self) -> u64 {
        (self.0 >> TURNS_SHIFT).wrapping_sub(earlier.0 >> TURNS_SHIFT) & u64::MAX >> TURNS_SHIFT
    }

    #[inline]
    pub(super) fn taking(self, units: u64) -> Self {
        Self(self.0 - (units << UNITS_SHIFT))
    }

    #[inline]
    pub(super) fn releasing(self, units: u64) -> Self {
        Self(self.0.wrapping_add(Self::release_of(units)))
    }

    /// The word with `state` (`CLOSED`, `AWAKE` or 0) for its line.
    pub(super) fn with_line(self, state: u64) -> Self {
        Self(self.0 & !(CLOSED | AWAKE) | state)
    }
}
