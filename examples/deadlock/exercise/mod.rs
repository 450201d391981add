//! An exercise on avoidance or detection, read from a table as people type or paste it.
//!
//! `words` splits each line, `blocks` finds the headings, `columns` cuts the rows, and `sheet`
//! checks that the sections agree.

mod blocks;
mod columns;
mod sheet;
mod words;

use blocks::Page;
use columns::Entry;
use sheet::Sheet;
use words::{Section, is_number, same};

use crate::support;

/// The state of a system, with a row for each process and a column for each resource.
#[derive(Clone, Debug, PartialEq)]
pub struct Exercise {
    pub processes: Vec<String>,
    pub resources: Vec<String>,
    pub available: Vec<u64>,
    pub held: Vec<Vec<u64>>,
    pub wanted: Vec<Vec<u64>>,
    /// Whether `wanted` is the rest of a maximum claim, and not a request that waits now.
    pub claims: bool,
    pub questions: Vec<Question>,
    /// The lines that were taken for prose.
    pub skipped: Vec<usize>,
}

/// May this process have these units as well?
#[derive(Clone, Debug, PartialEq)]
pub struct Question {
    pub process: usize,
    pub units: Vec<u64>,
}

impl Exercise {
    pub fn parse(text: &str) -> Result<Self, String> {
        let Page {
            blocks,
            questions,
            prose,
        } = blocks::read(text)?;
        let (resources, entries): (Vec<String>, Vec<Entry>) = columns::cut(blocks)?;
        let sheet: Sheet = Sheet::new(&resources, &entries)?;
        let held: Vec<&Entry> = sheet.matrix(Section::Allocation)?;
        let claims: bool = sheet.has(Section::Max) || sheet.has(Section::Need);
        let mut exercise: Self = Self {
            available: sheet.available(&held)?,
            wanted: sheet.wanted(&held)?,
            held: held.iter().map(|entry| entry.units.clone()).collect(),
            questions: if claims {
                sheet.requests()?
            } else {
                Vec::new()
            },
            processes: sheet.processes,
            resources,
            claims,
            skipped: prose,
        };
        for (line, tokens) in questions {
            match exercise.question(&tokens) {
                Ok(question) => exercise.questions.push(question),
                // Such as "1. Is this state safe?"
                Err(_) if longest_run(&tokens[1..]).is_empty() => exercise.skipped.push(line),
                Err(cause) => return Err(format!("line {line}: {cause}")),
            }
        }
        exercise.skipped.sort_unstable();
        Ok(exercise)
    }

    /// Adds a question, such as `P1 1,0,1` or `may P1 have (1, 0, 1)?`.
    pub fn ask(&mut self, text: &str) -> Result<(), String> {
        let question: Question = self.question(&words::tokens(text))?;
        self.questions.push(question);
        Ok(())
    }

    fn question(&self, tokens: &[String]) -> Result<Question, String> {
        let is_named = |process: &String| {
            let length: usize = process.split(' ').count();
            tokens
                .windows(length)
                .any(|it| same(&it.join(" "), process))
        };
        // In "May a request by B ..", the process called A is not meant.
        let exact = self
            .processes
            .iter()
            .position(|process| tokens.contains(process));
        let Some(process) = exact.or_else(|| self.processes.iter().position(is_named)) else {
            let known: String = self.processes.join(", ");
            return Err(format!("a request must name one of the processes: {known}"));
        };
        let (cells, width): (&[String], usize) = (longest_run(tokens), self.resources.len());
        if cells.len() != width {
            let wanted: String = support::count(width as u64, "number");
            return Err(format!("a request needs {wanted}, not {}", cells.len()));
        }
        let units: Result<Vec<u64>, String> = cells.iter().map(|it| words::units(it)).collect();
        let units: Vec<u64> = units.map_err(|cause| format!("the request has {cause}"))?;
        Ok(Question { process, units })
    }

    /// All the units of each resource, free or held.
    pub fn totals(&self) -> Vec<u64> {
        let held = |resource: usize| self.held.iter().map(|row| row[resource]).sum::<u64>();
        let free = self.available.iter().enumerate();
        free.map(|(resource, free)| free + held(resource)).collect()
    }
}

/// The most numbers that stand together.
fn longest_run(tokens: &[String]) -> &[String] {
    let runs = tokens.split(|token| !is_number(token));
    runs.max_by_key(|run| run.len()).unwrap_or_default()
}
