//! Puts what the search found into words and tables.

use std::collections::BTreeSet;

use support::Table;

use crate::protocol::machine::{State, Step};
use crate::protocol::program::{Program, Role, Variable};
use crate::protocol::properties::{self, Finding};
use crate::protocol::search::{Flaw, Verdict};

/// More ways to end than this are not listed one by one.
const MOST_ENDINGS: usize = 16;
/// Nor are more final values of one variable than this.
const MOST_VALUES: usize = 200;

pub fn listing(text: &str) -> String {
    let lines = (1..).zip(text.lines());
    let numbered = lines.map(|(number, line): (u32, &str)| format!("{number:>4}  {line}"));
    let lines: Vec<String> = numbered.map(|line| line.trim_end().to_owned()).collect();
    lines.join("\n")
}

pub fn verdict(program: &Program, verdict: &Verdict) -> String {
    let mut parts = Vec::new();
    if let Some(found) = &verdict.counterexample
        && !(found.path.is_empty() && found.cycle.is_empty())
    {
        parts.push(trace(program, &found.path, &found.cycle).to_string());
    }
    parts.push(conclusion(program, verdict) + &idleness(program, verdict));

    let mut table = Table::new(["property", "result"]);
    for (property, finding) in properties::findings(program, verdict) {
        let result = match finding {
            Finding::Holds if property == properties::EXCLUSION && program.admits_several() => {
                format!("holds, with at most {} inside", verdict.most_inside)
            }
            Finding::Holds => "holds".to_owned(),
            Finding::Broken => "BROKEN".to_owned(),
            Finding::NotChecked(why) => format!("not checked: {why}"),
        };
        table.row(&[&property, &result]);
    }
    parts.push(table.to_string());
    parts.extend(endings(program, &verdict.endings));
    parts.join("\n\n")
}

fn conclusion(program: &Program, verdict: &Verdict) -> String {
    let threads = support::count(program.threads.len() as u64, "thread");
    let states = support::count(verdict.states as u64, "reachable state");
    if let Some(found) = &verdict.counterexample {
        let property = found.flaw.property(program);
        let explanation = explanation(program, &found.flaw);
        return format!("BROKEN: {property}, with {threads}.\n{explanation}");
    }
    if !program.restless().is_empty() {
        format!(
            "PARTLY CHECKED: no flaw with {threads}, in {states}.\n\
             A thread without `noncritical` always wants to enter, so this does not show whether\n\
             the others can get in while it stays away."
        )
    } else if verdict.most_inside > 0 || !verdict.asserted.is_empty() {
        let misses = verdict.asserted.len() < program.claims.len()
            || program.has_critical() && verdict.most_inside == 0;
        let missed = if misses {
            "\nNo run reaches some of them: see below."
        } else {
            ""
        };
        format!("SOUND: with {threads}, no property is broken in {states}.{missed}")
    } else if verdict.always_ends {
        let idle = if verdict.idle.is_empty() {
            ""
        } else {
            " or falls idle"
        };
        format!("ENDS: every run of {threads} ends{idle}, in {states}. Nothing is asserted.")
    } else {
        format!(
            "SOUND: with {threads}, only in that nobody is held up for ever, in {states}.\n\
             No run meets a `critical` or an `assert`, so exclusion and results were not checked."
        )
    }
}

fn idleness(program: &Program, verdict: &Verdict) -> String {
    if verdict.idle.is_empty() || verdict.counterexample.is_some() {
        return String::new();
    }
    let names = verdict.idle.iter().map(|&it| &program.threads[it].name);
    format!(
        "\nIdle at the end: {}. To wait for work once the others have ended is not deadlock.",
        support::listed(names)
    )
}

fn explanation(program: &Program, flaw: &Flaw) -> String {
    let names = |threads: &[usize]| {
        support::listed(threads.iter().map(|&thread| &program.threads[thread].name))
    };
    match flaw {
        Flaw::Crowded(inside) => format!("The critical section holds {} at once.", names(inside)),
        Flaw::Assertion(_) => "The last step finds the assertion false.".to_owned(),
        Flaw::KeptOut { waiting, by } => format!(
            "Nothing makes {} leave `noncritical`, and meanwhile {} cannot get on.",
            names(by),
            names(waiting)
        ),
        Flaw::Deadlock(stuck) => format!("Nobody can ever end the wait of {}.", names(stuck)),
        Flaw::Livelock(busy) if program.has_critical() => {
            format!(
                "The steps of {} repeat for ever, and never reach the critical section.",
                names(busy)
            )
        }
        Flaw::Livelock(busy) => format!(
            "The steps of {} repeat for ever. If that is intended, write `loop`.",
            names(busy)
        ),
        Flaw::Starves(victim) => {
            format!(
                "Others get on again and again, and {} never does.",
                names(&[*victim])
            )
        }
    }
}

/// Runs the steps again, this time in words.
pub fn trace(program: &Program, path: &[Step], cycle: &[Step]) -> Table {
    const SEARCHED: &str = "the search took these steps";
    let names = program.threads.iter().map(|thread| thread.name.as_str());
    let mut table = Table::new(["step", "line"].into_iter().chain(names));
    let mut state = program.first_state().expect(SEARCHED);
    for (index, step) in path.iter().chain(cycle).enumerate() {
        if index == path.len() {
            table.push(["", "", "... and then, for ever:"]);
        }
        let thread: usize = step.thread.into();
        let made = program
            .step(&state, thread, step.choice, true)
            .expect(SEARCHED);
        let details = made
            .details
            .into_iter()
            .map(|(line, it)| (String::new(), line, format!("  {it}")));
        let first = ((index + 1).to_string(), made.line, made.action);
        for (number, line, action) in std::iter::once(first).chain(details) {
            let mut row = vec![number, line.to_string()];
            row.resize(2 + thread, String::new());
            row.push(action);
            table.push(row);
        }
        state = made.after;
    }
    table
}

/// The values that each shared variable can end with, and which of them go together.
fn endings(program: &Program, states: &[State]) -> Vec<String> {
    let shared = program
        .variables
        .iter()
        .filter(|variable| variable.shared && has_value(variable));
    let spell = |variable: &Variable, values: &[i32]| {
        let values: Vec<String> = values.iter().map(|&value| variable.spell(value)).collect();
        match variable.length {
            Some(_) => format!("[{}]", values.join(", ")),
            None => values.concat(),
        }
    };
    if states.is_empty() || shared.clone().next().is_none() {
        return Vec::new();
    }
    let mut each = Table::new(["variable", "can end as"]);
    let mut varying = Vec::new();
    for variable in shared {
        let values: BTreeSet<&[i32]> = states.iter().map(|it| &it[variable.cells()]).collect();
        let listed = values.iter().take(MOST_VALUES);
        let mut spelt: Vec<String> = listed.map(|it| spell(variable, it)).collect();
        if values.len() > MOST_VALUES {
            spelt.push(format!("{} more", values.len() - MOST_VALUES));
        }
        each.row(&[&variable.name, &spelt.join(" or ")]);
        varying.extend((values.len() > 1).then_some(&**variable));
    }
    let ways: BTreeSet<Vec<&[i32]>> = states
        .iter()
        .map(|state| varying.iter().map(|it| &state[it.cells()]).collect())
        .collect();
    if varying.len() < 2 || ways.len() > MOST_ENDINGS {
        return vec![each.to_string()];
    }
    let mut together = Table::new(varying.iter().map(|variable| &variable.name));
    for way in ways {
        together.push(
            varying
                .iter()
                .zip(way)
                .map(|(it, values)| spell(it, values)),
        );
    }
    vec![
        each.to_string(),
        format!("They end together as:\n\n{together}"),
    ]
}

fn has_value(variable: &Variable) -> bool {
    !variable.name.is_empty() && !matches!(variable.role, Role::Condition | Role::Lock)
}

/// How to make a search smaller, given the `last` state that it found.
pub fn advice(program: &Program, last: &[i32]) -> String {
    /// A cell that has moved this far from its first value is probably counting.
    const FAR: u32 = 8;
    let cells = program
        .variables
        .iter()
        .filter(|it| has_value(it))
        .flat_map(|variable| {
            let moved = |cell: usize| last[cell].abs_diff(program.memory[cell]);
            variable
                .cells()
                .map(move |cell| (moved(cell), variable, cell))
        });
    match cells.max_by_key(|&(moved, ..)| moved) {
        Some((FAR.., variable, cell)) => format!(
            "It got as far as {}: if that grows for ever, bound it with `for` or `%`",
            variable.show(cell, last[cell])
        ),
        _ => "Try fewer threads, rounds or elements".to_owned(),
    }
}
