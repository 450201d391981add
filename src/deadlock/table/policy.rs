//! The terms that a lock table and its callers deal in: modes, policies and reasons for aborting.

use std::error::Error;
use std::fmt;

/// How a transaction holds a key.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{LockTable, Mode, Policy};
///
/// let table = LockTable::new(Policy::Detect);
/// let (mut a, mut b) = (table.begin(), table.begin());
/// a.lock("index", Mode::Shared)?;
/// assert!(b.try_lock("index", Mode::Shared)?);
/// assert!(!b.try_lock("index", Mode::Exclusive)?);
/// # Ok::<(), proberen::deadlock::Aborted>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Alongside other shared holders, as for reading.
    Shared,
    /// Alone, as for writing.
    Exclusive,
}

impl Mode {
    pub(super) fn conflicts_with(self, other: Self) -> bool {
        self == Self::Exclusive || other == Self::Exclusive
    }
}

/// How a [`LockTable`](super::LockTable) keeps its transactions out of deadlock.
///
/// A request *waits for* the holders it conflicts with, and for the conflicting requests ahead of
/// it in the queue. Under every policy it is the younger transaction that aborts, so the oldest
/// never does. Wait-die and wound-wait are due to Rosenkrantz, Stearns and Lewis (1978).
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{Aborted, LockTable, Mode, Policy};
///
/// let table = LockTable::new(Policy::WaitDie);
/// let (mut old, mut young) = (table.begin(), table.begin());
/// old.lock("row", Mode::Exclusive)?;
/// assert_eq!(young.lock("row", Mode::Shared), Err(Aborted::Died { older: old.id() }));
/// # Ok::<(), Aborted>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Policy {
    /// Anyone may wait. When a request closes a cycle in the wait-for graph, the youngest
    /// transaction in the cycle aborts. Nobody aborts unless there is a deadlock.
    #[default]
    Detect,
    /// A transaction waits only for younger ones. Rather than wait for an older one, it aborts.
    WaitDie,
    /// A transaction that must wait *wounds* the younger ones in its way. A wounded transaction
    /// aborts at once if it is waiting, and otherwise at its next lock call. If it makes no further
    /// lock call, it finishes as usual.
    WoundWait,
}

/// Why a transaction must give way. Transactions are named by their [`id`](super::Transaction::id).
///
/// The transaction still holds its keys, so that it can undo its work in private. Others may be
/// waiting for those keys: drop it, or return this error to [`run`](super::LockTable::run).
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{Aborted, LockTable, Mode, Policy};
///
/// let table = LockTable::new(Policy::Detect);
/// let (mut old, mut young) = (table.begin(), table.begin());
/// old.lock('a', Mode::Exclusive)?;
/// young.lock('b', Mode::Exclusive)?;
/// std::thread::scope(|scope| {
///     scope.spawn(|| old.lock('b', Mode::Exclusive).unwrap());
///     let aborted = young.lock('a', Mode::Exclusive).unwrap_err();
///     assert_eq!(aborted, Aborted::Deadlock { cycle: vec![1, 0] });
///     assert_eq!(aborted.to_string(), "aborted to break a deadlock: T1 -> T0 -> T1");
///     drop(young);
/// });
/// # Ok::<(), Aborted>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aborted {
    /// Under [`Policy::Detect`], it was the youngest in a cycle of waits.
    Deadlock {
        /// The cycle, starting with the aborted transaction. Each waited for the next, and the
        /// last for the first.
        cycle: Vec<u64>,
    },
    /// Under [`Policy::WaitDie`], it would have had to wait for an older transaction.
    Died {
        /// That transaction.
        older: u64,
    },
    /// Under [`Policy::WoundWait`], it was in the way of an older transaction.
    Wounded {
        /// That transaction.
        by: u64,
    },
}

impl fmt::Display for Aborted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Deadlock { cycle } => {
                write!(f, "aborted to break a deadlock")?;
                let mut separator = ":";
                for tx in cycle.iter().chain(cycle.first()) {
                    write!(f, "{separator} T{tx}")?;
                    separator = " ->";
                }
                Ok(())
            }
            Self::Died { older } => write!(f, "aborted rather than wait for the older T{older}"),
            Self::Wounded { by } => write!(f, "aborted after a wound from the older T{by}"),
        }
    }
}

impl Error for Aborted {}
