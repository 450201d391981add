//! Works an exercise as one would on paper, and has `Snapshot` check each answer.

use std::collections::VecDeque;

use proberen::deadlock::Snapshot;
use serde_json::{Value, json};
use support::{Failure, Outcome, Table};

use crate::table::exercise::{Basis, Exercise, Question};
use crate::table::graph;

/// The most steps that a solution may have, times the resources in each. Steps grow as the
/// square of the processes and again with each question, so a small file can have very many.
const WORKING: usize = 100_000;

pub struct Solution {
    /// The state, its reduction, and the answer to each question.
    pub text: String,
    /// What the table's state is, in capitals.
    pub verdict: &'static str,
    /// The results as a JSON object. `docs/grading.md` describes its fields.
    pub fields: Value,
}

pub fn solution(exercise: &Exercise) -> Outcome<Solution> {
    let mut parts = vec![state(exercise)];
    let mut steps_left = WORKING / exercise.resources.len();
    let reduction = Reduction::of(exercise, &mut steps_left)?;
    parts.push(format!(
        "{}\n\n{}",
        reduction.steps,
        reduction.conclusion(exercise)
    ));
    parts.extend(graph::wait_for(exercise));
    let mut answers: Vec<Answer> = Vec::new();
    let mut objects = Vec::new();
    for question in &exercise.questions {
        let (start, opening) = starting_point(exercise, question, &answers)?;
        let is_built_on = exercise
            .questions
            .iter()
            .any(|it| it.basis.earlier() == Some(answers.len()));
        let answer = answer(start, question, is_built_on, &mut steps_left)?;
        let (word, reason) = &answer.reply;
        let asked = format!(
            "May {} have {}?",
            exercise.processes[question.process],
            vector(&question.units)
        );
        parts.push(format!(
            "{opening}{asked}{}\n{word}: {reason}.",
            answer.working
        ));
        objects.push(json!({
            "process": exercise.processes[question.process],
            "units": question.units,
            "after": question.basis.earlier(),
            "answer": word,
            "reason": reason,
            "state": answer.reduction.as_ref().map(|it| it.fields(exercise)),
        }));
        answers.push(answer);
    }
    let mut fields = reduction.fields(exercise);
    fields["answers"] = objects.into();
    Ok(Solution {
        text: parts.join("\n\n"),
        verdict: reduction.verdict(exercise),
        fields,
    })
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

    fn verdict(&self, exercise: &Exercise) -> &'static str {
        match (exercise.claims, self.stuck.is_empty()) {
            (true, true) => "SAFE",
            (true, false) => "UNSAFE",
            (false, true) => "NO DEADLOCK",
            (false, false) => "DEADLOCK",
        }
    }

    fn fields(&self, exercise: &Exercise) -> Value {
        let names = |all: &[usize]| Vec::from_iter(all.iter().map(|&p| &exercise.processes[p]));
        json!({
            "verdict": self.verdict(exercise),
            "order": names(&self.finished),
            "stuck": names(&self.stuck),
        })
    }

    fn conclusion(&self, exercise: &Exercise) -> String {
        let name = |&p: &usize| exercise.processes[p].as_str();
        let order: Vec<&str> = self.finished.iter().map(name).collect();
        let (order, stuck) = (
            order.join(", "),
            support::listed(self.stuck.iter().map(name)),
        );
        let verdict = self.verdict(exercise);
        let mut lines = vec![match (exercise.claims, self.stuck.is_empty()) {
            (_, true) => format!("{verdict}: all can finish, in the order {order}."),
            (true, false) => format!("{verdict}: {stuck} might never finish."),
            (false, false) => format!("{verdict}: {stuck} can never finish."),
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

const YES: &str = "YES";
const NOT_NOW: &str = "NOT NOW";

struct Answer {
    /// What is printed between the question and the reply.
    working: String,
    /// A word in capitals, and the reason for it.
    reply: (&'static str, String),
    /// Of the state that the request would lead to, if that had to be looked at.
    reduction: Option<Reduction>,
    /// The state once the request has been dealt with, if a later question starts from there.
    after: Option<Exercise>,
}

/// The state that a question is put to, and a line that says so unless it is the table's.
fn starting_point<'a>(
    exercise: &'a Exercise,
    question: &Question,
    answers: &'a [Answer],
) -> Outcome<(&'a Exercise, String)> {
    let Some(earlier) = question.basis.earlier() else {
        return Ok((exercise, String::new()));
    };
    let Question { process, units, .. } = &exercise.questions[earlier];
    let request = format!(
        "the request of {} for {}",
        exercise.processes[*process],
        vector(units)
    );
    let Answer {
        reply: (word, reason),
        after,
        ..
    } = &answers[earlier];
    if *word != YES && question.basis == Basis::Granted(earlier) {
        return Err(Failure::Usage(format!(
            "a question assumes that {request} was granted, but the answer to that is \
             {word}: {reason}. \
             Put the state that is meant in the table"
        )));
    }
    let start = after.as_ref().expect("it was kept for this question");
    let outcome = if *word == YES {
        "granted"
    } else {
        "not granted"
    };
    Ok((
        start,
        format!(
            "With {request} {outcome}, {} is available.\n",
            vector(&start.available)
        ),
    ))
}

fn answer(
    exercise: &Exercise,
    question: &Question,
    is_built_on: bool,
    steps_left: &mut usize,
) -> Outcome<Answer> {
    let (p, units) = (question.process, &question.units);
    let shortfall = |limit: &[u64]| {
        excess(units, limit).map(|r| format!("{} of {}", limit[r], exercise.resources[r]))
    };
    let refusal = |word: &'static str, reason: String| Answer {
        working: String::new(),
        reply: (word, reason),
        reduction: None,
        after: is_built_on.then(|| exercise.clone()),
    };
    if let Some(rest) = shortfall(&exercise.wanted[p]).filter(|_| exercise.claims) {
        return Ok(refusal(
            "NO",
            format!("that is beyond its claim, which leaves it {rest}"),
        ));
    }
    let mut after = exercise.clone();
    let must_wait = shortfall(&exercise.available)
        .map(|free| format!("it must wait, with only {free} available"));
    match &must_wait {
        Some(reason) if exercise.claims => return Ok(refusal(NOT_NOW, reason.clone())),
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
    let supposing = match must_wait {
        Some(_) => "Suppose that it waits for that too.".to_owned(),
        None => format!(
            "Granting it would leave {} available.",
            vector(&after.available)
        ),
    };
    let working = format!(
        " {supposing}\n\n{}\n\n{}",
        reduction.steps,
        reduction.conclusion(&after)
    );
    let stuck = support::listed(reduction.stuck.iter().map(|&p| &exercise.processes[p]));
    let deadlock = match reduction.stuck.len() {
        0 => "there is no deadlock".to_owned(),
        1 => format!("{stuck} is deadlocked"),
        _ => format!("{stuck} are deadlocked"),
    };
    let reply = match (must_wait, exercise.claims, reduction.stuck.is_empty()) {
        (Some(reason), ..) => (NOT_NOW, format!("{reason}. Then {deadlock}")),
        (None, true, true) => (YES, "the state after it is safe".to_owned()),
        (None, true, false) => {
            after = exercise.clone();
            (
                NOT_NOW,
                "the units are free, but granting them is unsafe".to_owned(),
            )
        }
        (None, false, _) => (YES, format!("the units are free. Then {deadlock}")),
    };
    Ok(Answer {
        working,
        reply,
        reduction: Some(reduction),
        after: is_built_on.then_some(after),
    })
}
