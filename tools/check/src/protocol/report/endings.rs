//! How runs can end: with which values, with what output, and with whom left waiting.

use std::collections::BTreeSet;

use support::Table;

use crate::protocol::machine::State;
use crate::protocol::program::{Op, Program, UNKNOWN, Variable};
use crate::protocol::search::{Outputs, Verdict};

/// More ways to end than this are not listed one by one.
const MOST_ENDINGS: usize = 16;
/// Nor are more final values of one variable than this, or more outputs.
const MOST_VALUES: usize = 200;
/// The most variables and elements in a line that is offered for `idle when`.
const MOST_TERMS: usize = 8;

pub fn shared_variables(program: &Program) -> impl Iterator<Item = &Variable> + Clone {
    let all = program.variables.iter().map(|it| &**it);
    all.filter(|variable| variable.shared && variable.has_value())
}

/// The different values that a variable has in some states, in order.
pub fn values_of<'a>(variable: &Variable, states: &'a [State]) -> BTreeSet<&'a [i32]> {
    states.iter().map(|it| &it[variable.cells()]).collect()
}

/// The values that each shared variable can end with, and which of them go together.
pub fn final_values(program: &Program, states: &[State]) -> Vec<String> {
    let shared = shared_variables(program);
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
        let values = values_of(variable, states);
        let listed = values.iter().take(MOST_VALUES);
        let mut spelt: Vec<String> = listed.map(|it| spell(variable, it)).collect();
        if values.len() > MOST_VALUES {
            spelt.push(format!("{} more", values.len() - MOST_VALUES));
        }
        each.row(&[&variable.name, &spelt.join(" or ")]);
        varying.extend((values.len() > 1).then_some(variable));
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

pub fn outputs(outputs: &Outputs) -> String {
    let (title, texts) = match outputs {
        Outputs::All(texts) => (support::count(texts.len() as u64, "possible output"), texts),
        Outputs::Beginnings(texts) => (
            "A run can print for ever, and can begin with".to_owned(),
            texts,
        ),
        Outputs::TooMany => return "There are too many possible outputs to list.".to_owned(),
    };
    let mut lines = vec![format!("{title}:")];
    lines.extend(texts.iter().take(MOST_VALUES).map(|it| format!("  {it:?}")));
    if texts.len() > MOST_VALUES {
        lines.push(format!("  and {} more", texts.len() - MOST_VALUES));
    }
    lines.join("\n")
}

/// Shows where the servers that are presumed idle are left, and how to declare that they may be.
pub fn presumed_idle(program: &Program, verdict: &Verdict) -> Vec<String> {
    let presumed = &verdict.idleness.presumed;
    let mut parts = Vec::new();
    for servers in
        presumed.chunk_by(|&a, &b| program.threads[a].process == program.threads[b].process)
    {
        let is_left = |state: &&State| {
            servers
                .iter()
                .any(|&it| !matches!(program.threads[it].next(state).op, Op::End))
        };
        let states: Vec<State> = verdict.endings.iter().filter(is_left).cloned().collect();
        let process = &program.threads[servers[0]].process;
        let lines = idle_lines(program, &states);
        let advice = match &lines[..] {
            [only] if only == "idle" => {
                format!("If {process} may be left so, add this line at its top:")
            }
            [_] => format!(
                "If no work is left with these values, add this line at the top of {process}:"
            ),
            _ => format!(
                "It can end with any of these values. Some may mean that work was missed: \
                 at the top of\n\
                 {process}, add the line for those that do not, or join several with `or`:"
            ),
        };
        parts.push(format!(
            "A run can end with {} still waiting.\n{advice}\n    {}",
            program.names(servers),
            lines.join("\n    ")
        ));
    }
    parts
}

/// An `idle` line for each set of values in some states. It names the variables in which the
/// states differ, or if they agree, those that are not semaphores.
fn idle_lines(program: &Program, states: &[State]) -> Vec<String> {
    let (mut varying, mut plain) = (Vec::new(), Vec::new());
    for variable in shared_variables(program) {
        for cell in variable.cells() {
            if states.iter().any(|it| it[cell] == UNKNOWN) {
                continue;
            }
            if states.iter().any(|it| it[cell] != states[0][cell]) {
                varying.push((variable, cell));
            } else if !variable.role.is_semaphore() {
                plain.push((variable, cell));
            }
        }
    }
    let mut cells = if varying.is_empty() { plain } else { varying };
    if cells.is_empty() {
        return vec!["idle".to_owned()];
    }
    cells.truncate(MOST_TERMS);
    let values = |state: &State| cells.iter().map(|&(_, cell)| state[cell]).collect();
    let ways: BTreeSet<Vec<i32>> = states.iter().map(values).collect();
    let mut lines = Vec::new();
    for way in ways.iter().take(MOST_ENDINGS) {
        let mut terms = Vec::new();
        for (&(variable, cell), &value) in cells.iter().zip(way) {
            terms.push(format!(
                "{} == {}",
                variable.name_of(cell),
                variable.spell(value)
            ));
        }
        lines.push(format!("idle when {}", terms.join(" and ")));
    }
    if ways.len() > MOST_ENDINGS {
        lines.push(format!("and {} more", ways.len() - MOST_ENDINGS));
    }
    lines
}
