//! Prints a protocol and what the search found in it.

use crate::search::{Counterexample, Flaw, Verdict};
use crate::support::{self, Table};

impl Flaw {
    /// The name of the property that is broken.
    pub fn property(&self) -> &str {
        match self {
            Self::BothInside => "mutual exclusion",
            Self::Assertion(property) => property,
            Self::KeptOutBy(_) => "progress",
            Self::Deadlock => "freedom from deadlock",
            Self::Livelock => "freedom from livelock",
            Self::Starves(_) => "freedom from starvation",
        }
    }

    fn explanation(&self) -> String {
        match self {
            Self::BothInside => "Both threads are in the critical section.".into(),
            Self::Assertion(_) => "The last step finds the assertion false.".into(),
            Self::KeptOutBy(idle) => {
                format!("Thread {idle} need never ask to enter, and until it does the other waits.")
            }
            Self::Deadlock => {
                "The waiting never ends, because nobody is left who could end it.".into()
            }
            Self::Livelock => "The threads keep busy, and neither gets in.".into(),
            Self::Starves(victim) => {
                format!("Thread {victim} waits for ever while the other goes in again and again.")
            }
        }
    }
}

pub fn print(name: &str, text: &str, verdict: &Verdict) {
    support::heading(name);
    for (number, line) in (1..).zip(text.lines()) {
        say!("{}", format!("{number:>4}  {line}").trim_end());
    }
    let Some(found) = &verdict.counterexample else {
        let states = verdict.states;
        return say!("\nSOUND: no property is broken in any of the {states} reachable states.");
    };
    say!("\n{}\n", trace(found));
    let flaw = &found.flaw;
    say!("BROKEN: {}.\n{}", flaw.property(), flaw.explanation());
}

fn trace(found: &Counterexample) -> Table {
    let mut table = Table::new(["step", "line", "thread 0", "thread 1"]);
    for (index, step) in found.path.iter().chain(&found.cycle).enumerate() {
        if index == found.path.len() {
            table.push(["", "", "... and then, for ever:"]);
        }
        let mut actions = ["", ""];
        actions[step.thread] = &step.action;
        table.row(&[&(index + 1), &step.line, &actions[0], &actions[1]]);
    }
    table
}
