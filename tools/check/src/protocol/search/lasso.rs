//! Finds a short path to a fair cycle: one in which every thread takes a step, except those that
//! have ended or choose to stay in their noncritical sections. No write stays in a store buffer.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::FxHashSet;

use super::space::{Node, Space, Threads, only};
use crate::protocol::machine::Step;

/// How many positions may be visited in trying to shorten a lasso that has been found.
const EFFORT: usize = 100_000;

/// What a cycle still lacks: a step of each thread in the low bits, a step of each store buffer
/// from [`BUFFERS`] on, and a witness.
type Debts = u64;
const BUFFERS: u32 = Threads::BITS;
const UNWITNESSED: Debts = 1 << (Debts::BITS - 1);

/// The kind of cycle to look for.
pub struct Wanted<'a> {
    /// Whether a step from some state may be part of it.
    pub allowed: &'a dyn Fn(NodeIndex, &Step) -> bool,
    /// At least one of these must take a step in it.
    pub witnesses: Threads,
    /// Whether a thread may stay in its noncritical section all the way round.
    pub idling: bool,
}

pub struct Lasso {
    pub start: NodeIndex,
    pub cycle: Vec<Step>,
    /// The steps to the cycle and once round it.
    pub length: usize,
}

/// Who takes part in a cycle, or in the cycles of one component.
#[derive(Clone, Copy)]
pub struct Cast {
    /// A state of the cycle.
    pub start: NodeIndex,
    pub steppers: Threads,
    /// Those that change shared memory.
    pub writers: Threads,
}

impl Lasso {
    pub fn cast(&self) -> Cast {
        let mut cast = Cast {
            start: self.start,
            steppers: 0,
            writers: 0,
        };
        for step in &self.cycle {
            cast.steppers |= Threads::from(!step.is_flush()) << step.thread;
            cast.writers |= Threads::from(step.writes) << step.thread;
        }
        cast
    }
}

impl Wanted<'_> {
    /// What a cycle that starts at `node` must include.
    fn owed(&self, node: &Node) -> Debts {
        let excused = if self.idling { node.noncritical } else { 0 };
        Debts::from(node.alive & !excused) | Debts::from(node.buffered) << BUFFERS | UNWITNESSED
    }

    /// A thread that only waits, where it has declared that it may be idle, is no witness.
    fn paid_by(&self, from: &Node, step: &Step) -> Debts {
        let thread = only(step.thread);
        let is_idle = from.may_idle & thread != 0 && !step.works;
        if step.is_flush() {
            Debts::from(thread) << BUFFERS
        } else if thread & self.witnesses != 0 && !is_idle {
            Debts::from(thread) | UNWITNESSED
        } else {
            Debts::from(thread)
        }
    }
}

/// A state, and what the cycle that has come this far still owes.
type Position = (NodeIndex, Debts);

/// The cycles of one kind. Threads that are idle after all the work is done go round none.
pub struct Finder<'a> {
    space: &'a Space<'a>,
    wanted: &'a Wanted<'a>,
    /// A cycle stays inside one strongly connected component of the allowed steps.
    component: Vec<u32>,
    /// For each component, what its steps can pay between them, and who writes in them.
    payable: Vec<Debts>,
    writers: Vec<Threads>,
}

impl<'a> Finder<'a> {
    pub fn new(space: &'a Space<'a>, wanted: &'a Wanted<'a>) -> Self {
        let edges = space.graph.raw_edges().iter();
        let edges = edges.filter(|edge| !space.graph[edge.source()].at_rest);
        let allowed: Vec<_> = edges
            .filter(|edge| (wanted.allowed)(edge.source(), &edge.weight))
            .collect();
        let moves = allowed.iter().map(|edge| (edge.source(), edge.target()));
        let mut graph: DiGraph<(), ()> = space.graph.filter_map(|_, _| Some(()), |_, _| None);
        graph.extend_with_edges(moves.filter(|(from, to)| from != to));
        let components = support::excused(|| kosaraju_scc(&graph));
        let mut component = vec![0; graph.node_count()];
        for (number, nodes) in (0..).zip(&components) {
            for node in nodes {
                component[node.index()] = number;
            }
        }
        let (mut payable, mut writers) = (vec![0; components.len()], vec![0; components.len()]);
        for edge in allowed {
            let (number, step) = (component[edge.source().index()], &edge.weight);
            if number == component[edge.target().index()] {
                payable[number as usize] |= wanted.paid_by(&space.graph[edge.source()], step);
                writers[number as usize] |= Threads::from(step.writes) << step.thread;
            }
        }
        Self {
            space,
            wanted,
            component,
            payable,
            writers,
        }
    }

    /// Who takes part in the cycles through a state.
    pub fn cast(&self, start: NodeIndex) -> Cast {
        let number = self.component[start.index()] as usize;
        Cast {
            start,
            steppers: self.payable[number] as Threads,
            writers: self.writers[number],
        }
    }

    /// A lasso whose cycle starts at a state that `suits`. It is the shortest, if [`EFFORT`]
    /// suffices.
    pub fn lasso(&self, suits: impl Fn(NodeIndex) -> bool) -> Option<Lasso> {
        let graph = &self.space.graph;
        let mut starts = graph.node_indices().filter(|&node| {
            let payable = self.payable[self.component[node.index()] as usize];
            self.wanted.owed(&graph[node]) & !payable == 0 && suits(node)
        });
        let lasso = |start: NodeIndex, cycle: Vec<Step>| Lasso {
            length: graph[start].depth as usize + cycle.len(),
            start,
            cycle,
        };
        let nearest = starts.next()?;
        let mut best = lasso(nearest, self.some_cycle(nearest));
        let mut effort = EFFORT;
        for start in std::iter::once(nearest).chain(starts) {
            let depth = graph[start].depth as usize;
            if depth + 1 >= best.length || effort == 0 {
                break;
            }
            let from = (start, self.wanted.owed(&graph[start]));
            let most = best.length - depth - 1;
            if let Some((_, cycle)) = self.walk(from, |at| at == (start, 0), most, &mut effort) {
                best = lasso(start, cycle);
            }
        }
        Some(best)
    }

    /// A fair cycle that goes each time to the nearest step that is owed, and then home.
    fn some_cycle(&self, start: NodeIndex) -> Vec<Step> {
        let mut at = (start, self.wanted.owed(&self.space.graph[start]));
        let mut cycle = Vec::new();
        while at != (start, 0) {
            let nearer = |to: Position| to.1 != at.1 || to == (start, 0);
            let leg = self.walk(at, nearer, usize::MAX, &mut { usize::MAX });
            let (end, steps) = leg.expect("the component has every step that is owed");
            at = end;
            cycle.extend(steps);
        }
        cycle
    }

    /// The shortest walk of `most` steps or fewer to a `goal`, within one component.
    fn walk(
        &self,
        from: Position,
        goal: impl Fn(Position) -> bool,
        most: usize,
        effort: &mut usize,
    ) -> Option<(Position, Vec<Step>)> {
        // Each entry has a position, its distance, and the entry and step that led to it.
        let mut queue = vec![(from, 0, 0, Step::default())];
        let mut seen = FxHashSet::from_iter([from]);
        let mut next = 0;
        while let Some(&(at, distance, ..)) = queue.get(next) {
            if goal(at) {
                let back = std::iter::successors(Some(next), |&entry| Some(queue[entry].2));
                let mut steps: Vec<Step> = back.take(distance).map(|it| queue[it].3).collect();
                steps.reverse();
                return Some((at, steps));
            }
            *effort = effort.checked_sub(1)?;
            // The graph lists a node's edges newest first; traces read better from thread 0.
            let edges: Vec<_> = self.space.graph.edges(at.0).collect();
            for edge in edges.into_iter().rev() {
                let paid = self.wanted.paid_by(&self.space.graph[at.0], edge.weight());
                let to = (edge.target(), at.1 & !paid);
                if distance < most
                    && self.component[to.0.index()] == self.component[at.0.index()]
                    && (self.wanted.allowed)(at.0, edge.weight())
                    && seen.insert(to)
                {
                    queue.push((to, distance + 1, next, *edge.weight()));
                }
            }
            next += 1;
            support::progress();
        }
        None
    }
}
