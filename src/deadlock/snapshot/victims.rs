//! Recovery: which processes to remove. [`Snapshot::cheapest_victims`] describes the method.

use std::cmp::Reverse;

use super::{Reduction, Snapshot};

/// The most stuck processes that are searched exhaustively.
const EXACT_LIMIT: usize = 20;

/// The most victims that the heuristic tries to spare. Each try is a whole reduction.
const REPRIEVE_LIMIT: usize = 256;

pub(super) fn cheapest(snapshot: &Snapshot, costs: &[u64]) -> Vec<usize> {
    let mut victims = hopeless(snapshot);
    let mut reduction = Reduction::of(snapshot);
    for &victim in &victims {
        reduction.sacrifice(victim);
    }

    let stuck: Vec<usize> = reduction.stuck().collect();
    let costs: Vec<u64> = stuck.iter().map(|&process| costs[process]).collect();
    let choose = if stuck.len() <= EXACT_LIMIT {
        exact
    } else {
        greedy
    };
    let chosen = choose(&reduction.remainder(), &costs);
    victims.extend(chosen.into_iter().map(|index| stuck[index]));
    victims.sort_unstable();
    victims
}

/// The processes that want more than all the others could give them. They are in every answer.
fn hopeless(snapshot: &Snapshot) -> Vec<usize> {
    let totals = snapshot.totals();
    let wants_too_much = |&process: &usize| {
        let row = snapshot.held(process).iter().zip(snapshot.wanted(process));
        row.zip(&totals)
            .any(|((&held, &wanted), &total)| u128::from(held) + u128::from(wanted) > total)
    };
    (0..snapshot.processes).filter(wants_too_much).collect()
}

fn exact(snapshot: &Snapshot, costs: &[u64]) -> Vec<usize> {
    let mut search = Search {
        costs,
        chosen: Vec::new(),
        best: Vec::new(),
        best_price: (u128::MAX, 0),
    };
    search.extend(&Reduction::of(snapshot), 0, 0);
    search.best
}

/// Branch and bound over the sets of victims, each built in ascending order.
struct Search<'a> {
    costs: &'a [u64],
    chosen: Vec<usize>,
    best: Vec<usize>,
    /// The cost of `best`, then its size.
    best_price: (u128, usize),
}

impl Search<'_> {
    /// Tries every way to add processes from `first` on to `chosen`, which costs `cost` and leaves
    /// `reduction`. The recursion is at most [`EXACT_LIMIT`] deep.
    fn extend(&mut self, reduction: &Reduction<'_>, first: usize, cost: u128) {
        if reduction.is_complete() {
            self.best.clone_from(&self.chosen);
            self.best_price = (cost, self.chosen.len());
            return;
        }
        // A process that is no longer stuck gives its units back for nothing.
        for victim in (first..self.costs.len()).filter(|&process| reduction.is_stuck(process)) {
            let cost = cost + u128::from(self.costs[victim]);
            if (cost, self.chosen.len() + 1) < self.best_price {
                let mut rest = reduction.clone();
                rest.sacrifice(victim);
                self.chosen.push(victim);
                self.extend(&rest, victim + 1, cost);
                self.chosen.pop();
            }
        }
    }
}

fn greedy(snapshot: &Snapshot, costs: &[u64]) -> Vec<usize> {
    let start = Reduction::of(snapshot);
    let mut reduction = start.clone();
    let mut victims = best_value_first(snapshot, costs);
    victims.retain(|&process| reduction.sacrifice(process));

    victims.sort_by_key(|&victim| Reverse(costs[victim]));
    let dearest = victims[..victims.len().min(REPRIEVE_LIMIT)].to_vec();
    for candidate in dearest {
        let mut without = start.clone();
        for &victim in victims.iter().filter(|&&victim| victim != candidate) {
            without.sacrifice(victim);
        }
        if without.is_complete() {
            victims.retain(|&victim| victim != candidate);
        }
    }
    victims
}

/// All the processes, by cost divided by their share of the resources that someone is short of.
fn best_value_first(snapshot: &Snapshot, costs: &[u64]) -> Vec<usize> {
    let mut processes: Vec<usize> = (0..snapshot.processes).collect();
    let totals = snapshot.totals();
    let scarce: Vec<usize> = (0..snapshot.resources())
        .filter(|&r| {
            processes
                .iter()
                .any(|&p| snapshot.wanted(p)[r] > snapshot.available[r])
        })
        .collect();
    let price = |&process: &usize| {
        // No total here is 0: whoever wanted such a resource was hopeless, and is gone.
        let share_of = |&r: &usize| snapshot.held(process)[r] as f64 / totals[r] as f64;
        let share: f64 = scarce.iter().map(share_of).sum();
        if share > 0.0 {
            costs[process] as f64 / share
        } else {
            f64::INFINITY
        }
    };
    let prices: Vec<f64> = processes.iter().map(price).collect();
    processes.sort_by(|&a, &b| prices[a].total_cmp(&prices[b]));
    processes
}
