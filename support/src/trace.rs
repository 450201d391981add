//! Who did what, in the order in which it was noted.

use std::fmt::{self, Display};
use std::iter;
use std::sync::Mutex;

use crate::{Table, clock, progress};

/// A log that threads share. It is drawn with one column for each actor and time running down.
///
/// Steps are numbered, or carry their tick if the threads run by the [`clock`].
///
/// Noting takes a lock, which orders the threads: keep it out of code that is meant to race.
#[derive(Default)]
pub struct Trace {
    actors: Vec<String>,
    steps: Mutex<Vec<Step>>,
}

struct Step {
    tick: Option<u64>,
    actor: String,
    action: String,
}

impl Trace {
    /// A trace whose columns are in order of first appearance.
    pub fn new() -> Self {
        Self::default()
    }

    /// A trace whose first columns are these.
    pub fn of(actors: impl IntoIterator<Item = impl Display>) -> Self {
        Self {
            actors: actors.into_iter().map(|actor| actor.to_string()).collect(),
            ..Self::default()
        }
    }

    /// Notes one step.
    pub fn note(&self, actor: impl Display, action: impl Display) {
        let step = Step {
            tick: clock::tick(),
            actor: actor.to_string(),
            action: action.to_string(),
        };
        self.steps.lock().unwrap().push(step);
        progress();
    }

    /// The steps so far, as (actor, action).
    pub fn steps(&self) -> Vec<(String, String)> {
        let steps = self.steps.lock().unwrap();
        let pair = |step: &Step| (step.actor.clone(), step.action.clone());
        steps.iter().map(pair).collect()
    }

    /// Draws the first `limit` steps, and says how many more there are.
    pub fn head(&self, limit: usize) -> String {
        let steps = self.steps.lock().unwrap();
        let mut actors = self.actors.clone();
        for Step { actor, .. } in steps.iter().take(limit) {
            if !actors.contains(actor) {
                actors.push(actor.clone());
            }
        }
        let clocked = steps.iter().any(|step| step.tick.is_some());
        let time = if clocked { "tick" } else { "step" };
        let mut table = Table::new(iter::once(time).chain(actors.iter().map(String::as_str)));
        for (
            number,
            Step {
                tick,
                actor,
                action,
            },
        ) in (1..).zip(steps.iter().take(limit))
        {
            let time = tick.or((!clocked).then_some(number));
            let mut row = vec![time.map_or(String::new(), |time| time.to_string())];
            row.extend(
                actors
                    .iter()
                    .take_while(|&other| other != actor)
                    .map(|_| String::new()),
            );
            row.push(action.clone());
            table.push(row);
        }
        match steps.len().saturating_sub(limit) {
            0 => table.to_string(),
            more => format!("{table}\n ...  and {more} more"),
        }
    }
}

impl Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.head(usize::MAX))
    }
}
