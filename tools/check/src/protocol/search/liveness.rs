//! The ways in which a thread can be held up for ever, and how to tell them apart.
//!
//! A thread *gets on* when it leaves the critical section or, with none ahead, goes round an
//! endless loop. A *server* has neither `critical` nor `noncritical`. It may rightly wait for as
//! long as some other thread stays in its noncritical section, and its own rounds help nobody in.

use petgraph::Direction::Incoming;
use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;

use super::lasso::{Lasso, Wanted};
use super::space::{Node, Space, Threads, members, only};
use super::{Counterexample, Flaw};
use crate::protocol::machine::Step;

impl Space<'_> {
    /// A fair cycle in which nobody gets on, or nobody but servers.
    pub fn standstill(&self) -> Option<Counterexample> {
        let servers = self.servers();
        let clients = self.everyone() & !servers;
        let among = |threads: Threads, idling: bool| {
            self.lasso(&Wanted {
                allowed: &|_, step| !step.gets_on || only(step.thread) & threads == 0,
                witnesses: threads,
                idling,
            })
        };
        let of_clients = || (clients != 0).then(|| among(clients, true)).flatten();
        let of_all = || {
            (servers != 0)
                .then(|| among(self.everyone(), false))
                .flatten()
        };
        let (lasso, waiting) = match of_clients() {
            Some(lasso) => (lasso, clients),
            None => (of_all()?, self.everyone()),
        };
        let flaw = self.diagnose(&lasso, waiting & steppers(&lasso, |_| true));
        Some(self.counterexample(flaw, lasso.start, &lasso.cycle))
    }

    /// A fair cycle in which threads go round their loops, but only to look for work.
    pub fn polling(&self) -> Option<Counterexample> {
        let lasso = self.lasso(&Wanted {
            allowed: &|_, step| !step.works && !step.visits,
            witnesses: self.everyone(),
            idling: false,
        })?;
        let flaw = Flaw::Deadlock(members(steppers(&lasso, |_| true)));
        Some(self.counterexample(flaw, lasso.start, &lasso.cycle))
    }

    /// A fair cycle in which one thread never gets on, although others do.
    pub fn starvation(&self) -> Option<Counterexample> {
        let held_up = |victim: usize, within: &dyn Fn(NodeIndex) -> bool| {
            let allowed = |from: NodeIndex, step: &Step| {
                let Node {
                    alive, noncritical, ..
                } = self.graph[from];
                alive & !noncritical & only(victim) != 0
                    && !(step.gets_on && usize::from(step.thread) == victim)
                    && within(from)
            };
            let lasso = self.lasso(&Wanted {
                allowed: &allowed,
                witnesses: only(victim),
                idling: self.servers() & only(victim) == 0,
            })?;
            Some((victim, lasso))
        };
        let all = 0..self.program.threads.len();
        let starved: Vec<(usize, Lasso)> = all.filter_map(|it| held_up(it, &|_| true)).collect();

        // It is worse than starvation if no scheduler could help.
        let hope: Vec<(usize, Vec<bool>)> = starved
            .iter()
            .map(|&(victim, _)| (victim, self.can_get_on(only(victim), 0)))
            .filter(|(_, hope)| hope.contains(&false))
            .collect();
        let doomed = hope
            .iter()
            .filter_map(|(victim, hope)| held_up(*victim, &|node| !hope[node.index()]));
        if let Some((_, lasso)) = doomed.min_by_key(|(_, lasso)| lasso.length) {
            let stuck = hope.iter().filter(|(_, hope)| !hope[lasso.start.index()]);
            let stuck: Threads = stuck.map(|&(victim, _)| only(victim)).sum();
            let flaw = stuck_for_good(&lasso, stuck & steppers(&lasso, |_| true));
            return Some(self.counterexample(flaw, lasso.start, &lasso.cycle));
        }
        let (victim, lasso) = starved.into_iter().min_by_key(|(_, lasso)| lasso.length)?;
        Some(self.counterexample(Flaw::Starves(victim), lasso.start, &lasso.cycle))
    }

    /// Whether no fair run goes on for ever, given that none has a flaw.
    pub fn always_ends(&self) -> bool {
        let mut nodes = self.graph.node_weights();
        let endless = Wanted {
            allowed: &|_, _| true,
            witnesses: self.everyone(),
            idling: false,
        };
        nodes.any(|node| node.alive == 0 || node.at_rest) && self.lasso(&endless).is_none()
    }

    /// Says why the `waiting` threads do not get on in a cycle.
    fn diagnose(&self, lasso: &Lasso, waiting: Threads) -> Flaw {
        let idle = self.graph[lasso.start].noncritical & !steppers(lasso, |_| true);
        let hope = |frozen: Threads| self.can_get_on(waiting, frozen)[lasso.start.index()];
        let (with_idle, without) = (hope(0), hope(idle));
        if without {
            Flaw::Livelock(members(waiting))
        } else if idle != 0 && (with_idle || waiting.count_ones() == 1) {
            Flaw::KeptOut {
                waiting: members(waiting),
                by: members(idle),
            }
        } else {
            stuck_for_good(lasso, waiting)
        }
    }

    /// For each state, whether one of `threads` could yet get on or end while `frozen` stand still.
    fn can_get_on(&self, threads: Threads, frozen: Threads) -> Vec<bool> {
        let ended = |&node: &NodeIndex| threads & !self.graph[node].alive != 0;
        let mut goals: Vec<NodeIndex> = self.graph.node_indices().filter(ended).collect();
        goals.extend(self.sources(|step| step.gets_on && only(step.thread) & threads != 0));
        self.can_reach(goals, frozen)
    }

    /// The states from which a step of some kind is taken.
    pub fn sources(&self, kind: impl Fn(&Step) -> bool) -> Vec<NodeIndex> {
        let edges = self
            .graph
            .edge_references()
            .filter(|edge| kind(edge.weight()));
        edges.map(|edge| edge.source()).collect()
    }

    /// For each state, whether it leads to one of those `found` while `frozen` stand still.
    pub fn can_reach(&self, mut found: Vec<NodeIndex>, frozen: Threads) -> Vec<bool> {
        let mut hope = vec![false; self.graph.node_count()];
        while let Some(node) = found.pop() {
            if !std::mem::replace(&mut hope[node.index()], true) {
                let edges = self.graph.edges_directed(node, Incoming);
                let usable = edges.filter(|edge| only(edge.weight().thread) & frozen == 0);
                found.extend(usable.map(|edge| edge.source()));
            }
            support::progress();
        }
        hope
    }

    pub fn everyone(&self) -> Threads {
        only(self.program.threads.len()) - 1
    }

    fn servers(&self) -> Threads {
        let threads = self.program.threads.iter().enumerate();
        let servers = threads.filter(|(_, it)| !it.has_critical && !it.has_noncritical);
        servers.map(|(number, _)| only(number)).sum()
    }
}

/// The threads that take a step of some kind in the cycle.
fn steppers(lasso: &Lasso, kind: impl Fn(&Step) -> bool) -> Threads {
    let steps = lasso.cycle.iter().filter(|step| kind(step));
    steps.fold(0, |threads, step| threads | only(step.thread))
}

fn stuck_for_good(lasso: &Lasso, stuck: Threads) -> Flaw {
    match stuck & steppers(lasso, |step| step.writes) {
        0 => Flaw::Deadlock(members(stuck)),
        _ => Flaw::Livelock(members(stuck)),
    }
}
