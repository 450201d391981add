//! Graph reduction with sorted request lists, after R. C. Holt, "Some Deadlock Properties of
//! Computer Systems" (1972).
//!
//! A process whose wants are all free is removed, and its units become free. Free counts only
//! grow, so each resource keeps its unmet requests sorted by size and passes over them once, and
//! each process counts the resources it is still short of. Whatever order processes are removed in,
//! the same ones are left.

use std::rc::Rc;

use super::Snapshot;

#[cfg(test)]
thread_local! {
    /// How many reductions this thread has begun, for tests of cost.
    pub(in crate::deadlock) static REDUCTIONS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// A request that the snapshot's free units do not cover.
struct Request {
    units: u64,
    process: usize,
}

/// A snapshot from which every process that can finish has been removed.
#[derive(Clone)]
pub(super) struct Reduction<'a> {
    snapshot: &'a Snapshot,
    /// Grouped by resource, smallest first. Clones share it.
    requests: Rc<Vec<Request>>,
    supplies: Vec<Supply>,
    /// For each process, the number of its requests that are unmet; 0 once it is removed.
    short_of: Vec<usize>,
    /// The removed processes, in order.
    removed: Vec<usize>,
}

#[derive(Clone)]
struct Supply {
    /// Saturates, which changes no answer: `u64::MAX` units meet any request.
    free: u64,
    /// This resource's unmet requests are `requests[next..end]`.
    next: usize,
    end: usize,
}

impl<'a> Reduction<'a> {
    pub(super) fn of(snapshot: &'a Snapshot) -> Self {
        Self::with_free(snapshot, &snapshot.available)
    }

    /// Starts from `free` units in place of the snapshot's own.
    pub(super) fn with_free(snapshot: &'a Snapshot, free: &[u64]) -> Self {
        #[cfg(test)]
        REDUCTIONS.set(REDUCTIONS.get() + 1);
        // Sized ahead, since growing would copy the list and touch twice the memory.
        let mut requests =
            Vec::with_capacity(snapshot.wanted.iter().filter(|&&units| units > 0).count());
        let mut supplies = Vec::with_capacity(snapshot.resources());
        let mut short_of = vec![0; snapshot.processes];
        for (resource, &free) in free.iter().enumerate() {
            let next = requests.len();
            for (process, short_of) in short_of.iter_mut().enumerate() {
                let units = snapshot.wanted(process)[resource];
                if units > free {
                    requests.push(Request { units, process });
                    *short_of += 1;
                }
            }
            requests[next..].sort_unstable_by_key(|request| (request.units, request.process));
            let end = requests.len();
            supplies.push(Supply { free, next, end });
        }
        let mut removed = Vec::with_capacity(snapshot.processes);
        removed.extend((0..snapshot.processes).filter(|&process| short_of[process] == 0));
        let mut reduction = Self {
            snapshot,
            requests: Rc::new(requests),
            supplies,
            short_of,
            removed,
        };
        reduction.reclaim_from(0);
        reduction
    }

    /// Removes `process` whatever it wants, and then all who can finish as a result. Returns
    /// whether it was stuck; if not, nothing changes.
    pub(super) fn sacrifice(&mut self, process: usize) -> bool {
        let stuck = self.is_stuck(process);
        if stuck {
            self.short_of[process] = 0;
            self.removed.push(process);
            self.reclaim_from(self.removed.len() - 1);
        }
        stuck
    }

    /// Makes `units` more free, and removes all who can finish as a result.
    pub(super) fn supply(&mut self, units: &[u64]) {
        let first = self.removed.len();
        self.free_up(units);
        self.reclaim_from(first);
    }

    /// Frees the units of `removed[first..]`, a list that grows as they meet others' requests.
    fn reclaim_from(&mut self, mut first: usize) {
        while let Some(&process) = self.removed.get(first) {
            first += 1;
            self.free_up(self.snapshot.held(process));
        }
    }

    /// Adds to the free units, and lists as removed those whose last request that meets.
    #[inline]
    fn free_up(&mut self, units: &[u64]) {
        for (supply, &units) in self.supplies.iter_mut().zip(units) {
            supply.free = supply.free.saturating_add(units);
            while supply.next < supply.end && self.requests[supply.next].units <= supply.free {
                let waiter = self.requests[supply.next].process;
                supply.next += 1;
                // A victim is already at 0, with its requests still on the lists.
                if self.short_of[waiter] == 1 {
                    self.removed.push(waiter);
                }
                self.short_of[waiter] = self.short_of[waiter].saturating_sub(1);
            }
        }
    }

    /// The units of `resource` that are free once the removed processes have finished.
    pub(super) fn free(&self, resource: usize) -> u64 {
        self.supplies[resource].free
    }

    pub(super) fn is_stuck(&self, process: usize) -> bool {
        self.short_of[process] > 0
    }

    /// The processes that remain, in ascending order.
    pub(super) fn stuck(&self) -> impl Iterator<Item = usize> {
        (0..self.snapshot.processes).filter(|&process| self.is_stuck(process))
    }

    pub(super) fn is_complete(&self) -> bool {
        self.removed.len() == self.snapshot.processes
    }

    pub(super) fn into_order(self) -> Vec<usize> {
        self.removed
    }

    /// A snapshot of only the processes that remain, numbered in the order of [`Self::stuck`].
    pub(super) fn remainder(&self) -> Snapshot {
        let free = self.supplies.iter().map(|supply| supply.free).collect();
        let mut remainder = Snapshot::without_processes(free);
        for process in self.stuck() {
            remainder.push(self.snapshot.held(process), self.snapshot.wanted(process));
        }
        remainder
    }
}
