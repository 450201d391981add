//! Who cannot go on, found by graph reduction.
//!
//! Members point at what they *need*, and each need at the members that hold it. The graph is reduced
//! twice: with only what is certain, and then with all that is known of the rest.

use std::collections::{HashMap, HashSet};

use petgraph::Direction::Incoming;
use petgraph::graph::{DiGraph, NodeIndex};

use super::census::{Census, Knot, Member, State, keeps_out};
use super::reduction::{Node, cores};
use super::{Access, Primitive, Reason, tasks};
use crate::sys::Moment;
use crate::trace::{Object, Site, Standing, Tenure};

pub(super) struct Findings {
    pub(super) certain: Vec<Knot>,
    pub(super) suspected: Vec<(Reason, Knot)>,
    /// For each reader that is kept out by a writer in the queue, that writer.
    pub(super) writers_ahead: HashMap<usize, usize>,
}

pub(super) fn analyse(census: &Census) -> Findings {
    let mut is_stuck: Vec<bool> = vec![false; census.members.len()];
    let mut writers_ahead = writers_ahead(&census.members);
    let certain = Needs::of(census, &writers_ahead, &is_stuck, true).knots(&mut is_stuck, |_| true);

    writers_ahead.extend(likely_writers_ahead(census));
    let mut suspected: Vec<(Reason, Knot)> = (tasks::not_polled(census, &mut is_stuck).into_iter())
        .map(|knot| (Reason::NotPolled, knot))
        .collect();
    let is_credible = |core: &[usize]| tasks::is_credible(census, core, &writers_ahead);
    let knots =
        Needs::of(census, &writers_ahead, &is_stuck, false).knots(&mut is_stuck, is_credible);
    suspected.extend((knots.into_iter()).map(|knot| (reason(census, &knot.core), knot)));
    Findings {
        certain,
        suspected,
        writers_ahead,
    }
}

fn reason(census: &Census, core: &[usize]) -> Reason {
    let members = || core.iter().map(|&index| &census.members[index]);
    let is_thread_in_core =
        |index: &usize| !census.members[*index].is_task() && core.binary_search(index).is_ok();
    if members().any(|member| member.ties.iter().any(is_thread_in_core)) {
        return Reason::BlockedThread;
    }
    let of = |member: &Member| match member.intent {
        None => member.party.has_ended.then_some(Reason::Ending),
        Some(intent) if intent.access == Access::Permits => {
            Some(match census.holders_of(intent.object) {
                [] => Reason::Signal,
                _ => Reason::Permits,
            })
        }
        Some(_) if member.state == State::Pending => Some(Reason::Task),
        Some(intent) if intent.access == Access::Signal => Some(Reason::Signal),
        Some(intent) => intent.is_limited.then_some(Reason::Limit),
    };
    members().filter_map(of).min().unwrap_or(Reason::Task)
}

/// A task's place in the queue is not known. But a reader that has long been kept out while only
/// readers are inside is behind a writer, and most likely the oldest.
fn likely_writers_ahead(census: &Census) -> Vec<(usize, usize)> {
    let waiting_to = |access: Access| {
        (census.members.iter().enumerate()).filter_map(move |(index, member)| {
            let intent = census.long_wait(member).filter(|it| it.access == access)?;
            Some((intent.object, (intent.since, index)))
        })
    };
    let mut oldest: HashMap<Object, (Moment, usize)> = HashMap::new();
    for (object, writer) in waiting_to(Access::Exclusive) {
        let known = oldest.entry(object).or_insert(writer);
        *known = writer.min(*known);
    }
    let mut is_kept_out = census.is_kept_out();
    let writer_ahead = |(object, (since, reader)): (Object, (Moment, usize))| {
        let &(writer_since, writer) = oldest.get(&object)?;
        let has_task = census.members[reader].is_task() || census.members[writer].is_task();
        (has_task && writer_since <= since && !is_kept_out(object, Access::Shared))
            .then_some((reader, writer))
    };
    waiting_to(Access::Shared)
        .filter_map(writer_ahead)
        .collect()
}

/// A writer that led its queue at one look stays there for as long as any reader stays inside. So a
/// reader that was behind it at the next look cannot get in before it has.
fn writers_ahead(members: &[Member]) -> HashMap<usize, usize> {
    let in_line = |look: usize, wanted: [Access; 2]| {
        members
            .iter()
            .enumerate()
            .filter_map(move |(index, member)| {
                let intent = member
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

/// The first nodes are the members. An edge has the units wanted or held.
struct Needs<'a> {
    census: &'a Census,
    graph: DiGraph<Node, u64>,
    /// Each need, and how many units of it are held.
    nodes: HashMap<(Object, Access), (NodeIndex, u64)>,
    /// Who waits for permits, for which, and where. Permits that it has from that very place are
    /// taken to be somebody else's by now, as in a loop that hands each to a new task.
    asking_again: HashSet<(usize, Object, Site)>,
    /// That somebody else, who needs nothing.
    stranger: NodeIndex,
    is_certain: bool,
}

impl<'a> Needs<'a> {
    fn of(
        census: &'a Census,
        writers_ahead: &HashMap<usize, usize>,
        is_stuck: &[bool],
        is_certain: bool,
    ) -> Self {
        let mut graph: DiGraph<Node, u64> = DiGraph::new();
        for _ in census.members.iter() {
            graph.add_node(Node::Member);
        }
        let asks_again = |member: &Member| {
            let intent = member.intent.filter(|it| it.access == Access::Permits)?;
            let has_any = !census.members[member.holder].holds.is_empty();
            has_any.then_some((member.holder, intent.object, intent.site))
        };
        let mut needs = Self {
            census,
            stranger: graph.add_node(Node::Member),
            graph,
            nodes: HashMap::new(),
            asking_again: census.members.iter().filter_map(asks_again).collect(),
            is_certain,
        };
        for (index, member) in census.members.iter().enumerate() {
            if !is_stuck[index] {
                needs.add(index, member, writers_ahead.get(&index).copied());
            }
        }
        needs
    }

    fn add(&mut self, index: usize, member: &Member, writer_ahead: Option<usize>) {
        if !self.is_certain {
            for &other in member.ties.iter() {
                self.wait_for_member(index, other);
            }
        }
        let intent = match (member.state, member.intent, self.is_certain) {
            (State::Ended, ..) | (State::Ending, _, false) => {
                // A permit or a lease may well outlive the thread that took it.
                if member.holds.iter().any(|held| held.tenure == Tenure::Bound) {
                    self.wait_for_member(index, index);
                }
                return;
            }
            (State::Steady, Some(intent), _) => intent,
            (State::Pending, Some(intent), false) if self.census.long_wait(member).is_some() => {
                intent
            }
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
        let is_held = self.wait_for_holders(index, intent.object, intent.access, units);
        if let Some(writer) = writer_ahead {
            self.wait_for_member(index, writer);
        }
        // Nothing that we know of will end this wait. It matters if someone waits for this member.
        let is_for_signal =
            intent.access == Access::Signal || intent.access == Access::Permits && !is_held;
        // But a task may be waiting for a timer or a socket too, and a pause ends by itself.
        let has_other_ends =
            member.is_task() || intent.object.primitive() == Primitive::CancelToken;
        if is_for_signal && !has_other_ends && !self.is_certain {
            self.wait_for_member(index, index);
        }
    }

    fn wait_for_member(&mut self, waiter: usize, awaited: usize) {
        let need = self.graph.add_node(if waiter == awaited {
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
            let need = self.graph.add_node(Node::Need);
            let mut total = 0_u64;
            for &(holder, held) in self.census.holders_of(object) {
                if keeps_out(held.claim.access(), wants)
                    && (held.tenure == Tenure::Bound || !self.is_certain)
                {
                    let is_passed_on = held.tenure == Tenure::Loose
                        && self.asking_again.contains(&(holder, object, held.site));
                    let holder = match is_passed_on {
                        true => self.stranger,
                        false => NodeIndex::new(holder),
                    };
                    self.graph.add_edge(need, holder, held.units);
                    total = total.saturating_add(held.units);
                }
            }
            (need, total)
        });
        self.graph
            .add_edge(NodeIndex::new(waiter), need, units.min(total));
        total != 0
    }

    fn knots(mut self, is_stuck: &mut [bool], is_credible: impl Fn(&[usize]) -> bool) -> Vec<Knot> {
        let mut cores = cores(&self.graph);
        cores.retain(|core| self.matters(core) && is_credible(core));
        if !self.is_certain && !cores.is_empty() {
            self.add_recent_waits(is_stuck);
        }
        let mut is_seen: Vec<bool> = vec![false; self.graph.node_count()];
        for &member in cores.iter().flatten() {
            is_seen[member] = true;
        }

        let mut knots: Vec<Knot> = Vec::new();
        for core in cores {
            let behind = self.waiters_for(&core, &mut is_seen);
            for &member in core.iter().chain(&behind) {
                is_stuck[member] = true;
            }
            knots.push(Knot { core, behind });
        }
        knots
    }

    /// A future that has not waited long is no part of a cycle, but can be behind one.
    fn add_recent_waits(&mut self, is_stuck: &[bool]) {
        let census = self.census;
        for (index, member) in census.members.iter().enumerate() {
            if let (State::Pending, Some(intent), None) = (member.state, member.intent, member.wake)
                && !census.has_lasted(intent.since)
                && !is_stuck[index]
            {
                self.wait_for_holders(index, intent.object, intent.access, intent.units);
            }
        }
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

    /// The members not yet seen that wait for `core`, directly or through others.
    fn waiters_for(&self, core: &[usize], is_seen: &mut [bool]) -> Vec<usize> {
        let mut found = core.to_vec();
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
            .filter(|&node| node < self.census.members.len())
            .collect()
    }
}
