//! Who runs each workload: this crate's primitives, named `proberen::…`, and their peers.

mod adapters;
pub mod barriers;
pub mod buffers;
pub mod condvars;
pub mod futures;
pub mod locks;
#[cfg(target_os = "linux")]
mod posix;
pub mod queues;
pub mod rwlocks;
pub mod semaphores;
pub mod turns;

use super::entrant::Entrant;
use super::race::Contender;

/// Every mutex and every readers-writers lock.
pub fn entrants() -> Vec<Entrant> {
    [locks::entrants(), rwlocks::entrants()].concat()
}

/// Those of `contenders` that are not this crate's.
pub fn peers(contenders: &[Contender]) -> Vec<Contender> {
    contenders
        .iter()
        .copied()
        .filter(|contender| !contender.is_ours())
        .collect()
}

/// Those of `contenders` whose names start with one of `prefixes`. Each prefix must find some.
pub fn named(contenders: &[Contender], prefixes: &[&str]) -> Vec<Contender> {
    let mut found = Vec::new();
    for prefix in prefixes {
        let before = found.len();
        found.extend(
            contenders
                .iter()
                .filter(|contender| contender.name.starts_with(prefix)),
        );
        assert!(found.len() > before, "no contender is named {prefix}");
    }
    found
}

/// Those of `contenders` whose names start with `ours`, and all the peers.
pub fn with_peers(contenders: &[Contender], ours: &str) -> Vec<Contender> {
    [named(contenders, &[ours]), peers(contenders)].concat()
}
