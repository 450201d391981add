//! The protocol checker, which runs a page of pseudocode in every possible order.
//!
//! `language` compiles the text to a `program`, `machine` takes one step of it, `search` tries all
//! orders of steps, and `report` prints what it finds.

mod language;
mod limits;
mod machine;
mod meter;
mod program;
mod properties;
mod report;
mod search;
#[cfg(test)]
mod tests;

use std::path::Path;

use support::{Failure, Outcome};

pub use language::GUIDE;
pub use limits::Budget;
pub use properties::{EXCLUSION, NO_DEADLOCK, NO_LIVELOCK, NO_STARVATION, PROGRESS};
use search::Halt;

/// The flags that bound a search.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Limits {
    /// Give up, without a verdict, on a protocol that has more states than this
    #[arg(long, default_value_t = Budget::DEFAULT.states)]
    #[arg(value_parser = support::between(1usize, 100_000_000))]
    max_states: usize,
    /// Give up on a search that needs more megabytes than this [default: 1000 per million states]
    #[arg(long, value_parser = support::between(1usize, 1_000_000))]
    max_memory: Option<usize>,
}

impl Limits {
    /// The budget that the flags ask for.
    pub fn budget(&self) -> Budget {
        let mut budget = Budget::for_states(self.max_states);
        budget.megabytes = self.max_memory.unwrap_or(budget.megabytes);
        budget
    }
}

/// The result of a search, in brief.
pub struct Summary {
    /// How many threads run the protocol.
    pub threads: usize,
    /// How many states the search saw.
    pub states: usize,
    /// The length of the trace that breaks a property, if there is one.
    pub steps: Option<usize>,
    /// The property that this trace breaks.
    pub broken: Option<String>,
}

/// Prints a protocol and what the search finds in it.
pub fn examine(name: &Path, text: &str, budget: Budget) -> Outcome<Summary> {
    let program = language::parse(text).map_err(|it| support::unusable(name, it))?;
    support::heading(name.display());
    say!("{}\n", report::listing(text));
    let cause = match meter::watch(|seen| search::search(&program, budget, seen)) {
        Ok(verdict) => {
            say!("{}", report::verdict(&program, &verdict));
            let found = verdict.counterexample.as_ref();
            return Ok(Summary {
                threads: program.threads.len(),
                states: verdict.states,
                steps: found.map(|found| found.path.len() + found.cycle.len()),
                broken: found.map(|found| found.flaw.property(&program).to_owned()),
            });
        }
        Err(Halt::TooManyStates(last)) => format!(
            "no verdict: the search stopped at the limit of {} states. {}, or raise --max-states",
            budget.states,
            report::advice(&program, &last)
        ),
        Err(Halt::TooMuchMemory {
            last,
            states,
            megabytes,
        }) => {
            let advice = report::advice(&program, &last);
            let stopped = format!("no verdict: after {states} states the search stopped");
            match megabytes > budget.megabytes {
                true => format!(
                    "{stopped} at the limit of {} MB. {advice}, or raise --max-memory",
                    budget.megabytes
                ),
                false => format!(
                    "{stopped} at {megabytes} MB, as the system is short of memory. {advice}"
                ),
            }
        }
        Err(Halt::Fault(path, error)) => {
            if !path.is_empty() {
                let trace = report::trace(&program, &path, &[]);
                say!("{trace}\n\nAfter these steps, the next cannot be carried out.");
            }
            error.to_string()
        }
    };
    Err(support::unusable(name, cause))
}

/// Searches a protocol of the user's own. It is expected to be sound, so a flaw in it is a failure.
pub fn search_file(path: &Path, budget: Budget) -> Outcome {
    let text = support::read_text(path)?;
    let judge = || match examine(path, &text, budget)?.broken {
        Some(property) => Err(Failure::Broken(property)),
        None => Ok(()),
    };
    limits::with_stack(judge)
        .map_err(|it| support::unusable(path, format!("cannot start the search: {it}")))?
}
