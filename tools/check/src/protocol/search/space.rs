//! The states that a protocol can reach, and the steps between them.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use indexmap::IndexSet;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use rustc_hash::FxBuildHasher;

use super::{Counterexample, Flaw, Halt};
use crate::protocol::limits::Budget;
use crate::protocol::machine::{State, Step};
use crate::protocol::program::{Op, Program};

// Bytes, with what the search for cycles will add. The numbers of a state come on top.
const STATE_BYTES: usize = 200;
const STEP_BYTES: usize = 52;
const MEGABYTE: usize = 1_000_000;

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
    /// Those that have not ended, wherever they are.
    pub alive: Threads,
    pub noncritical: Threads,
    pub critical: Threads,
    /// Those at the first wait of an endless loop.
    pub wanting_work: Threads,
    /// All the work is done, and those that have not ended are idle.
    pub at_rest: bool,
    /// The length and the last edge of a shortest path from the first state.
    pub depth: usize,
    reached_by: Option<EdgeIndex>,
}

pub struct Space<'a> {
    pub program: &'a Program,
    /// Numbered like the nodes of `graph`, in order of depth.
    states: IndexSet<State, FxBuildHasher>,
    pub graph: DiGraph<Node, Step>,
    /// The claims that some step has looked at.
    pub asserted: BTreeSet<usize>,
}

impl<'a> Space<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self {
            program,
            states: IndexSet::default(),
            graph: DiGraph::new(),
            asserted: BTreeSet::new(),
        }
    }

    /// Builds the graph breadth first, so the first breach of safety found is a nearest one.
    pub fn explore(
        &mut self,
        budget: Budget,
        seen: &AtomicUsize,
    ) -> Result<Option<Counterexample>, Halt> {
        let first = self.program.first_state();
        let first = first.map_err(|error| Halt::Fault(Vec::new(), error))?;
        if let Some(flaw) = self.add(first, None) {
            return Ok(Some(self.counterexample(flaw, NodeIndex::new(0), &[])));
        }
        let (mut next, mut megabytes) = (0, 0);
        while next < self.states.len() {
            if let Some(beyond) = self.states.get_index(budget.states) {
                return Err(Halt::TooManyStates(beyond.clone()));
            }
            let needed = self.bytes() / MEGABYTE;
            if needed > megabytes && (needed > budget.megabytes || !system_has_room(needed)) {
                let states = self.states.len();
                let last = self.states[states - 1].clone();
                return Err(Halt::TooMuchMemory {
                    last,
                    states,
                    megabytes: needed,
                });
            }
            megabytes = needed;
            // Only ever displayed, so it orders nothing.
            seen.store(self.states.len(), Relaxed);
            if let Some(breach) = self.expand(NodeIndex::new(next))? {
                return Ok(Some(breach));
            }
            next += 1;
        }
        Ok(None)
    }

    fn bytes(&self) -> usize {
        let state = STATE_BYTES + size_of_val(&self.program.memory[..]);
        self.states.len() * state + self.graph.edge_count() * STEP_BYTES
    }

    /// Adds every step that can be taken from a state, unless one of them breaks safety.
    fn expand(&mut self, from: NodeIndex) -> Result<Option<Counterexample>, Halt> {
        let alive = self.graph[from].alive;
        for thread in 0..self.program.threads.len() {
            let (mut choice, mut choices) = (0, (alive & only(thread) != 0).into());
            while choice < choices {
                let state = &self.states[from.index()];
                let made = self.program.step(state, thread, choice, false);
                let made = made.map_err(|error| Halt::Fault(self.path_to(from), error))?;
                self.asserted.extend(&made.asserted);
                let flaw = match made.failed {
                    Some(claim) => Some(Flaw::Assertion(claim)),
                    None => self.add(made.after, Some((from, made.step))),
                };
                if let Some(flaw) = flaw {
                    let mut breach = self.counterexample(flaw, from, &[]);
                    breach.path.push(made.step);
                    return Ok(Some(breach));
                }
                (choice, choices) = (choice + 1, made.step.choices);
            }
        }
        Ok(None)
    }

    /// Records a step to `state`, and says whether too many threads are inside there.
    fn add(&mut self, state: State, by: Option<(NodeIndex, Step)>) -> Option<Flaw> {
        let (index, is_new) = self.states.insert_full(state);
        let to = NodeIndex::new(index);
        if is_new {
            self.graph.add_node(self.node(&self.states[index]));
        }
        if let Some((from, step)) = by {
            let edge = self.graph.add_edge(from, to, step);
            if is_new {
                self.graph[to].depth = self.graph[from].depth + 1;
                self.graph[to].reached_by = Some(edge);
            }
        }
        if !is_new || self.graph[to].critical.count_ones() < 2 {
            return None;
        }
        self.program.crowd(&self.states[index]).map(Flaw::Crowded)
    }

    fn node(&self, state: &[i32]) -> Node {
        let mut node = Node::default();
        for (number, thread) in self.program.threads.iter().enumerate() {
            match thread.next(state).op {
                Op::End => continue,
                Op::Noncritical => node.noncritical |= only(number),
                Op::Critical(_) => node.critical |= only(number),
                _ if thread.waits_for_work(state) => node.wanting_work |= only(number),
                _ => {}
            }
            node.alive |= only(number);
        }
        node
    }

    pub fn endings(self) -> Vec<State> {
        let states = self.states.into_iter().zip(self.graph.node_weights());
        let ended = states.filter(|(_, node)| node.alive == 0 || node.at_rest);
        ended.map(|(state, _)| state).collect()
    }

    pub fn counterexample(&self, flaw: Flaw, end: NodeIndex, cycle: &[Step]) -> Counterexample {
        Counterexample {
            flaw,
            path: self.path_to(end),
            cycle: cycle.to_vec(),
        }
    }

    fn path_to(&self, mut end: NodeIndex) -> Vec<Step> {
        let mut path = Vec::new();
        while let Some(edge) = self.graph[end].reached_by {
            path.push(self.graph[edge]);
            end = self.graph.raw_edges()[edge.index()].source();
        }
        path.reverse();
        path
    }
}

/// Whether tables that fill this much could double. An allocation that failed there would abort.
fn system_has_room(megabytes: usize) -> bool {
    let mut probe: Vec<u8> = Vec::new();
    let granted = probe.try_reserve_exact((megabytes + 16) * MEGABYTE).is_ok();
    // Otherwise the optimizer drops the allocation.
    std::hint::black_box(&probe);
    granted
}
