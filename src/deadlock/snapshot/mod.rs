//! The state of a system of processes and reusable resources, and what can be learnt from it.

mod dot;
mod loans;
mod reduction;
mod victims;

use std::error::Error;
use std::fmt;
use std::ops::Range;

#[cfg(test)]
pub(super) use reduction::REDUCTIONS;
use reduction::Reduction;

/// Who holds and who wants how many units of each resource, at one moment.
///
/// Processes and resources are numbered from 0. A process can finish once everything it wants is
/// free at the same time, and it then gives back all it holds. If `wanted` is what each process is
/// waiting for now, [`deadlocked`](Self::deadlocked) detects deadlock. If it is the most each may
/// still ask for, [`safe_order`](Self::safe_order) is the banker's safety test.
///
/// Every count up to `u64::MAX` is valid, even if the units of a resource add up to more.
///
/// # Examples
///
/// When a resource has several units, a cycle need not be a deadlock:
///
/// ```
/// use proberen::deadlock::Snapshot;
///
/// // Processes 0 and 1 wait for each other, but 2 can finish, and its unit frees process 1.
/// let held = vec![vec![1, 0], vec![0, 1], vec![1, 0]];
/// let mut wanted = vec![vec![0, 1], vec![1, 0], vec![0, 0]];
/// let snapshot = Snapshot::new(vec![0, 0], held.clone(), wanted.clone())?;
/// assert_eq!(snapshot.safe_order(), Some(vec![2, 1, 0]));
///
/// // Once process 2 waits as well, nobody can.
/// wanted[2] = vec![0, 1];
/// let snapshot = Snapshot::new(vec![0, 0], held, wanted)?;
/// assert_eq!(snapshot.deadlocked(), [0, 1, 2]);
/// assert_eq!(snapshot.cheapest_victims(&[5, 9, 3]), [2]);
/// # Ok::<(), proberen::deadlock::ShapeError>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
#[doc(alias = "resource allocation graph")]
pub struct Snapshot {
    processes: usize,
    available: Vec<u64>,
    /// A row for each process, end to end. So is `wanted`.
    held: Vec<u64>,
    wanted: Vec<u64>,
}

impl Snapshot {
    /// Takes the free units of each resource, and a row of `held` and of `wanted` for each process.
    ///
    /// `wanted` counts units beyond those held. There may be no processes, or no resources.
    ///
    /// # Errors
    ///
    /// If `held` and `wanted` differ in length, or a row is not as long as `available`.
    pub fn new(
        available: Vec<u64>,
        held: Vec<Vec<u64>>,
        wanted: Vec<Vec<u64>>,
    ) -> Result<Self, ShapeError> {
        if held.len() != wanted.len() {
            return Err(ShapeError::ProcessCount {
                held: held.len(),
                wanted: wanted.len(),
            });
        }
        let expected = available.len();
        let mut snapshot = Self::without_processes(available);
        for (process, (held, wanted)) in held.iter().zip(&wanted).enumerate() {
            if held.len() != expected {
                return Err(ShapeError::HeldRow {
                    process,
                    expected,
                    found: held.len(),
                });
            }
            if wanted.len() != expected {
                return Err(ShapeError::WantedRow {
                    process,
                    expected,
                    found: wanted.len(),
                });
            }
            snapshot.push(held, wanted);
        }
        Ok(snapshot)
    }

    /// The number of processes.
    pub fn processes(&self) -> usize {
        self.processes
    }

    /// The number of kinds of resource.
    pub fn resources(&self) -> usize {
        self.available.len()
    }

    /// The free units of each resource.
    pub fn available(&self) -> &[u64] {
        &self.available
    }

    /// The units of each resource that `process` holds.
    ///
    /// # Panics
    ///
    /// If there is no such process.
    #[track_caller]
    pub fn held(&self, process: usize) -> &[u64] {
        &self.held[self.row(process)]
    }

    /// The further units of each resource that `process` wants.
    ///
    /// # Panics
    ///
    /// If there is no such process.
    #[track_caller]
    pub fn wanted(&self, process: usize) -> &[u64] {
        &self.wanted[self.row(process)]
    }

    /// The processes that can never finish, in ascending order.
    ///
    /// That includes one that only waits behind a deadlock, and one that wants more than exists.
    /// For *n* processes and *m* resources it takes O(*mn* log *n*) time and does not recurse.
    pub fn deadlocked(&self) -> Vec<usize> {
        Reduction::of(self).stuck().collect()
    }

    /// An order in which all the processes can finish one after another, or `None` if some never
    /// can. It takes as long as [`deadlocked`](Self::deadlocked).
    pub fn safe_order(&self) -> Option<Vec<usize>> {
        let reduction = Reduction::of(self);
        reduction.is_complete().then(|| reduction.into_order())
    }

    /// The cheapest set of processes whose removal lets all the others finish, in ascending order.
    ///
    /// Removing process `p` costs `costs[p]` and frees all it holds. With no deadlock the set is
    /// empty.
    ///
    /// **Up to 20 stuck processes** the answer is exact, and among the cheapest sets it is one of
    /// the smallest. The search may try each of the 2²⁰ subsets.
    ///
    /// **Above that** it is a heuristic, since the problem is NP-hard. The set always frees the
    /// rest, but may cost more than the best one:
    ///
    /// 1. Processes that could not finish even alone are removed. If that leaves at most 20 stuck,
    ///    the answer is still exact.
    /// 2. The others are ranked by cost divided by their share of the resources in short supply,
    ///    and removed in that order, skipping any that has been freed meanwhile.
    /// 3. The 256 dearest of those victims are reconsidered, dearest first, and each is spared if
    ///    the rest suffice. This bounds the time at O(*mn* log *n*).
    ///
    /// # Panics
    ///
    /// If `costs` does not have one entry for each process.
    #[track_caller]
    pub fn cheapest_victims(&self, costs: &[u64]) -> Vec<usize> {
        assert!(
            costs.len() == self.processes,
            "cheapest_victims needs one cost for each of the {} processes, but got {}",
            self.processes,
            costs.len(),
        );
        victims::cheapest(self, costs)
    }

    /// The allocation graph in Graphviz's DOT language, for `dot -Tsvg`.
    ///
    /// Processes are circles named `P0`, `P1` and so on, filled red if stuck. Resources are boxes
    /// named `R0`, `R1` and so on. A solid arrow runs from a resource to each holder and a dashed
    /// one from a process to what it wants, labelled with the units if there are several.
    ///
    /// ```
    /// use proberen::deadlock::Snapshot;
    ///
    /// let dot = Snapshot::new(vec![0], vec![vec![2]], vec![vec![1]])?.to_dot();
    /// assert!(dot.contains("R0 -> P0 [label=2];"));
    /// assert!(dot.contains("P0 -> R0 [style=dashed];"));
    /// # Ok::<(), proberen::deadlock::ShapeError>(())
    /// ```
    pub fn to_dot(&self) -> String {
        dot::Graph(self).to_string()
    }

    #[track_caller]
    fn row(&self, process: usize) -> Range<usize> {
        assert!(
            process < self.processes,
            "there is no process {process} in a snapshot of {} processes",
            self.processes,
        );
        process * self.resources()..(process + 1) * self.resources()
    }

    /// All the units of each resource, free or held.
    fn totals(&self) -> Vec<u128> {
        let mut totals: Vec<u128> = self.available.iter().map(|&free| free.into()).collect();
        for process in 0..self.processes {
            for (total, &held) in totals.iter_mut().zip(self.held(process)) {
                *total += u128::from(held);
            }
        }
        totals
    }
}

/// Editing, for the banker, whose books are a snapshot. Callers check lengths and amounts.
impl Snapshot {
    pub(crate) fn without_processes(available: Vec<u64>) -> Self {
        Self {
            available,
            ..Self::default()
        }
    }

    pub(crate) fn push(&mut self, held: &[u64], wanted: &[u64]) {
        self.held.extend_from_slice(held);
        self.wanted.extend_from_slice(wanted);
        self.processes += 1;
    }

    pub(super) fn pop(&mut self) {
        self.processes -= 1;
        self.held.truncate(self.processes * self.resources());
        self.wanted.truncate(self.held.len());
    }

    pub(super) fn wanted_mut(&mut self, process: usize) -> &mut [u64] {
        let row = self.row(process);
        &mut self.wanted[row]
    }

    /// Gives `process` free units that it wants.
    pub(super) fn lend(&mut self, process: usize, units: &[u64]) {
        for (resource, cell) in self.row(process).enumerate() {
            self.available[resource] -= units[resource];
            self.wanted[cell] -= units[resource];
            self.held[cell] += units[resource];
        }
    }

    /// The inverse of [`lend`](Self::lend).
    pub(super) fn take_back(&mut self, process: usize, units: &[u64]) {
        for (resource, cell) in self.row(process).enumerate() {
            self.held[cell] -= units[resource];
            self.wanted[cell] += units[resource];
            self.available[resource] += units[resource];
        }
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (held, wanted): (Vec<_>, Vec<_>) = (0..self.processes)
            .map(|process| (self.held(process), self.wanted(process)))
            .unzip();
        f.debug_struct("Snapshot")
            .field("available", &self.available)
            .field("held", &held)
            .field("wanted", &wanted)
            .finish()
    }
}

/// Why the matrices given to [`Snapshot::new`] do not fit together.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::Snapshot;
///
/// let error = Snapshot::new(vec![1, 1], vec![vec![0]], vec![vec![0, 0]]).unwrap_err();
/// assert_eq!(error.to_string(), "row 0 of `held` has length 1, but `available` has length 2");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShapeError {
    /// `held` and `wanted` have different numbers of rows.
    ProcessCount {
        /// The rows in `held`.
        held: usize,
        /// The rows in `wanted`.
        wanted: usize,
    },
    /// A row of `held` does not have one entry for each resource.
    HeldRow {
        /// The row.
        process: usize,
        /// The number of resources.
        expected: usize,
        /// The length of the row.
        found: usize,
    },
    /// A row of `wanted` does not have one entry for each resource.
    WantedRow {
        /// The row.
        process: usize,
        /// The number of resources.
        expected: usize,
        /// The length of the row.
        found: usize,
    },
}

impl fmt::Display for ShapeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (matrix, process, expected, found) = match *self {
            Self::ProcessCount { held, wanted } => {
                return write!(
                    f,
                    "`held` and `wanted` need a row for each process, but have {held} and {wanted}"
                );
            }
            Self::HeldRow {
                process,
                expected,
                found,
            } => ("held", process, expected, found),
            Self::WantedRow {
                process,
                expected,
                found,
            } => ("wanted", process, expected, found),
        };
        write!(
            f,
            "row {process} of `{matrix}` has length {found}, but `available` has length {expected}"
        )
    }
}

impl Error for ShapeError {}
