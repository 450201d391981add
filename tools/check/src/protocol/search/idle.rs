//! Tells a thread that has run out of work from one that is stuck.
//!
//! A state is *at rest* if no step can ever do work again, and each thread that is left may be idle.
//! A thread says when that is with `idle`. Of a server that does not, it is *presumed* if another
//! thread has ended and the server is at the first wait of its endless loop, or goes round that loop
//! looking for work. A verdict that needs this presumption says so.

use rustc_hash::FxHashMap;

use super::space::{Space, Threads, members, only};
use crate::protocol::program::{Op, Thread};

/// The threads that are left waiting at the end of some run.
#[derive(Default)]
pub struct Idleness {
    /// Those that declare `idle`.
    pub declared: Vec<usize>,
    /// Those that do not, and are presumed to have no work left.
    pub presumed: Vec<usize>,
    /// The servers that get past their first wait in no run, and so are never presumed idle.
    pub never_served: Vec<usize>,
}

impl Space<'_> {
    /// Marks the states that are at rest. If it is `strict`, nothing is presumed.
    pub fn mark_idle(&mut self, strict: bool) -> Idleness {
        let threads = &self.program.threads;
        let declared = self.threads_that(|it| it.idle.is_some());
        let servers = self.threads_that(|it| it.service.is_some()) & !declared;
        let presumable = if strict { 0 } else { servers };
        let never_served = servers & !self.served_processes();
        let mut idleness = Idleness {
            never_served: members(never_served),
            ..Idleness::default()
        };
        let started = self.threads_that(|it| !it.code.iter().any(|it| matches!(it.op, Op::Join)));
        let could_rest = |alive: Threads| {
            alive != 0 && alive & !(declared | presumable) == 0 && alive & !declared != started
        };
        if !self.graph.node_weights().any(|node| could_rest(node.alive)) {
            return idleness;
        }
        let busy = self.can_reach(self.sources(|step| step.works), 0);
        let content = self.content(declared, presumable, never_served);
        let mut fed = FxHashMap::default();
        let mut idle = 0;
        for (index, node) in self.graph.node_weights_mut().enumerate() {
            let presumed = node.alive & !declared;
            node.at_rest = could_rest(node.alive)
                && !busy[index]
                && node.alive & !content[index] == 0
                && *fed
                    .entry(presumed)
                    .or_insert_with(|| are_fed(threads, presumed));
            if node.at_rest {
                idle |= node.alive;
            }
        }
        idleness.declared = members(idle & declared);
        idleness.presumed = members(idle & !declared);
        idleness
    }

    /// The threads of each process of which some thread gets past a wait. Where there are more
    /// servers than jobs, one of them may rightly get none.
    fn served_processes(&self) -> Threads {
        let (threads, served) = (&self.program.threads, members(self.served));
        self.threads_that(|thread| {
            served
                .iter()
                .any(|&it| threads[it].process == thread.process)
        })
    }

    /// For each state, the threads that may be left there if no more work is done.
    fn content(
        &self,
        declared: Threads,
        presumable: Threads,
        never_served: Threads,
    ) -> Vec<Threads> {
        let nodes = self.graph.node_weights();
        let mut content: Vec<Threads> = nodes
            .map(|it| it.may_idle | it.wanting_work & presumable & !never_served)
            .collect();
        for server in members(presumable) {
            let rounds = self.sources(|step| step.gets_on && usize::from(step.thread) == server);
            for (content, goes_round) in content.iter_mut().zip(self.can_reach(rounds, 0)) {
                *content |= Threads::from(goes_round) << server;
            }
        }
        // A thread that is on its way to its end is not waiting.
        for thread in members(declared) {
            let ends = self.can_reach(self.after_end_of(only(thread)), 0);
            for (content, ends) in content.iter_mut().zip(ends) {
                *content &= !(Threads::from(ends) << thread);
            }
        }
        content
    }
}

/// Whether the work of these servers came from the other threads, directly or down a pipeline.
/// Servers that can get it only from each other are in deadlock, whoever else has ended.
fn are_fed(threads: &[Thread], mut servers: Threads) -> bool {
    let suppliers = |server: usize| -> Threads {
        let takes = threads[server].service.iter().flat_map(|it| &it.takes);
        let supplies = |&it: &usize| takes.clone().any(|cell| threads[it].gives.contains(cell));
        let others = (0..threads.len()).filter(|&it| it != server);
        others.filter(supplies).map(only).sum()
    };
    while let Some(fed) = members(servers).into_iter().find(|&server| {
        let suppliers = suppliers(server);
        suppliers == 0 || suppliers & !servers != 0
    }) {
        servers &= !only(fed);
    }
    servers == 0
}
