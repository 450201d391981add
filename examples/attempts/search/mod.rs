//! Tries every interleaving of a protocol, shortest first.
//!
//! Safety is broken by a path to a bad state (`space`). Liveness is broken by a path to a cycle
//! (`liveness`) that could go round for ever under a fair scheduler (`lasso`).

mod lasso;
mod liveness;
mod space;

use crate::machine::{State, Step};
use crate::program::{Error, Program};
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
    /// The states in which every thread has ended. None are given if safety is broken.
    pub endings: Vec<State>,
    /// The most threads that were seen in the critical section together.
    pub most_inside: usize,
}

/// Why there is no verdict.
pub enum Halt {
    /// After these steps, the next one cannot be carried out.
    Fault(Vec<Step>, Error),
    /// The limit on states was passed, with this one.
    TooManyStates(State),
}

/// Looks for a breach of safety, then for a way that nobody gets on, then for starvation.
pub fn search(program: &Program, max_states: usize) -> Result<Verdict, Halt> {
    let mut space: Space = Space::new(program);
    let (counterexample, endings) = match space.explore(max_states)? {
        Some(breach) => (Some(breach), Vec::new()),
        None => {
            let found = space.standstill().or_else(|| space.polling());
            (found.or_else(|| space.starvation()), space.endings())
        }
    };
    let inside = space.graph.node_weights().map(|node| node.critical);
    Ok(Verdict {
        states: space.graph.node_count(),
        counterexample,
        endings,
        most_inside: inside.map(u32::count_ones).max().unwrap_or(0) as usize,
    })
}
