//! A gate's atomic state. The count is signed, and means what the gate's policy says.
//!
//! ```text
//!  63     12 11        6     5             4              3        2         1          0
//! |  count  | overtakes | CLOSED | HAS_TIMED_WAITER | STRICT | WOKEN | SLEEPERS | RESERVED |
//! ```
//!
//! The three *queue flags* tell the fast paths what they need to know about the queue. These are
//! their legal values:
//!
//! | `RESERVED` | `WOKEN` | `SLEEPERS` | The queue | A newcomer whose units are free |
//! |---|---|---|---|---|
//! | 0 | 0 | 0 | has nobody that the gate must serve | takes them |
//! | 0 | 0 | 1 | has no head, but has waiters that a release concerns | takes them |
//! | 0 | 1 | either | has a head that is woken, or may be passed | overtakes, and counts that |
//! | 1 | 0 | 1 | has a head that sleeps because it did not fit | queues |
//! | 1 | 1 | 1 | has an overdue head with an offer | checks the offer, and may take only units that no woken waiter claims |

/// Newcomers must keep out, because the head sleeps or is overdue.
pub(super) const RESERVED: u64 = 1;
/// A release must call `dispatch`. If it is set without need, that only costs taking the queue's lock.
pub(super) const SLEEPERS: u64 = 2;
/// The head has been woken or may be passed, so overtakers must check the clock now and then.
pub(super) const WOKEN: u64 = 4;
/// The gate is fair: it hands the units to each waiter, and nobody overtakes. This never changes.
pub(super) const STRICT: u64 = 8;
/// One sleeping thread has the status `Timed`. It changes only under the queue's lock.
pub(super) const HAS_TIMED_WAITER: u64 = 16;
/// The semaphore has been closed. It is never cleared.
pub(super) const CLOSED: u64 = 32;

pub(super) const QUEUE_FLAGS: u64 = RESERVED | SLEEPERS | WOKEN;

const OVERTAKE: u64 = 64;
const OVERTAKES: u64 = (2 * CHECK_EVERY - 1) * OVERTAKE;
const COUNT_SHIFT: u32 = (OVERTAKES + OVERTAKE).ilog2();

/// The most overtakes between two checks of the clock, a power of two. Fewer keeps the overtaking
/// bound more exactly, but each check costs as much as several uncontended locks.
pub(super) const CHECK_EVERY: u64 = 32;

/// A starting count of overtakes that makes the first overtaker check the clock.
pub(super) const CHECK_NOW: u64 = OVERTAKE;

/// A starting count of overtakes that skips the early checks.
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

    /// Returns the state with these queue flags, and with the count of overtakes reset. `flags` may
    /// include `CHECK_NOW` or `CHECK_LATE`.
    pub(super) fn with_queue_flags(self, flags: u64) -> Self {
        Self(self.0 & !(QUEUE_FLAGS | OVERTAKES) | flags)
    }

    /// Like `with_queue_flags`, but keeps the count of overtakes if `RESERVED` and `WOKEN` stay the
    /// same and dispatch has changed nothing else.
    pub(super) fn describing(self, flags: u64, has_restarted: bool) -> Self {
        match (self.0 ^ flags) & (RESERVED | WOKEN) == 0 && !has_restarted {
            true => Self(self.0 & !QUEUE_FLAGS | flags & !OVERTAKES),
            false => self.with_queue_flags(flags),
        }
    }

    /// Returns whether the next overtaker must first check if the head is overdue or its offer has
    /// expired. Checks come after 1, 2, 4 overtakes and so on, so that long critical sections are
    /// noticed early.
    pub(super) fn is_check_due(self) -> bool {
        self.has(WOKEN) && (self.has(RESERVED) || (self.0 & OVERTAKES).is_power_of_two())
    }

    /// Returns the state with one more overtake counted, if `WOKEN` is set. The count wraps back to
    /// `CHECK_EVERY`, so that checks go on at that interval.
    pub(super) fn overtaking(self) -> Self {
        match self.0 & OVERTAKES {
            OVERTAKES => Self(self.0 - (CHECK_EVERY - 1) * OVERTAKE),
            _ => Self(self.0 + u64::from(self.has(WOKEN)) * OVERTAKE),
        }
    }
}
