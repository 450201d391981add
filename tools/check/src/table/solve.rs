//! Works an exercise as one would on paper, and has `Snapshot` check each answer.

use std::collections::VecDeque;

use proberen::deadlock::Snapshot;
use support::{Failure, Outcome, Table};

use crate::table::exercise::{Exercise, Question};
use crate::table::graph;

/// The most steps that a solution may have, times the resources in each. Steps grow as the
/// square of the processes and again with each question, so a small file can have very many.
const WORKING: usize = 100_000;

/// The whole solution: the state, its reduction, and the answer to each question.
pub fn solution(exercise: &Exercise) -> Outcome<String> {
    let mut parts = vec![state(exercise)];
    let mut steps_left = WORKING / exercise.resources.len();
    let reduction = Reduction::of(exercise, &mut steps_left)?;
    parts.push(format!(
        "{}\n\n{}",
        reduction.steps,
        reduction.conclusion(exercise)
    ));
    parts.extend(graph::wait_for(exercise));
    for question in &exercise.questions {
        parts.push(answer(exercise, question, &mut steps_left)?);
    }
    Ok(parts.join("\n\n"))
}

fn vector(units: &[u64]) -> String {
    let units: Vec<String> = units.iter().map(u64::to_string).collect();
    format!("({})", units.join(", "))
}

/// The first resource of which `wanted` is more than `limit`.
fn excess(wanted: &[u64], limit: &[u64]) -> Option<usize> {
    wanted
        .iter()
        .zip(limit)
        .position(|(wanted, limit)| wanted > limit)
}

fn sum(a: &[u64], b: &[u64]) -> Vec<u64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

impl Exercise {
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::new(
            self.available.clone(),
            self.held.clone(),
            self.wanted.clone(),
        )
        .expect("every row has a number for each resource")
    }

    fn wanted_title(&self) -> &'static str {
        if self.claims { "need" } else { "request" }
    }
}

/// The table as it was understood.
fn state(exercise: &Exercise) -> String {
    let titles = ["process", "allocation", exercise.wanted_title()].into_iter();
    let mut table = Table::new(titles.chain(exercise.claims.then_some("max")));
    for (p, name) in exercise.processes.iter().enumerate() {
        let (held, wanted) = (&exercise.held[p], &exercise.wanted[p]);
        let max = exercise.claims.then(|| vector(&sum(held, wanted)));
        table.push(
            [name.clone(), vector(held), vector(wanted)]
                .into_iter()
                .chain(max),
        );
    }
    format!(
        "Resources ({}): total {}, available {}.\n\n{table}",
        exercise.resources.join(", "),
        vector(&exercise.totals()),
        vector(&exercise.available)
    )
}

fn too_long(exercise: &Exercise) -> Failure {
    let width = exercise.resources.len();
    Failure::Usage(format!(
        "the solution has more than {} steps, which is the limit for {}: give fewer processes or \
         questions",
        WORKING / width,
        support::count(width as u64, "resource")
    ))
}

/// Goes round the processes, and lets each finish once what it wants is free.
struct Reduction {
    steps: Table,
    finished: Vec<usize>,
    stuck: Vec<usize>,
}

impl Reduction {
    fn of(exercise: &Exercise, steps_left: &mut usize) -> Outcome<Self> {
        let titles = [
            "step",
            "process",
            exercise.wanted_title(),
            "free",
            "outcome",
        ];
        let mut steps = Table::new(titles);
        let mut free = exercise.available.clone();
        let mut finished = Vec::new();
        let mut waiting: VecDeque<usize> = (0..exercise.processes.len()).collect();
        // Once all that wait have been refused in a row, nothing more can change.
        let (mut step, mut refused): (usize, usize) = (0, 0);
        while refused < waiting.len()
            && let Some(p) = waiting.pop_front()
        {
            *steps_left = steps_left
                .checked_sub(1)
                .ok_or_else(|| too_long(exercise))?;
            let (wanted, before) = (&exercise.wanted[p], vector(&free));
            let outcome = if let Some(resource) = excess(wanted, &free) {
                waiting.push_back(p);
                refused += 1;
                format!("must wait for {}", exercise.resources[resource])
            } else {
                (free, refused) = (sum(&free, &exercise.held[p]), 0);
                finished.push(p);
                format!("finishes, and leaves {} free", vector(&free))
            };
            step += 1;
            steps.row(&[
                &step,
                &exercise.processes[p],
                &vector(wanted),
                &before,
                &outcome,
            ]);
        }
        let mut stuck: Vec<usize> = waiting.into();
        stuck.sort_unstable();
        ensure!(
            stuck == exercise.snapshot().deadlocked(),
            "`Snapshot` finds the same processes stuck"
        );
        Ok(Self {
            steps,
            finished,
            stuck,
        })
    }

    fn conclusion(&self, exercise: &Exercise) -> String {
        let name = |&p: &usize| exercise.processes[p].as_str();
        let order: Vec<&str> = self.finished.iter().map(name).collect();
        let (order, stuck) = (
            order.join(", "),
            support::listed(self.stuck.iter().map(name)),
        );
        let mut lines = vec![match (exercise.claims, self.stuck.is_empty()) {
            (true, true) => format!("SAFE: all can finish, in the order {order}."),
            (true, false) => format!("UNSAFE: {stuck} might never finish."),
            (false, true) => format!("NO DEADLOCK: all can finish, in the order {order}."),
            (false, false) => format!("DEADLOCK: {stuck} can never finish."),
        }];
        let totals = exercise.totals();
        for p in &self.stuck {
            let held = &exercise.held[*p];
            if let Some(r) = excess(&sum(held, &exercise.wanted[*p]), &totals) {
                let (resource, total) = (&exercise.resources[r], totals[r]);
                lines.push(format!(
                    "{} wants more of {resource} than the {total} in all.",
                    name(p)
                ));
            } else if !exercise.claims && held.iter().all(|&units| units == 0) {
                lines.push(format!(
                    "{} holds nothing, and only waits behind the others.",
                    name(p)
                ));
            }
        }
        lines.join("\n")
    }
}

/// Answers from the state in the table, whatever was granted in other answers.
fn answer(
    exercise: &Exercise,
    Question { process, units }: &Question,
    steps_left: &mut usize,
) -> Outcome<String> {
    let (p, name) = (*process, &exercise.processes[*process]);
    let asked = format!("May {name} have {}?", vector(units));
    let shortfall = |limit: &[u64]| {
        excess(units, limit).map(|r| format!("{} of {}", limit[r], exercise.resources[r]))
    };
    if let Some(rest) = shortfall(&exercise.wanted[p]).filter(|_| exercise.claims) {
        return Ok(format!(
            "{asked}\nNO: that is beyond its claim, which leaves it {rest}."
        ));
    }
    let mut after = exercise.clone();
    let lacking = shortfall(&exercise.available);
    match &lacking {
        Some(free) if exercise.claims => {
            return Ok(format!(
                "{asked}\nNOT NOW: it must wait, with only {free} available."
            ));
        }
        Some(_) => after.wanted[p] = sum(&after.wanted[p], units),
        None => {
            for (r, units) in units.iter().enumerate() {
                after.available[r] -= units;
                after.held[p][r] += units;
                after.wanted[p][r] -= if exercise.claims { *units } else { 0 };
            }
        }
    }
    let reduction = Reduction::of(&after, steps_left)?;
    let supposing = match lacking {
        Some(_) => "Suppose that it waits for that too.".to_owned(),
        None => format!(
            "Granting it would leave {} available.",
            vector(&after.available)
        ),
    };
    let reply = match (lacking, exercise.claims, reduction.stuck.is_empty()) {
        (Some(free), ..) => format!("NOT NOW: it must wait, with only {free} available."),
        (None, true, true) => "YES: the state after it is safe.".to_owned(),
        (None, true, false) => "NOT NOW: the units are free, but granting them is unsafe.".into(),
        (None, false, _) => "YES: the units are free, and there is no Max to check.".into(),
    };
    let conclusion = reduction.conclusion(&after);
    Ok(format!(
        "{asked} {supposing}\n\n{}\n\n{conclusion}\n{reply}",
        reduction.steps
    ))
}
