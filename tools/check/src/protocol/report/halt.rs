//! Says why a search gave no verdict, and what to do about it.

use crate::protocol::limits::Budget;
use crate::protocol::program::Program;
use crate::protocol::search::Halt;

pub fn cause(program: &Program, halt: &Halt, budget: Budget) -> String {
    match halt {
        Halt::TooManyStates(last) => format!(
            "no verdict: the search stopped at the limit of {} states. {}, or raise --max-states",
            budget.states,
            advice(program, last)
        ),
        Halt::TooMuchMemory {
            last,
            states,
            megabytes,
        } => {
            let advice = advice(program, last);
            let stopped = format!("no verdict: after {states} states the search stopped");
            match *megabytes > budget.megabytes {
                true => format!(
                    "{stopped} at the limit of {} MB. {advice}, or raise --max-memory",
                    budget.megabytes
                ),
                false => format!(
                    "{stopped} at {megabytes} MB, as the system is short of memory. {advice}"
                ),
            }
        }
        Halt::TooSlow(states) => format!(
            "no verdict: after {states} states the search stopped at the limit of {} s. \
             Try shorter loops between two steps, or raise --max-seconds",
            budget.time.as_secs()
        ),
        Halt::Fault(_, error) => error.to_string(),
    }
}

/// How to make a search smaller, given the `last` state that it found.
fn advice(program: &Program, last: &[i32]) -> String {
    match program.counter_in(last) {
        Some((variable, cell)) => format!(
            "It got as far as {}: if that grows for ever, bound it with `for` or `%`",
            variable.show(cell, last[cell])
        ),
        None => "Try fewer threads, rounds or elements".to_owned(),
    }
}
