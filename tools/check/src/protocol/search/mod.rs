//! Tries every interleaving of a protocol, shortest first.
//!
//! Safety is broken by a path to a bad state (`space`). Liveness is broken by a path to a cycle
//! (`liveness`) that could go round for ever under a fair scheduler (`lasso`).

mod explore;
mod idle;
mod lasso;
mod liveness;
mod outputs;
mod space;

use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;

use crate::protocol::limits::Budget;
use crate::protocol::machine::{State, Step};
use crate::protocol::program::{Error, Program};
use explore::Timer;
pub use idle::Idleness;
pub use outputs::Outputs;
use space::Space;

/// How a protocol goes wrong. The numbers are those of threads, or of a claim.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    Crowded(Vec<usize>),
    Assertion(usize),
    /// An `invariant` or a `finally` is false, with these values.
    Untrue(usize, Vec<String>),
    /// Some threads wait because others stay in their noncritical sections.
    KeptOut {
        waiting: Vec<usize>,
        by: Vec<usize>,
    },
    Deadlock(Vec<usize>),
    Livelock(Vec<usize>),
    Starves(usize),
}

impl Flaw {
    /// The number of the claim that is false.
    pub fn claim(&self) -> Option<usize> {
        match self {
            Self::Assertion(claim) | Self::Untrue(claim, _) => Some(*claim),
            _ => None,
        }
    }
}

/// An interleaving with a flaw: `path` once from the first state, then `cycle` for ever.
pub struct Counterexample {
    pub flaw: Flaw,
    pub path: Vec<Step>,
    pub cycle: Vec<Step>,
    /// In the cycle some thread wants the critical section, and none gets it.
    pub stalls_entry: bool,
}

#[derive(Default)]
pub struct Verdict {
    pub states: usize,
    /// One for each property that is broken. Breaches of safety come first, the nearest first.
    pub counterexamples: Vec<Counterexample>,
    /// Why the search stopped early, after it had found a flaw. Then only flaws are known.
    pub cut_short: Option<Halt>,
    /// Threads are held up in so many ways that not all were told apart.
    pub has_unsorted_cycles: bool,
    /// The states in which every thread has ended or is idle.
    pub endings: Vec<State>,
    pub idleness: Idleness,
    /// There is no flaw, and every fair run comes to one of the `endings`.
    pub always_ends: bool,
    /// Nothing if the program never prints.
    pub outputs: Option<Outputs>,
    /// The claims that were looked at.
    pub asserted: BTreeSet<usize>,
    /// The most threads that were seen in the critical section together.
    pub most_inside: usize,
    /// Some run would have needed a longer store buffer.
    pub overflows: bool,
}

/// Why a search stops before it has seen every state.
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
    /// The time ran out after this many states.
    TooSlow(usize),
}

/// Looks for breaches of safety, then for ways that nobody gets on, then for starvation.
///
/// If it is `strict`, only a thread that declares `idle` may be left waiting. It keeps the number
/// of states that it has found in `seen`, for another thread to show.
pub fn search(
    program: &Program,
    budget: Budget,
    strict: bool,
    seen: &AtomicUsize,
) -> Result<Verdict, Halt> {
    let mut space = Space::new(program);
    let mut verdict = Verdict::default();
    let mut timer = Timer::start(budget);
    let mut outcome = space.explore(&mut timer, seen);
    if outcome.is_ok() {
        verdict.idleness = space.mark_idle(strict);
        outcome = space.check_finals(&mut timer);
    }
    verdict.counterexamples = std::mem::take(&mut space.breaches);
    verdict.states = space.graph.node_count();
    verdict.asserted = std::mem::take(&mut space.asserted);
    verdict.overflows = space.overflows;
    let inside = space.graph.node_weights().map(|node| node.critical);
    verdict.most_inside = inside.map(u32::count_ones).max().unwrap_or(0) as usize;
    match outcome {
        Err(halt) if verdict.counterexamples.is_empty() => return Err(halt),
        Err(halt) => verdict.cut_short = Some(halt),
        Ok(()) => {
            let (cycles, is_complete) = space.hold_ups();
            verdict.counterexamples.extend(cycles);
            verdict.has_unsorted_cycles = !is_complete;
            verdict.always_ends = verdict.counterexamples.is_empty() && space.always_ends();
            verdict.outputs = space.outputs();
            verdict.endings = space.endings();
        }
    }
    Ok(verdict)
}
