//! Tries every interleaving of a protocol, shortest first.
//!
//! Safety is broken by a path to a bad state. Liveness is broken by a path to a cycle that could
//! go round for ever under a fair scheduler: one that runs every thread now and then, except a
//! thread that has finished or chooses to stay in its noncritical section.

use std::collections::{HashMap, HashSet, VecDeque};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, EdgeIndex, EdgeReference, NodeIndex};
use petgraph::visit::{EdgeFiltered, EdgeRef};

use crate::language::Program;
use crate::machine::{Section, State, Step};
use crate::support;

/// A protocol whose numbers grow for ever has no end of states.
const MAX_STATES: usize = 100_000;

/// How a protocol goes wrong.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    BothInside,
    Assertion(String),
    /// A thread is kept out by this one, which does not want to enter.
    KeptOutBy(usize),
    Deadlock,
    Livelock,
    Starves(usize),
}

/// The shortest interleaving with a flaw: `path` once, then `cycle` for ever.
pub struct Counterexample {
    pub flaw: Flaw,
    pub path: Vec<Step>,
    pub cycle: Vec<Step>,
}

pub struct Verdict {
    pub states: usize,
    pub counterexample: Option<Counterexample>,
}

/// Looks for a breach of safety, then for a way that nobody gets on, then for starvation.
pub fn search(program: &Program) -> Result<Verdict, String> {
    let mut space = Space::default();
    let counterexample = space.explore(program)?;
    let counterexample = counterexample
        .or_else(|| space.standstill())
        .or_else(|| space.starvation());
    Ok(Verdict {
        states: space.graph.node_count(),
        counterexample,
    })
}

struct Node {
    sections: [Section; 2],
    /// The length and the last edge of a shortest path from the first state.
    depth: usize,
    reached_by: Option<EdgeIndex>,
}

/// The states that can be reached, and the steps between them.
#[derive(Default)]
struct Space {
    graph: DiGraph<Node, Step>,
}

type Edge<'a> = EdgeReference<'a, Step>;

impl Space {
    /// Builds the graph breadth first, so the first bad state found is a nearest one.
    fn explore(&mut self, program: &Program) -> Result<Option<Counterexample>, String> {
        let node = |state: &State, depth| Node {
            sections: [0, 1].map(|thread| state.section(program, thread)),
            depth,
            reached_by: None,
        };
        let first = State::first(program)?;
        let mut known = HashMap::from([(first.clone(), self.graph.add_node(node(&first, 0)))]);
        let mut queue = VecDeque::from([first]);
        while let Some(state) = queue.pop_front() {
            let from = known[&state];
            let both_inside = self.graph[from].sections == [Section::Critical; 2];
            let failed = state.failed.clone().map(Flaw::Assertion);
            if let Some(flaw) = failed.or(both_inside.then_some(Flaw::BothInside)) {
                return Ok(Some(self.counterexample(flaw, from, Vec::new())));
            }
            if known.len() > MAX_STATES {
                return Err(format!(
                    "more than {MAX_STATES} states: if a number grows for ever, use a `for` loop"
                ));
            }
            for thread in 0..2 {
                let Some((step, after)) = state.step(program, thread)? else {
                    continue;
                };
                if let Some(&to) = known.get(&after) {
                    self.graph.add_edge(from, to, step);
                    continue;
                }
                let to = self
                    .graph
                    .add_node(node(&after, self.graph[from].depth + 1));
                self.graph[to].reached_by = Some(self.graph.add_edge(from, to, step));
                known.insert(after.clone(), to);
                queue.push_back(after);
            }
            support::progress();
        }
        Ok(None)
    }

    /// A fair cycle in which nobody goes through the critical section.
    fn standstill(&self) -> Option<Counterexample> {
        let outside = |edge: Edge| self.section(edge, edge.weight().thread) != Section::Critical;
        let (start, cycle) = self.shortest_lasso(outside)?;
        let idle = |&thread: &usize| {
            self.graph[start].sections[thread] == Section::Noncritical
                && cycle.iter().all(|step| step.thread != thread)
        };
        let flaw = match (0..2).find(idle) {
            Some(thread) => Flaw::KeptOutBy(thread),
            None if cycle.iter().any(|step| step.writes) => Flaw::Livelock,
            None => Flaw::Deadlock,
        };
        Some(self.counterexample(flaw, start, cycle))
    }

    /// A fair cycle in which one thread never gets out of the protocol.
    fn starvation(&self) -> Option<Counterexample> {
        let starve = |victim| {
            let trying = |edge: Edge| self.section(edge, victim) == Section::Protocol;
            let (start, cycle) = self.shortest_lasso(trying)?;
            Some(self.counterexample(Flaw::Starves(victim), start, cycle))
        };
        let found = (0..2).filter_map(starve);
        found.min_by_key(|found| found.path.len() + found.cycle.len())
    }

    /// The fair cycle of `allowed` edges that is shortest together with the path to it.
    fn shortest_lasso(&self, allowed: impl Fn(Edge) -> bool) -> Option<(NodeIndex, Vec<Step>)> {
        // A cycle stays inside one strongly connected component.
        let mut component = vec![0; self.graph.node_count()];
        let components = kosaraju_scc(&EdgeFiltered::from_fn(&self.graph, &allowed));
        for (number, nodes) in components.iter().enumerate() {
            nodes
                .iter()
                .for_each(|node| component[node.index()] = number);
        }
        let usable = |edge: Edge| {
            allowed(edge) && component[edge.source().index()] == component[edge.target().index()]
        };

        let (mut best, mut shortest) = (None, usize::MAX);
        for start in self.graph.node_indices() {
            let depth = self.graph[start].depth;
            if depth >= shortest {
                break;
            }
            if let Some(cycle) = self.fair_cycle(start, usable)
                && depth + cycle.len() < shortest
            {
                shortest = depth + cycle.len();
                best = Some((start, cycle));
            }
            support::progress();
        }
        best
    }

    /// The shortest way from `start` back to it in which every thread that must run does.
    fn fair_cycle(&self, start: NodeIndex, usable: impl Fn(Edge) -> bool) -> Option<Vec<Step>> {
        let sections = self.graph[start].sections;
        let owed = sections.map(|at| matches!(at, Section::Protocol | Section::Critical));
        let mut seen = HashSet::new();
        let mut queue = VecDeque::from([(start, owed, Vec::new())]);
        while let Some((node, owed, edges)) = queue.pop_front() {
            // The graph lists a node's edges newest first; traces read better from thread 0.
            let mut next: Vec<_> = self.graph.edges(node).filter(|&e| usable(e)).collect();
            next.reverse();
            for edge in next {
                let mut owed = owed;
                owed[edge.weight().thread] = false;
                let edges = [&edges[..], &[edge.weight()]].concat();
                if edge.target() == start && owed == [false; 2] {
                    return Some(edges.into_iter().cloned().collect());
                }
                if seen.insert((edge.target(), owed)) {
                    queue.push_back((edge.target(), owed, edges));
                }
            }
        }
        None
    }

    /// Where `thread` is before this edge is taken.
    fn section(&self, edge: Edge, thread: usize) -> Section {
        self.graph[edge.source()].sections[thread]
    }

    fn counterexample(&self, flaw: Flaw, mut end: NodeIndex, cycle: Vec<Step>) -> Counterexample {
        let mut path = Vec::new();
        while let Some(edge) = self.graph[end].reached_by {
            path.push(self.graph[edge].clone());
            end = self.graph.raw_edges()[edge.index()].source();
        }
        path.reverse();
        Counterexample { flaw, path, cycle }
    }
}
