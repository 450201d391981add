//! Finds every state breadth first, and with them the breaches of safety.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use petgraph::graph::{EdgeIndex, NodeIndex};

use super::space::{Node, Space, only};
use super::{Flaw, Halt};
use crate::protocol::limits::{self, Budget};
use crate::protocol::machine::{State, Step};
use crate::protocol::program::{Claim, Expr, Op};

// Bytes, with what the search for cycles will add. The numbers of a state come on top.
const STATE_BYTES: usize = 200;
const STEP_BYTES: usize = 52;
const MEGABYTE: usize = 1_000_000;

/// The effort between two looks at the clock.
const CLOCK_EFFORT: usize = 100_000;

/// Once there is a verdict, the other properties get only a fraction of the limit on states, so that
/// the user does not wait long for it.
const AFTER_BREACH: usize = 4;
/// They get a smaller one if some number seems to grow for ever.
const AFTER_BREACH_IF_COUNTING: usize = 200;

/// Says when the time of a search has run out.
pub struct Timer {
    budget: Budget,
    started: Instant,
    /// The effort at which to look at the clock again.
    next_look: usize,
}

impl Timer {
    pub fn start(budget: Budget) -> Self {
        Self {
            budget,
            started: Instant::now(),
            next_look: 0,
        }
    }

    fn is_up(&mut self, effort: usize, expanded: usize) -> bool {
        if effort < self.next_look {
            return false;
        }
        self.next_look = effort + CLOCK_EFFORT;
        let is_slow = effort / (expanded + 1) > limits::SLOW_STATE;
        (is_slow || !self.budget.times_only_slow_states)
            && self.started.elapsed() >= self.budget.time
    }
}

impl Space<'_> {
    /// Builds the graph. It goes breadth first, so the first breach of a property is a nearest one.
    pub fn explore(&mut self, timer: &mut Timer, seen: &AtomicUsize) -> Result<(), Halt> {
        let budget = timer.budget;
        let first = self.program.first_state();
        self.add(first.map_err(|error| Halt::Fault(Vec::new(), error))?, None)?;
        let (mut next, mut megabytes) = (0, 0);
        while next < self.states.len() {
            let last = &self.states[self.states.len() - 1];
            if self.states.len() > self.most_states(budget, last) {
                return Err(Halt::TooManyStates(last.clone()));
            }
            let needed = self.bytes() / MEGABYTE;
            if needed > megabytes && (needed > budget.megabytes || !system_has_room(needed)) {
                let (states, last) = (self.states.len(), last.clone());
                return Err(Halt::TooMuchMemory {
                    last,
                    states,
                    megabytes: needed,
                });
            }
            megabytes = needed;
            // Only ever displayed, so it orders nothing.
            seen.store(self.states.len(), Relaxed);
            self.expand(NodeIndex::new(next), timer)?;
            next += 1;
        }
        Ok(())
    }

    /// Looks at each `finally` wherever a run is over.
    pub fn check_finals(&mut self, timer: &mut Timer) -> Result<(), Halt> {
        for claim in &self.program.finals {
            for node in self.graph.node_indices() {
                if self.graph[node].is_ending() {
                    self.check(claim, node)?;
                }
                if timer.is_up(self.effort, self.states.len()) {
                    return Err(Halt::TooSlow(self.states.len()));
                }
            }
        }
        Ok(())
    }

    fn most_states(&self, budget: Budget, last: &[i32]) -> usize {
        let least = budget.states / AFTER_BREACH_IF_COUNTING;
        if self.breaches.is_empty() {
            budget.states
        } else if self.states.len() > least && self.program.counter_in(last).is_some() {
            least
        } else {
            budget.states / AFTER_BREACH
        }
    }

    fn bytes(&self) -> usize {
        let state = STATE_BYTES + size_of_val(&self.program.memory[..]);
        self.states.len() * state + self.graph.edge_count() * STEP_BYTES + self.printed_bytes
    }

    /// Adds every step that can be taken from a state.
    fn expand(&mut self, from: NodeIndex, timer: &mut Timer) -> Result<(), Halt> {
        let Node {
            alive, buffered, ..
        } = self.graph[from];
        for thread in 0..self.program.threads.len() {
            let (mut choice, mut choices) = (0, (alive & only(thread) != 0).into());
            while choice < choices {
                choices = self.take_step(from, thread, choice)?.choices;
                choice += 1;
            }
            if buffered & only(thread) != 0 {
                self.take_step(from, thread, Step::FLUSH)?;
            }
            if timer.is_up(self.effort, from.index()) {
                return Err(Halt::TooSlow(self.states.len()));
            }
        }
        Ok(())
    }

    fn take_step(&mut self, from: NodeIndex, thread: usize, choice: u8) -> Result<Step, Halt> {
        let made = self
            .program
            .step(&self.states[from.index()], thread, choice, false);
        let made = made.map_err(|error| Halt::Fault(self.path_to(from), error))?;
        self.effort += made.effort;
        self.asserted.extend(&made.asserted);
        self.overflows |= made.overflows;
        if made.passes_wait {
            self.served |= only(thread);
        }
        for &claim in &made.failed {
            if !self.is_broken(Some(claim)) {
                let mut breach = self.counterexample(Flaw::Assertion(claim), from, &[]);
                breach.path.push(made.step);
                self.breaches.push(breach);
            }
        }
        if let Some(error) = made.fault {
            return Err(Halt::Fault(self.path_to(from), *error));
        }
        if !made.printed.is_empty() {
            self.printed_bytes += STEP_BYTES + made.printed.len();
            let edge = EdgeIndex::new(self.graph.edge_count());
            self.printed.insert(edge, made.printed);
        }
        self.add(made.after, Some((from, made.step)))?;
        Ok(made.step)
    }

    /// Records a step to `state`, and examines the state if it is new.
    fn add(&mut self, state: State, by: Option<(NodeIndex, Step)>) -> Result<(), Halt> {
        let (index, is_new) = self.states.insert_full(state);
        let to = NodeIndex::new(index);
        if is_new {
            self.graph.add_node(self.node(&self.states[index]));
        }
        if let Some((from, step)) = by {
            let edge = self.graph.add_edge(from, to, step);
            if is_new {
                self.graph[to].depth = self.graph[from].depth + 1;
                self.graph[to].reached_by = Some(edge);
            }
        }
        if is_new { self.examine(to) } else { Ok(()) }
    }

    fn examine(&mut self, node: NodeIndex) -> Result<(), Halt> {
        let program = self.program;
        if self.graph[node].critical.count_ones() > 1
            && !self.is_broken(None)
            && let Some(inside) = program.crowd(&self.states[node.index()])
        {
            self.breaches
                .push(self.counterexample(Flaw::Crowded(inside), node, &[]));
        }
        for claim in &program.invariants {
            self.check(claim, node)?;
        }
        for (number, thread) in program.threads.iter().enumerate() {
            if let Some(condition) = &thread.idle
                && self.holds(condition, node)?
            {
                self.graph[node].may_idle |= only(number);
            }
        }
        Ok(())
    }

    fn check(&mut self, claim: &Claim, node: NodeIndex) -> Result<(), Halt> {
        self.asserted.insert(claim.number);
        if !self.is_broken(Some(claim.number)) && !self.holds(&claim.condition, node)? {
            let values = self
                .program
                .observed(&claim.condition, &self.states[node.index()]);
            self.breaches
                .push(self.counterexample(Flaw::Untrue(claim.number, values), node, &[]));
        }
        Ok(())
    }

    fn holds(&mut self, condition: &Expr, node: NodeIndex) -> Result<bool, Halt> {
        support::progress();
        let outcome = self.program.holds(condition, &self.states[node.index()]);
        let (holds, effort) = outcome.map_err(|error| Halt::Fault(self.path_to(node), error))?;
        self.effort += effort;
        Ok(holds)
    }

    /// Whether a breach of this claim is known, or with no claim, one of mutual exclusion.
    fn is_broken(&self, claim: Option<usize>) -> bool {
        self.breaches.iter().any(|it| it.flaw.claim() == claim)
    }

    fn node(&self, state: &[i32]) -> Node {
        let mut node = Node::default();
        for (number, thread) in self.program.threads.iter().enumerate() {
            if self.program.has_buffered(thread, state) {
                node.buffered |= only(number);
            }
            match thread.next(state).op {
                Op::End => continue,
                // `main` is the last thread, so all the others have been looked at.
                Op::Join if node.alive | node.buffered != 0 => continue,
                Op::Noncritical => node.noncritical |= only(number),
                Op::Critical(_) => node.critical |= only(number),
                _ if thread.waits_for_work(state) => node.wanting_work |= only(number),
                _ => {}
            }
            node.alive |= only(number);
        }
        node
    }
}

/// Whether tables that fill this much could double. An allocation that failed there would abort.
fn system_has_room(megabytes: usize) -> bool {
    let mut probe: Vec<u8> = Vec::new();
    let granted = probe.try_reserve_exact((megabytes + 16) * MEGABYTE).is_ok();
    // Otherwise the optimizer drops the allocation.
    std::hint::black_box(&probe);
    granted
}
