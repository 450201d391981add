//! Who cannot go on, found by graph reduction.
//!
//! Members point at what they *need*, and each need at the members that hold it. Every cycle lies
//! within one strongly connected component, so each of those is reduced as a [`Snapshot`] of its own.
//! This is done twice: with only what is certain, and then with all that is known of the rest.

use std::collections::HashMap;

use petgraph::Direction::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::Access;
use super::census::{Member, State};
use crate::deadlock::Snapshot;
use crate::trace::Standing;
use crate::trace::{Held, Intent, Object};

/// Members that wait for each other, and those that wait for them.
pub(super) struct Knot {
    pub(super) core: Vec<usize>,
    pub(super) behind: Vec<usize>,
}

pub(super) struct Findings {
    pub(super) certain: Vec<Knot>,
    pub(super) suspected: Vec<Knot>,
    /// For each reader that is kept out by a writer in line, that writer.
    pub(super) writers_ahead: HashMap<usize, usize>,
}

/// Whether one who `holds` a primitive keeps out one who `wants` it.
pub(super) fn keeps_out(holds: Access, wants: Access) -> bool {
    match wants {
        Access::Shared => holds == Access::Exclusive,
        Access::Upgradable => holds != Access::Shared,
        Access::Upgrade => holds == Access::Shared,
        Access::Exclusive | Access::Permits => true,
        Access::Signal => false,
    }
}

/// The members that hold each primitive.
pub(super) type Holders = HashMap<Object, Vec<(usize, Held, bool)>>;

pub(super) fn holders(members: &[Member]) -> Holders {
    let mut holders = Holders::new();
    for (index, member) in members.iter().enumerate() {
        for &(held, is_bound) in &member.holds {
            holders
                .entry(held.object)
                .or_default()
                .push((index, held, is_bound));
        }
    }
    holders
}

pub(super) fn analyse(members: &[Member], holders: &Holders) -> Findings {
    let writers_ahead: HashMap<usize, usize> = writers_ahead(members);
    let mut is_stuck: Vec<bool> = vec![false; members.len()];
    let [certain, suspected] = [true, false].map(|is_certain: bool| {
        let mut needs = Needs::new(members.len(), holders, is_certain);
        for (index, member) in members
            .iter()
            .enumerate()
            .filter(|&(index, _)| !is_stuck[index])
        {
            needs.add(index, member, writers_ahead.get(&index).copied());
        }
        needs.knots(&mut is_stuck)
    });
    Findings {
        certain,
        suspected,
        writers_ahead,
    }
}

/// A writer that led its line at one look stays there for as long as any reader stays inside. So a
/// reader that was behind it at the next look cannot get in before it has.
fn writers_ahead(members: &[Member]) -> HashMap<usize, usize> {
    let in_line = |look: usize, wanted: [Access; 2]| {
        members
            .iter()
            .enumerate()
            .filter_map(move |(index, member)| {
                let intent: Intent = member
                    .intent
                    .filter(|intent| wanted.contains(&intent.access))?;
                (member.state == State::Steady)
                    .then_some((intent.object, (index, member.standings[look]?)))
            })
    };
    let writers: HashMap<Object, (usize, Standing)> =
        in_line(0, [Access::Exclusive, Access::Upgrade])
            .filter(|(_, (_, standing))| standing.leads)
            .collect();
    let writer_ahead = |(object, (reader, standing)): (Object, (usize, Standing))| {
        let &(writer, ahead) = writers.get(&object)?;
        (ahead.place < standing.place).then_some((reader, writer))
    };
    in_line(1, [Access::Shared, Access::Upgradable])
        .filter_map(writer_ahead)
        .collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Node {
    Member,
    Need,
    /// What a member needs when nothing will make it go on. It holds that itself.
    Nothing,
}

/// The first nodes are the members, and the rest are needs. An edge has the units wanted or held.
struct Needs<'a> {
    graph: DiGraph<Node, u64>,
    members: usize,
    /// Each need, and how many units of it are held.
    nodes: HashMap<(Object, Access), (NodeIndex, u64)>,
    holders: &'a Holders,
    is_certain: bool,
}

impl<'a> Needs<'a> {
    fn new(members: usize, holders: &'a Holders, is_certain: bool) -> Self {
        let mut graph: DiGraph<Node, u64> = DiGraph::new();
        (0..members).for_each(|_| _ = graph.add_node(Node::Member));
        Self {
            graph,
            members,
            nodes: HashMap::new(),
            holders,
            is_certain,
        }
    }

    fn add(&mut self, index: usize, member: &Member, writer_ahead: Option<usize>) {
        let intent: Intent = match (member.state, member.intent, self.is_certain) {
            (State::Ended, ..) | (State::Ending, _, false) => {
                // A permit or a lease may well outlive the thread that took it.
                if member.holds.iter().any(|&(_, is_bound)| is_bound) {
                    self.wait_for_member(index, index);
                }
                return;
            }
            (State::Steady, Some(intent), _) | (State::Pending, Some(intent), false) => intent,
            _ => return,
        };
        if let Some((lock, access)) = intent.then {
            self.wait_for_holders(index, lock, access, u64::MAX);
        }
        if self.is_certain && (intent.is_limited || intent.access == Access::Permits) {
            return;
        }
        let units: u64 = if intent.access == Access::Permits {
            intent.units
        } else {
            u64::MAX
        };
        let is_held: bool = self.wait_for_holders(index, intent.object, intent.access, units);
        if let Some(writer) = writer_ahead {
            self.wait_for_member(index, writer);
        }
        // Nothing that we know of will end this wait. It matters if someone waits for this member.
        let is_for_signal: bool =
            intent.access == Access::Signal || intent.access == Access::Permits && !is_held;
        if is_for_signal && !self.is_certain {
            self.wait_for_member(index, index);
        }
    }

    fn wait_for_member(&mut self, waiter: usize, awaited: usize) {
        let need: NodeIndex = self.graph.add_node(if waiter == awaited {
            Node::Nothing
        } else {
            Node::Need
        });
        self.graph.add_edge(NodeIndex::new(waiter), need, 1);
        self.graph.add_edge(need, NodeIndex::new(awaited), 1);
    }

    /// Returns whether there are any.
    fn wait_for_holders(
        &mut self,
        waiter: usize,
        object: Object,
        wants: Access,
        units: u64,
    ) -> bool {
        let (need, total) = *self.nodes.entry((object, wants)).or_insert_with(|| {
            let (need, mut total): (NodeIndex, u64) = (self.graph.add_node(Node::Need), 0);
            for &(holder, held, is_bound) in self.holders.get(&object).into_iter().flatten() {
                if keeps_out(held.access, wants) && (is_bound || !self.is_certain) {
                    self.graph
                        .add_edge(need, NodeIndex::new(holder), held.units);
                    total = total.saturating_add(held.units);
                }
            }
            (need, total)
        });
        self.graph
            .add_edge(NodeIndex::new(waiter), need, units.min(total));
        total != 0
    }

    fn knots(&self, is_stuck: &mut [bool]) -> Vec<Knot> {
        let components = kosaraju_scc(&self.graph)
            .into_iter()
            .filter(|nodes| nodes.len() > 1);
        let cores: Vec<Vec<usize>> = components.map(|nodes| self.reduce(&nodes)).collect();
        let mut is_seen: Vec<bool> = vec![false; self.graph.node_count()];
        cores
            .iter()
            .flatten()
            .for_each(|&member| is_seen[member] = true);

        let mut knots: Vec<Knot> = Vec::new();
        for core in cores.into_iter().filter(|core| self.matters(core)) {
            let behind: Vec<usize> = self.waiters_for(&core, &mut is_seen);
            core.iter()
                .chain(&behind)
                .for_each(|&member| is_stuck[member] = true);
            knots.push(Knot { core, behind });
        }
        knots
    }

    /// A lone member that is stuck matters only if what it holds is wanted, if only by itself.
    fn matters(&self, core: &[usize]) -> bool {
        match *core {
            [only] => (self
                .graph
                .neighbors_directed(NodeIndex::new(only), Incoming))
            .any(|need| self.graph[need] != Node::Nothing),
            _ => !core.is_empty(),
        }
    }

    /// The members of one component that are left when it is reduced. What is held outside it counts
    /// as free.
    fn reduce(&self, nodes: &[NodeIndex]) -> Vec<usize> {
        let (mut members, needs): (Vec<NodeIndex>, Vec<NodeIndex>) =
            nodes.iter().partition(|node| node.index() < self.members);
        members.sort_unstable();
        let column: HashMap<NodeIndex, usize> = needs.iter().copied().zip(0..).collect();
        let held_outside = |&need: &NodeIndex| -> u64 {
            let edges = self
                .graph
                .edges(need)
                .filter(|edge| members.binary_search(&edge.target()).is_err());
            edges.fold(0, |sum, edge| sum.saturating_add(*edge.weight()))
        };
        let mut snapshot = Snapshot::without_processes(needs.iter().map(held_outside).collect());
        let row = |edges: &mut dyn Iterator<Item = (NodeIndex, u64)>| -> Vec<u64> {
            let mut row: Vec<u64> = vec![0; needs.len()];
            for (need, units) in edges {
                if let Some(&column) = column.get(&need) {
                    row[column] = row[column].saturating_add(units);
                }
            }
            row
        };
        for &member in &members {
            let (held, wanted) = (
                self.graph.edges_directed(member, Incoming),
                self.graph.edges(member),
            );
            snapshot.push(
                &row(&mut held.map(|edge| (edge.source(), *edge.weight()))),
                &row(&mut wanted.map(|edge| (edge.target(), *edge.weight()))),
            );
        }
        (snapshot.deadlocked().into_iter())
            .map(|row| members[row].index())
            .collect()
    }

    /// The members not yet seen that wait for `core`, directly or through others.
    fn waiters_for(&self, core: &[usize], is_seen: &mut [bool]) -> Vec<usize> {
        let mut found: Vec<usize> = core.to_vec();
        let mut done: usize = 0;
        while let Some(&node) = found.get(done) {
            let waiters = self
                .graph
                .neighbors_directed(NodeIndex::new(node), Incoming)
                .map(NodeIndex::index);
            found.extend(waiters.filter(|&waiter| !std::mem::replace(&mut is_seen[waiter], true)));
            done += 1;
        }
        (found.split_off(core.len()).into_iter())
            .filter(|&node| node < self.members)
            .collect()
    }
}
