//! The states that a protocol can reach, and the steps between them.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use petgraph::Direction::Incoming;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Counterexample, Flaw};
use crate::protocol::machine::{State, Step};
use crate::protocol::program::{Program, Thread};

/// A set of threads, with one bit for each.
pub type Threads = u32;

pub fn only(thread: impl Into<usize>) -> Threads {
    1 << thread.into()
}

pub fn members(threads: Threads) -> Vec<usize> {
    let all = 0..Threads::BITS as usize;
    all.filter(|&thread| threads & only(thread) != 0).collect()
}

/// Where the threads are in one state, as far as the properties care.
#[derive(Default)]
pub struct Node {
    /// Those that have not ended, wherever they are. `main` is left out while it waits for others.
    pub alive: Threads,
    pub noncritical: Threads,
    pub critical: Threads,
    /// Those at the first wait of an endless loop.
    pub wanting_work: Threads,
    /// Those that declare `idle`, if its condition holds here.
    pub may_idle: Threads,
    /// Those with a write in their store buffers.
    pub buffered: Threads,
    /// All the work is done, and those that have not ended are idle.
    pub at_rest: bool,
    /// The length and the last edge of a shortest path from the first state.
    pub depth: u32,
    pub reached_by: Option<EdgeIndex>,
}

impl Node {
    /// Whether the run is over.
    pub fn is_ending(&self) -> bool {
        self.alive | self.buffered == 0 || self.at_rest
    }
}

pub struct Space<'a> {
    pub program: &'a Program,
    /// Numbered like the nodes of `graph`, in order of depth.
    pub states: IndexSet<State, FxBuildHasher>,
    pub graph: DiGraph<Node, Step>,
    /// The claims that have been looked at.
    pub asserted: BTreeSet<usize>,
    /// The nearest breach of each safety property.
    pub breaches: Vec<Counterexample>,
    /// The threads that have got past a wait in an endless loop.
    pub served: Threads,
    /// Some step found its store buffer full.
    pub overflows: bool,
    /// What the steps that print do print.
    pub printed: FxHashMap<EdgeIndex, String>,
    pub printed_bytes: usize,
    /// A measure of the work that has gone into the states.
    pub effort: usize,
}

impl<'a> Space<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self {
            program,
            states: IndexSet::default(),
            graph: DiGraph::new(),
            asserted: program.asserted_at_start.clone(),
            breaches: Vec::new(),
            served: 0,
            overflows: false,
            printed: FxHashMap::default(),
            printed_bytes: 0,
            effort: 0,
        }
    }

    /// The states from which a step of some kind is taken.
    pub fn sources(&self, kind: impl Fn(&Step) -> bool) -> Vec<NodeIndex> {
        let edges = self
            .graph
            .edge_references()
            .filter(|edge| kind(edge.weight()));
        edges.map(|edge| edge.source()).collect()
    }

    /// The states in which one of `threads` has ended.
    pub fn after_end_of(&self, threads: Threads) -> Vec<NodeIndex> {
        let has_ended = |&node: &NodeIndex| threads & !self.graph[node].alive != 0;
        self.graph.node_indices().filter(has_ended).collect()
    }

    /// For each state, whether it leads to one of those `found` while `frozen` stand still.
    pub fn can_reach(&self, mut found: Vec<NodeIndex>, frozen: Threads) -> Vec<bool> {
        let mut hope = vec![false; self.graph.node_count()];
        let can_happen = |step: &Step| only(step.thread) & frozen == 0 || step.is_flush();
        while let Some(node) = found.pop() {
            if !std::mem::replace(&mut hope[node.index()], true) {
                let edges = self.graph.edges_directed(node, Incoming);
                let usable = edges.filter(|edge| can_happen(edge.weight()));
                found.extend(usable.map(|edge| edge.source()));
            }
            support::progress();
        }
        hope
    }

    pub fn everyone(&self) -> Threads {
        only(self.program.threads.len()) - 1
    }

    /// The threads that pass a test.
    pub fn threads_that(&self, test: impl Fn(&Thread) -> bool) -> Threads {
        let threads = self.program.threads.iter().enumerate();
        threads
            .filter(|(_, it)| test(it))
            .map(|(number, _)| only(number))
            .sum()
    }

    pub fn endings(self) -> Vec<State> {
        let states = self.states.into_iter().zip(self.graph.node_weights());
        let ended = states.filter(|(_, node)| node.is_ending());
        ended.map(|(state, _)| state).collect()
    }

    pub fn counterexample(&self, flaw: Flaw, end: NodeIndex, cycle: &[Step]) -> Counterexample {
        Counterexample {
            flaw,
            path: self.path_to(end),
            cycle: cycle.to_vec(),
            stalls_entry: false,
        }
    }

    pub fn path_to(&self, mut end: NodeIndex) -> Vec<Step> {
        let mut path = Vec::new();
        while let Some(edge) = self.graph[end].reached_by {
            path.push(self.graph[edge]);
            end = self.graph.raw_edges()[edge.index()].source();
        }
        path.reverse();
        path
    }
}
