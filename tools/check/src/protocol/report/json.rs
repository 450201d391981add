//! A report for another program to read. `docs/grading.md` describes the fields.

use serde_json::{Map, Value, json};

use super::trace::Trace;
use super::{Report, endings};
use crate::protocol::program::{UNKNOWN, Variable};
use crate::protocol::properties::{self, Finding, Property};
use crate::protocol::search::Outputs;

pub fn report(report: &Report) -> Value {
    let Report {
        program, verdict, ..
    } = *report;
    let name = |&thread: &usize| &program.threads[thread].name;
    let (word, meaning) = report.conclusion();
    let findings = properties::findings(program, verdict);
    let mut final_values = Map::new();
    for variable in endings::shared_variables(program).filter(|_| !verdict.endings.is_empty()) {
        let values = endings::values_of(variable, &verdict.endings);
        final_values.insert(
            variable.name.clone(),
            values.iter().map(|it| value(variable, it)).collect(),
        );
    }
    json!({
        "verdict": word,
        "summary": meaning.replace('\n', " "),
        "threads": Vec::from_iter(program.threads.iter().map(|it| &it.name)),
        "states": verdict.states,
        "notes": program.notes,
        "properties": Vec::from_iter(findings.iter().map(|it| property(report, it))),
        "presumed_idle": Vec::from_iter(verdict.idleness.presumed.iter().map(name)),
        "final_values": final_values,
        "outputs": match &verdict.outputs {
            None => Value::Null,
            Some(Outputs::All(texts)) => json!({ "kind": "all", "texts": texts }),
            Some(Outputs::Beginnings(texts)) => json!({ "kind": "beginnings", "texts": texts }),
            Some(Outputs::TooMany) => json!({ "kind": "too many", "texts": [] }),
        },
    })
}

fn value(variable: &Variable, cells: &[i32]) -> Value {
    let element = |&cell: &i32| match cell {
        UNKNOWN => Value::Null,
        0 | 1 if variable.boolean => json!(cell == 1),
        _ => json!(cell),
    };
    match variable.length {
        Some(_) => cells.iter().map(element).collect(),
        None => element(&cells[0]),
    }
}

fn property(report: &Report, property: &Property) -> Value {
    let (result, reason, steps) = match &property.finding {
        Finding::Holds => ("holds", None, None),
        Finding::HoldsIf(condition) => ("holds only if", Some(condition.clone()), None),
        Finding::NotChecked(why) => ("not checked", Some(why.clone()), None),
        Finding::Broken(found) => {
            let steps = trace(&Trace::new(report.program, &found.path, &found.cycle));
            (
                "broken",
                Some(report.explanation(found).replace('\n', " ")),
                Some(steps),
            )
        }
    };
    json!({
        "name": property.name,
        "key": property.key,
        "result": result,
        "reason": reason,
        "trace": steps,
    })
}

pub fn trace(trace: &Trace) -> Value {
    let mut steps = Vec::new();
    for (index, step) in trace.steps.iter().enumerate() {
        let details = step
            .details
            .iter()
            .map(|(line, action)| json!({ "line": line, "action": action }));
        steps.push(json!({
            "thread": trace.program.threads[step.thread].name,
            "line": step.line,
            "action": step.action,
            "details": Vec::from_iter(details),
            "repeats": index >= trace.repeats_from,
        }));
    }
    steps.into()
}
