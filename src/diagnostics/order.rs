//! Orders of locking that could deadlock: cycles among the steps that have been recorded.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt;
use std::iter::successors;
use std::panic::Location;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::EdgeRef;

use super::census::keeps_out;
use super::text::a;
use super::{Access, Primitive};
use crate::trace::order::{self, Step};
use crate::trace::{Claim, Object, Site};

/// How many of the steps before it each step of a cycle is checked against, besides the first.
const LOOK_BACK: usize = 16;

/// Returns the cycles in the orders in which threads and tasks have taken locks, one for each set of
/// call sites. Nothing need have hung.
///
/// Only calls that could wait for ever count: futures and upgrades do, but `try_` calls, calls with a
/// limit and [`lock_all`](crate::deadlock::lock_all) do not. Nor does a cycle in which a reader would
/// have to wait for a reader at a lock that always lets it in, or one with two steps that were taken
/// under the same lock. Each pair of call sites is remembered for its latest 2,000 or so pairs of
/// locks, and each lock is put in order with up to sixteen that are held.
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
        let [first, then] = [step.first.0.object(), step.then.0.object()]
            .map(|lock| *nodes.entry(lock).or_insert_with(|| graph.add_node(0)));
        graph.add_edge(first, then, step);
    }
    // Each node gets the number of its strongly connected component, which no cycle leaves.
    for (number, component) in kosaraju_scc(&graph).into_iter().enumerate() {
        for node in component {
            graph[node] = number;
        }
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
            warnings.push(OrderWarning(cycle.iter().map(OrderStep::of).collect()));
        }
    }
    warnings
}

type Edge<'a> = EdgeReference<'a, Step>;

/// Whether a call that `wants` a lock can wait for one who `holds` it. A reader can wait for a reader
/// if a writer comes between them.
fn can_wait_for(wants: Claim, holds: Claim) -> bool {
    keeps_out(holds.access(), wants.access())
        || holds.access() == Access::Shared
            && (wants.access() == Access::Upgradable || !wants.object().lets_readers_pass())
}

/// Whether two threads can be at these steps at the same time.
fn can_meet(one: &Step, other: &Step) -> bool {
    let clashes = |held: &Claim| {
        (other.inside.iter())
            .any(|its| its.object() == held.object() && keeps_out(held.access(), its.access()))
    };
    !one.inside.iter().any(clashes)
}

/// The shortest cycle through `start` in which each step waits for the next, and all can meet.
fn shortest_cycle(graph: &DiGraph<usize, Step>, start: Edge<'_>) -> Option<Vec<Step>> {
    // The steps that have been reached, each with the place here of the one that waits for it.
    let mut reached: Vec<(Edge<'_>, Option<usize>)> = vec![(start, None)];
    let mut wanted = HashSet::from([start.weight().then.0]);
    for at in 0.. {
        let (last, _) = *reached.get(at)?;
        let path = || successors(Some(at), |&at| reached[at].1).map(|at| reached[at].0.weight());
        let mut found: Vec<Edge<'_>> = Vec::new();
        for next in graph.edges(last.target()) {
            let step = next.weight();
            if graph[next.target()] != graph[start.source()]
                || wanted.contains(&step.then.0)
                || !can_wait_for(last.weight().then.0, step.first.0)
                || !(path().take(LOOK_BACK).chain([start.weight()])).all(|it| can_meet(it, step))
            {
                continue;
            }
            if next.target() != start.source() {
                wanted.insert(step.then.0);
                found.push(next);
            } else if can_wait_for(step.then.0, start.weight().first.0) {
                let mut cycle: Vec<Step> = [step].into_iter().chain(path()).cloned().collect();
                cycle.reverse();
                return Some(cycle);
            }
        }
        reached.extend(found.into_iter().map(|next| (next, Some(at))));
    }
    None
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
pub struct OrderStep {
    first: (Claim, Site),
    then: (Claim, Site),
}

impl OrderStep {
    fn of(&Step { first, then, .. }: &Step) -> Self {
        Self { first, then }
    }

    /// Returns the type of the lock that was held, and where it had been taken.
    #[must_use]
    pub fn held(&self) -> (Primitive, &'static Location<'static>) {
        (self.first.0.object().primitive(), self.first.1)
    }

    /// Returns the type of the lock that was then taken, and where.
    #[must_use]
    pub fn taken(&self) -> (Primitive, &'static Location<'static>) {
        (self.then.0.object().primitive(), self.then.1)
    }
}

impl fmt::Display for OrderWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let locks = self.0.len();
        write!(
            f,
            "lock order: {locks} locks have been taken in orders that could deadlock"
        )?;
        for (step, number) in self.0.iter().zip(1..) {
            let ((held, held_at), (taken, taken_at)) = (step.held(), step.taken());
            let verb = match step.then.0.access() {
                Access::Upgrade => "upgraded",
                _ => "taken",
            };
            write!(
                f,
                "\n  lock {}, {}, was {verb} at {taken_at}",
                number % locks + 1,
                a(taken)
            )?;
            write!(
                f,
                "\n      while holding lock {number}, {}, taken at {held_at}",
                a(held)
            )?;
        }
        f.write_str("\n  what to do: take them in one order everywhere, or release one first")
    }
}
