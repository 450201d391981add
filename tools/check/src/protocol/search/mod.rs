//! Tries every interleaving of a protocol, shortest first.
//!
//! Safety is broken by a path to a bad state (`space`). Liveness is broken by a path to a cycle
//! (`liveness`) that could go round for ever under a fair scheduler (`lasso`).

mod idle;
mod lasso;
mod liveness;
mod space;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;

use crate::protocol::limits::Budget;
use crate::protocol::machine::{State, Step};
use crate::protocol::program::{Error, Program};
use space::Space;

/// How a protocol goes wrong. The numbers are those of threads, except in `Assertion`.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    Crowded(Vec<usize>),
    Assertion(usize),
    /// Some threads wait because others stay in their noncritical sections.
    KeptOut {
        waiting: Vec<usize>,
        by: Vec<usize>,
    },
    Deadlock(Vec<usize>),
    Livelock(Vec<usize>),
    Starves(usize),
}

/// An interleaving with a flaw: `path` once from the first state, then `cycle` for ever.
pub struct Counterexample {
    pub flaw: Flaw,
    pub path: Vec<Step>,
    pub cycle: Vec<Step>,
}

pub struct Verdict {
    pub states: usize,
    pub counterexample: Option<Counterexample>,
    /// The states in which every thread has ended or is idle. None are given if safety is broken.
    pub endings: Vec<State>,
    /// The servers that are idle in some of the `endings`.
    pub idle: Vec<usize>,
    /// There is no flaw, and every fair run comes to one of the `endings`.
    pub always_ends: bool,
    /// The claims that some step looked at.
    pub asserted: BTreeSet<usize>,
    /// The most threads that were seen in the critical section together.
    pub most_inside: usize,
}

/// Why there is no verdict.
pub enum Halt {
    /// After these steps, the next one cannot be carried out.
    Fault(Vec<Step>, Error),
    /// The limit on states was passed, with this one.
    TooManyStates(State),
    /// The search needs more memory than its budget or than the system has.
    TooMuchMemory {
        last: State,
        states: usize,
        megabytes: usize,
    },
}

/// Looks for a breach of safety, then for a way that nobody gets on, then for starvation.
///
/// It keeps the number of states that it has found in `seen`, for another thread to show.
pub fn search(program: &Program, budget: Budget, seen: &AtomicUsize) -> Result<Verdict, Halt> {
    let mut space = Space::new(program);
    let breach = space.explore(budget, seen)?;
    let is_safe = breach.is_none();
    let idle = if is_safe {
        space.mark_idle()
    } else {
        Vec::new()
    };
    let counterexample = breach
        .or_else(|| space.standstill())
        .or_else(|| space.polling())
        .or_else(|| space.starvation());
    let inside = space.graph.node_weights().map(|node| node.critical);
    Ok(Verdict {
        states: space.graph.node_count(),
        most_inside: inside.map(u32::count_ones).max().unwrap_or(0) as usize,
        always_ends: counterexample.is_none() && space.always_ends(),
        counterexample,
        idle,
        asserted: std::mem::take(&mut space.asserted),
        endings: if is_safe { space.endings() } else { Vec::new() },
    })
}
