//! The ways in which a thread can be held up for ever, and how to tell them apart.
//!
//! A thread *gets on* when it leaves the critical section or, with none ahead, goes round an
//! endless loop. A *server* has neither `critical` nor `noncritical`. It may rightly wait for as
//! long as some other thread stays in its noncritical section, and its own rounds help nobody in.

use std::cell::{Cell, RefCell};
use std::mem::discriminant;

use petgraph::graph::NodeIndex;
use rustc_hash::FxHashMap;

use super::lasso::{Cast, Finder, Lasso, Wanted};
use super::space::{Node, Space, Threads, members, only};
use super::{Counterexample, Flaw};
use crate::protocol::machine::Step;

/// How many steps may be gone through in telling apart the cycles after the first.
const SORTING_EFFORT: usize = 100_000_000;

const DEADLOCK: Flaw = Flaw::Deadlock(Vec::new());
const LIVELOCK: Flaw = Flaw::Livelock(Vec::new());
const KEPT_OUT: Flaw = Flaw::KeptOut {
    waiting: Vec::new(),
    by: Vec::new(),
};

impl Space<'_> {
    /// A fair cycle for each way in which threads are held up, and whether those are all the ways.
    ///
    /// Each of the other ways implies starvation, so that is given only if it stands alone.
    pub fn hold_ups(&self) -> (Vec<Counterexample>, bool) {
        let mut inquiry = Inquiry {
            space: self,
            found: Vec::new(),
            hope: RefCell::default(),
            gave_up: Cell::new(false),
        };
        let (everyone, servers) = (self.everyone(), self.servers());
        let clients = everyone & !servers;
        inquiry.standstill(clients, clients, true);
        if servers != 0 {
            inquiry.standstill(everyone, everyone, false);
        }
        inquiry.standstill(everyone, servers & !self.patient_servers(), true);
        inquiry.polling();
        inquiry.starvation();
        (inquiry.found, !inquiry.gave_up.get())
    }

    /// Whether no fair run goes on for ever, given that none has a flaw.
    pub fn always_ends(&self) -> bool {
        let endless = Wanted {
            allowed: &|_, _| true,
            witnesses: self.everyone(),
            idling: false,
        };
        self.graph.node_weights().any(Node::is_ending)
            && Finder::new(self, &endless).lasso(|_| true).is_none()
    }

    fn servers(&self) -> Threads {
        self.threads_that(|it| !it.has_critical && !it.has_noncritical)
    }

    /// The servers that may wait for a thread in its noncritical section, whatever else holds.
    fn patient_servers(&self) -> Threads {
        self.servers() & self.threads_that(|it| it.idle.is_none())
    }
}

/// The search for cycles, with what it has found so far.
struct Inquiry<'a> {
    space: &'a Space<'a>,
    found: Vec<Counterexample>,
    /// The answers of `has_hope` in every state, by its two sets of threads.
    hope: RefCell<FxHashMap<(Threads, Threads), Vec<bool>>>,
    /// [`SORTING_EFFORT`] ran out.
    gave_up: Cell<bool>,
}

impl Inquiry<'_> {
    fn lacks(&self, kind: &Flaw) -> bool {
        self.found
            .iter()
            .all(|it| discriminant(&it.flaw) != discriminant(kind))
    }

    fn add(&mut self, flaw: Flaw, lasso: &Lasso, stalls_entry: bool) {
        let found = self.space.counterexample(flaw, lasso.start, &lasso.cycle);
        self.found.push(Counterexample {
            stalls_entry,
            ..found
        });
    }

    /// Looks for fair cycles in which none of `stalled` gets on, and one of the `witnesses` tries.
    fn standstill(&mut self, stalled: Threads, witnesses: Threads, idling: bool) {
        if witnesses == 0 {
            return;
        }
        let allowed = |_, step: &Step| !step.gets_on || only(step.thread) & stalled == 0;
        let wanted = Wanted {
            allowed: &allowed,
            witnesses,
            idling,
        };
        let finder = Finder::new(self.space, &wanted);
        let entrants = witnesses & self.space.threads_that(|it| it.has_critical);
        let Some(nearest) = finder.lasso(|_| true) else {
            return;
        };
        if self.found.is_empty() {
            let flaw = self.diagnose(nearest.cast(), witnesses);
            self.add(flaw, &nearest, entrants & nearest.cast().steppers != 0);
        }
        for kind in [DEADLOCK, LIVELOCK, KEPT_OUT] {
            let suits = |start: NodeIndex| {
                self.may_go_on()
                    && discriminant(&self.diagnose(finder.cast(start), witnesses))
                        == discriminant(&kind)
            };
            if self.lacks(&kind)
                && let Some(lasso) = finder.lasso(suits)
            {
                let cast = finder.cast(lasso.start);
                self.add(
                    self.diagnose(cast, witnesses),
                    &lasso,
                    entrants & cast.steppers != 0,
                );
            }
        }
    }

    /// Looks for a fair cycle in which threads go round their loops, but only to look for work.
    fn polling(&mut self) {
        let wanted = Wanted {
            allowed: &|_, step| !step.works && !step.visits,
            witnesses: self.space.everyone(),
            idling: false,
        };
        if self.lacks(&DEADLOCK)
            && let Some(lasso) = Finder::new(self.space, &wanted).lasso(|_| true)
        {
            let stuck = self.waiting(lasso.cast(), wanted.witnesses);
            self.add(Flaw::Deadlock(members(stuck)), &lasso, false);
        }
    }

    /// Looks for fair cycles in which one thread never gets on, although others may.
    fn starvation(&mut self) {
        if !self.lacks(&DEADLOCK) && !self.lacks(&LIVELOCK) {
            return;
        }
        if !self.found.is_empty() {
            return self.doom(self.space.everyone());
        }
        let mut starved = Vec::new();
        for victim in 0..self.space.program.threads.len() {
            if let Some(lasso) = self.without(victim, &|_| true, |finder| finder.lasso(|_| true)) {
                starved.push((victim, lasso));
            }
        }
        self.doom(starved.iter().map(|&(victim, _)| only(victim)).sum());
        let shortest = starved.into_iter().min_by_key(|(_, lasso)| lasso.length);
        if self.found.is_empty()
            && let Some((victim, lasso)) = shortest
        {
            self.add(Flaw::Starves(victim), &lasso, false);
        }
    }

    /// Looks for cycles in which no scheduler could help one of the `victims`. That is worse than
    /// starvation.
    fn doom(&mut self, victims: Threads) {
        let diagnose = |cast: Cast| {
            let mut stuck = members(self.waiting(cast, victims));
            stuck.retain(|&it| !self.has_hope(only(it), 0, cast.start));
            stuck_for_good(cast, stuck.into_iter().map(only).sum())
        };
        let mut doomed: Vec<(Flaw, Lasso)> = Vec::new();
        for victim in members(victims) {
            let hope = self.hope_everywhere(only(victim), 0);
            // Once a deadlock is known, only a victim that still writes can add anything.
            let mut writes = self
                .space
                .sources(|step| step.writes && usize::from(step.thread) == victim)
                .into_iter();
            if !hope.contains(&false)
                || !self.lacks(&DEADLOCK) && writes.all(|node| hope[node.index()])
            {
                continue;
            }
            self.without(victim, &|node| !hope[node.index()], |finder| {
                if self.found.is_empty()
                    && let Some(lasso) = finder.lasso(|_| true)
                {
                    doomed.push((diagnose(lasso.cast()), lasso));
                }
                for kind in [DEADLOCK, LIVELOCK] {
                    let suits =
                        |start| discriminant(&diagnose(finder.cast(start))) == discriminant(&kind);
                    if self.lacks(&kind)
                        && let Some(lasso) = finder.lasso(suits)
                    {
                        doomed.push((diagnose(finder.cast(lasso.start)), lasso));
                    }
                }
            });
        }
        doomed.sort_by_key(|(_, lasso)| lasso.length);
        for (flaw, lasso) in doomed {
            if self.lacks(&flaw) {
                self.add(flaw, &lasso, false);
            }
        }
    }

    /// Lets `look` search the cycles `within` some states in which a `victim` tries and never gets
    /// on.
    fn without<R>(
        &self,
        victim: usize,
        within: &dyn Fn(NodeIndex) -> bool,
        look: impl FnOnce(&Finder) -> R,
    ) -> R {
        let allowed = |from: NodeIndex, step: &Step| {
            let node = &self.space.graph[from];
            node.alive & !node.noncritical & only(victim) != 0
                && !(step.gets_on && usize::from(step.thread) == victim)
                && within(from)
        };
        let wanted = Wanted {
            allowed: &allowed,
            witnesses: only(victim),
            idling: self.space.patient_servers() & only(victim) == 0,
        };
        look(&Finder::new(self.space, &wanted))
    }

    /// Those of the `witnesses` that are held up in a cycle, and have not declared that they may be.
    fn waiting(&self, cast: Cast, witnesses: Threads) -> Threads {
        let all = witnesses & cast.steppers;
        match all & !self.space.graph[cast.start].may_idle {
            0 => all,
            unexcused => unexcused,
        }
    }

    /// Says why the `witnesses` do not get on in a cycle.
    fn diagnose(&self, cast: Cast, witnesses: Threads) -> Flaw {
        let waiting = self.waiting(cast, witnesses);
        let resting = self.space.graph[cast.start].noncritical & !cast.steppers;
        let has_hope = |frozen: Threads| self.has_hope(waiting, frozen, cast.start);
        if has_hope(resting) {
            Flaw::Livelock(members(waiting))
        } else if resting != 0 && (waiting.count_ones() == 1 || has_hope(0)) {
            Flaw::KeptOut {
                waiting: members(waiting),
                by: members(resting),
            }
        } else {
            stuck_for_good(cast, waiting)
        }
    }

    /// Whether one of `threads` could yet get on or end from a state, while `frozen` stand still.
    fn has_hope(&self, threads: Threads, frozen: Threads, from: NodeIndex) -> bool {
        let mut known = self.hope.borrow_mut();
        let hope = known.entry((threads, frozen));
        hope.or_insert_with(|| self.hope_everywhere(threads, frozen))[from.index()]
    }

    fn hope_everywhere(&self, threads: Threads, frozen: Threads) -> Vec<bool> {
        let mut goals = self.space.after_end_of(threads);
        goals.extend(
            self.space
                .sources(|step| step.gets_on && only(step.thread) & threads != 0),
        );
        self.space.can_reach(goals, frozen)
    }

    /// Whether there is effort left for another diagnosis.
    fn may_go_on(&self) -> bool {
        let effort = self.hope.borrow().len() * self.space.graph.edge_count();
        self.gave_up.set(effort > SORTING_EFFORT);
        !self.gave_up.get()
    }
}

fn stuck_for_good(cast: Cast, stuck: Threads) -> Flaw {
    match stuck & cast.writers {
        0 => Flaw::Deadlock(members(stuck)),
        _ => Flaw::Livelock(members(stuck)),
    }
}
