//! Orders of locking that could deadlock: cycles among the steps that have been recorded.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::fmt;
use std::panic::Location;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::EdgeRef;

use super::Primitive;
use super::text::a;
use crate::trace::order::{self, Step};
use crate::trace::{Object, Site};

/// Returns the cycles in the orders in which threads have taken locks, one for each set of call
/// sites. Nothing need have hung.
///
/// Only calls that could wait for ever count, so `try_` calls, calls with a limit and
/// [`lock_all`](crate::deadlock::lock_all) do not. Nor does a cycle whose steps were all taken inside
/// the same outermost lock. Each pair of call sites is remembered for its latest 2,000 or so pairs
/// of locks, and each lock is put in order with the last eight that its thread took.
///
/// ```
/// use proberen::{Mutex, diagnostics};
///
/// let (accounts, log) = (Mutex::new(()), Mutex::new(()));
/// drop((accounts.lock(), log.lock()));
/// drop((log.lock(), accounts.lock()));
/// assert_eq!(diagnostics::order_warnings().len(), 1);
/// ```
#[must_use]
pub fn order_warnings() -> Vec<OrderWarning> {
    let mut graph: DiGraph<usize, Step> = DiGraph::new();
    let mut nodes: HashMap<Object, NodeIndex> = HashMap::new();
    for step in order::all() {
        let [first, then] = [step.first.0, step.then.0]
            .map(|lock| *nodes.entry(lock).or_insert_with(|| graph.add_node(0)));
        graph.add_edge(first, then, step);
    }
    // Each node gets the number of its strongly connected component, which no cycle leaves.
    for (number, component) in kosaraju_scc(&graph).into_iter().enumerate() {
        component.into_iter().for_each(|node| graph[node] = number);
    }

    let sites = |step: &Step| (step.first.1, step.then.1);
    let mut reported: BTreeSet<(Site, Site)> = BTreeSet::new();
    let mut warnings: Vec<OrderWarning> = Vec::new();
    for edge in graph.edge_references() {
        if graph[edge.source()] == graph[edge.target()]
            && !reported.contains(&sites(edge.weight()))
            && let Some(cycle) = shortest_cycle(&graph, edge)
        {
            reported.extend(cycle.iter().map(sites));
            warnings.push(OrderWarning(cycle.into_iter().map(OrderStep).collect()));
        }
    }
    warnings
}

/// The shortest cycle through `edge` whose other steps could be taken at the same time as it.
fn shortest_cycle(
    graph: &DiGraph<usize, Step>,
    edge: EdgeReference<'_, Step>,
) -> Option<Vec<Step>> {
    let mut way_in: HashMap<NodeIndex, EdgeReference<'_, Step>> =
        HashMap::from([(edge.target(), edge)]);
    let mut frontier: VecDeque<NodeIndex> = VecDeque::from([edge.target()]);
    while !way_in.contains_key(&edge.source()) {
        for next in graph.edges(frontier.pop_front()?) {
            let is_excluded: bool =
                next.weight().inside.is_some() && next.weight().inside == edge.weight().inside;
            if !is_excluded && graph[next.target()] == graph[edge.source()] {
                way_in.entry(next.target()).or_insert_with(|| {
                    frontier.push_back(next.target());
                    next
                });
            }
        }
    }
    let before =
        |step: &EdgeReference<'_, Step>| (step.id() != edge.id()).then(|| way_in[&step.source()]);
    let mut cycle: Vec<Step> = std::iter::successors(Some(way_in[&edge.source()]), before)
        .map(|step| *step.weight())
        .collect();
    cycle.reverse();
    Some(cycle)
}

/// Locks that have been taken in orders which could deadlock.
#[derive(Clone, Debug)]
pub struct OrderWarning(Vec<OrderStep>);

impl OrderWarning {
    /// Returns the cycle: each step takes the lock that the next one holds.
    #[must_use]
    pub fn steps(&self) -> &[OrderStep] {
        &self.0
    }
}

/// One lock that was taken while another was held.
#[derive(Clone, Copy, Debug)]
pub struct OrderStep(Step);

impl OrderStep {
    /// Returns the type of the lock that was held, and where it had been taken.
    #[must_use]
    pub fn held(&self) -> (Primitive, &'static Location<'static>) {
        (self.0.first.0.primitive(), self.0.first.1)
    }

    /// Returns the type of the lock that was then taken, and where.
    #[must_use]
    pub fn taken(&self) -> (Primitive, &'static Location<'static>) {
        (self.0.then.0.primitive(), self.0.then.1)
    }
}

impl fmt::Display for OrderWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let locks: usize = self.0.len();
        write!(
            f,
            "lock order: {locks} locks have been taken in orders that could deadlock"
        )?;
        for (step, number) in self.0.iter().zip(1..) {
            let ((held, held_at), (taken, taken_at)) = (step.held(), step.taken());
            write!(
                f,
                "\n  lock {}, {}, was taken at {taken_at}",
                number % locks + 1,
                a(taken)
            )?;
            write!(
                f,
                "\n      while holding lock {number}, {}, taken at {held_at}",
                a(held)
            )?;
        }
        Ok(())
    }
}
