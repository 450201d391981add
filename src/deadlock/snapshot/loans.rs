//! Which of many loans would leave a safe state safe, found without a reduction for each.
//!
//! A loan is safe exactly if its borrower can still finish: that returns the loan, and the old order
//! will then do for the rest. So set the loan's units aside, let all finish who can, and see whether
//! the free units and the loan cover what the borrower wants. Only that last step depends on who
//! borrows, so loans of one size share a reduction, and a smaller loan carries on that of a larger.

use std::cmp::Reverse;

use super::Snapshot;
use super::reduction::Reduction;

impl Snapshot {
    /// For each loan of some units to a process, whether it alone could be made safely. This state
    /// must be safe, and no loan above what its process wants.
    pub(in crate::deadlock) fn safe_loans(&self, loans: &[(usize, &[u64])]) -> Vec<bool> {
        let mut largest_first: Vec<usize> = (0..loans.len()).collect();
        largest_first.retain(|&loan| covers(&self.available, loans[loan].1));
        largest_first.sort_unstable_by_key(|&loan| Reverse(loans[loan].1));

        let holders = self.holders();
        let mut safe = vec![false; loans.len()];
        for chain in largest_first.chunk_by(|&a, &b| covers(loans[a].1, loans[b].1)) {
            let mut aside = loans[chain[0]].1;
            let mut reduction = Reduction::with_free(&holders, &less(&self.available, aside));
            for &loan in chain {
                let (process, units) = loans[loan];
                if units != aside {
                    reduction.supply(&less(aside, units));
                    aside = units;
                }
                let wanted = self.wanted(process);
                safe[loan] = (0..units.len()).all(|r| wanted[r] - units[r] <= reduction.free(r));
            }
        }
        safe
    }

    /// Leaves out the processes that hold nothing, whose finishing helps nobody.
    fn holders(&self) -> Self {
        let mut holders = Self::without_processes(self.available.clone());
        for process in 0..self.processes {
            if self.held(process).iter().any(|&units| units > 0) {
                holders.push(self.held(process), self.wanted(process));
            }
        }
        holders
    }
}

fn covers(more: &[u64], fewer: &[u64]) -> bool {
    more.iter().zip(fewer).all(|(more, fewer)| more >= fewer)
}

fn less(more: &[u64], fewer: &[u64]) -> Vec<u64> {
    more.iter()
        .zip(fewer)
        .map(|(more, fewer)| more - fewer)
        .collect()
}
