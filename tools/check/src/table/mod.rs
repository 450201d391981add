//! The table solver, which works the banker's and detection exercises as one would on paper.
//!
//! `exercise` reads a table in the layouts that textbooks use, `solve` works it, and `graph` draws it.

mod exercise;
mod graph;
mod solve;
#[cfg(test)]
mod tests;

use std::path::Path;

use support::{Failure, Outcome};

use crate::batch::Record;
use exercise::Exercise;

/// The form of a table in brief, for `--help`.
pub const GUIDE: &str = "\
An exercise has Allocation, with Max or Request, and Total or Available:

        Allocation  Max    Available
        A B         A B    A B
    P0  1 0         3 2    1 2
    P1  2 1         3 2

The sections may also stand one below another. docs/tables.md has the other forms.";

/// Prints the solution of the exercise in a file, or with `dot` only its allocation graph.
///
/// An unsafe or deadlocked state is the answer to an exercise, and no failure.
pub fn work_file(path: &Path, requests: &[String], dot: bool) -> Outcome {
    if dot {
        say!("{}", graph::dot(&read(path, requests)?));
        return Ok(());
    }
    solve_file(path, requests, false, &mut Record::default())
}

/// Solves the exercise in a file. It prints the solution, or `as_json` puts it into the record.
pub fn solve_file(path: &Path, requests: &[String], as_json: bool, record: &mut Record) -> Outcome {
    let exercise = read(path, requests)?;
    let solution = solve::solution(&exercise)?;
    record.verdict = solution.verdict.to_owned();
    if as_json {
        record.fields = solution.fields;
        record.fields["notes"] = exercise.notes.into();
    } else {
        exercise.notes.iter().for_each(support::output::note);
        say!("{}", solution.text);
    }
    Ok(())
}

fn read(path: &Path, requests: &[String]) -> Outcome<Exercise> {
    let text = support::read_text(path)?;
    let mut exercise = Exercise::parse(&text).map_err(|it| support::unusable(path, it))?;
    for request in requests {
        let refused = |cause: String| Failure::Usage(format!("--request {request:?}: {cause}"));
        exercise.ask(request).map_err(refused)?;
    }
    Ok(exercise)
}
