//! Tells a server that has run out of work from one that is stuck.
//!
//! A state is *at rest* if some thread has ended, no step can ever do work again, and each thread
//! that is left is at the first wait of its endless loop, or goes round that loop looking for work.

use rustc_hash::FxHashMap;

use super::space::{Space, Threads, members, only};
use crate::protocol::program::Thread;

impl Space<'_> {
    /// Marks the states that are at rest, and returns the threads that are idle in any of them.
    pub fn mark_idle(&mut self) -> Vec<usize> {
        let threads = &self.program.threads;
        let all = 0..threads.len();
        let servers: Threads = all
            .filter(|&it| threads[it].service.is_some())
            .map(only)
            .sum();
        let everyone = self.everyone();
        let are_left = |alive: Threads| alive != 0 && alive != everyone && alive & !servers == 0;
        if !self.graph.node_weights().any(|node| are_left(node.alive)) {
            return Vec::new();
        }
        let busy = self.can_reach(self.sources(|step| step.works), 0);
        let mut content: Vec<Threads> = self
            .graph
            .node_weights()
            .map(|it| it.wanting_work)
            .collect();
        for server in members(servers) {
            let rounds = self.sources(|step| step.gets_on && usize::from(step.thread) == server);
            for (content, goes_round) in content.iter_mut().zip(self.can_reach(rounds, 0)) {
                *content |= Threads::from(goes_round) << server;
            }
        }
        let mut fed = FxHashMap::default();
        let mut idle = 0;
        for (index, node) in self.graph.node_weights_mut().enumerate() {
            node.at_rest = are_left(node.alive)
                && !busy[index]
                && node.alive & !content[index] == 0
                && *fed
                    .entry(node.alive)
                    .or_insert_with(|| are_fed(threads, node.alive));
            if node.at_rest {
                idle |= node.alive;
            }
        }
        members(idle)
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
