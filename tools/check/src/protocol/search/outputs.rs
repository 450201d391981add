//! What the runs of a program can print.
//!
//! The output is no part of a state, or a loop that prints would have no last state. It is read
//! from the steps afterwards.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::space::Space;

/// How many pairs of a state and an output may be visited.
const MOST_VISITS: usize = 1_000_000;
/// How many bytes the outputs and their beginnings may take.
const MOST_BYTES: usize = 50_000_000;
/// How many times a run is followed through `print`, if runs can print for ever.
const BEGINNING: usize = 4;

pub enum Outputs {
    /// Everything that a run can have printed when it prints no more.
    All(BTreeSet<String>),
    /// Runs can print for ever, and these are the ways to begin.
    Beginnings(BTreeSet<String>),
    TooMany,
}

impl Space<'_> {
    /// Nothing if no run prints.
    pub fn outputs(&self) -> Option<Outputs> {
        if self.printed.is_empty() && self.program.printed_at_start.is_empty() {
            return None;
        }
        let outputs = match self.prints_in_a_cycle() {
            true => self.follow(BEGINNING).map(Outputs::Beginnings),
            false => self.follow(usize::MAX).map(Outputs::All),
        };
        Some(outputs.unwrap_or(Outputs::TooMany))
    }

    fn ends_of(&self, edge: EdgeIndex) -> (NodeIndex, NodeIndex) {
        self.graph.edge_endpoints(edge).expect("the step was added")
    }

    fn prints_in_a_cycle(&self) -> bool {
        let mut component = vec![0; self.graph.node_count()];
        for (number, nodes) in support::excused(|| kosaraju_scc(&self.graph))
            .iter()
            .enumerate()
        {
            for node in nodes {
                component[node.index()] = number;
            }
        }
        let mut steps = self.printed.keys().map(|&edge| self.ends_of(edge));
        steps.any(|(from, to)| component[from.index()] == component[to.index()])
    }

    /// Follows every run until it can print no more, or has printed `most` times.
    fn follow(&self, most: usize) -> Option<BTreeSet<String>> {
        let printers = self.printed.keys().map(|&edge| self.ends_of(edge).0);
        let can_print = self.can_reach(printers.collect(), 0);
        let mut texts: IndexSet<String, FxBuildHasher> = IndexSet::default();
        texts.insert(self.program.printed_at_start.clone());
        // A state, the number of the text printed so far, and how many times the run has printed.
        let mut pending = vec![(NodeIndex::new(0), 0, 0)];
        let mut seen = FxHashSet::from_iter(pending.clone());
        let (mut finished, mut bytes) = (BTreeSet::new(), 0);
        while let Some((node, text, times)) = pending.pop() {
            if !can_print[node.index()] || times == most {
                finished.insert(text);
                continue;
            }
            for edge in self.graph.edges(node) {
                let mut next = (edge.target(), text, times);
                if let Some(more) = self.printed.get(&edge.id()) {
                    let (longer, is_new) = texts.insert_full(format!("{}{more}", texts[text]));
                    bytes += if is_new { texts[longer].len() } else { 0 };
                    next = (edge.target(), longer, times + 1);
                }
                if seen.insert(next) {
                    pending.push(next);
                }
            }
            if seen.len() > MOST_VISITS || bytes > MOST_BYTES {
                return None;
            }
            support::progress();
        }
        Some(finished.into_iter().map(|it| texts[it].clone()).collect())
    }
}
