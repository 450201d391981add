//! An exercise on avoidance or detection, read from a table as people type or paste it.
//!
//! `lines` tells headings, rows and prose apart, `blocks` gathers the rows under their headings,
//! `columns` cuts them, `sheet` checks that the sections agree, and `questions` reads the prose.

mod blocks;
mod captions;
mod columns;
mod grid;
mod headings;
mod limits;
mod lines;
mod packed;
mod questions;
mod sentences;
mod sheet;
mod vocabulary;
mod words;

use headings::Section;
use lines::Line;
use questions::Reader;
use sheet::Sheet;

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
    /// What was left out or assumed, for the user to check.
    pub notes: Vec<String>,
}

/// May this process have these units as well?
#[derive(Clone, Debug, PartialEq)]
pub struct Question {
    pub process: usize,
    pub units: Vec<u64>,
}

impl Exercise {
    pub fn parse(text: &str) -> Result<Self, String> {
        limits::BYTES.check(text.len())?;
        limits::LINES.check(text.lines().count())?;
        Self::read(text).map_err(|cause| match headings::doubtful_letter(text) {
            Some(doubt) => format!("{cause}\n{doubt}"),
            None => cause,
        })
    }

    fn read(text: &str) -> Result<Self, String> {
        let mut notes = Vec::new();
        let mut lines = lines::read(text, &mut notes)?;
        captions::raise(&mut lines);
        let page = blocks::gather(lines)?;
        let (resources, entries) = columns::cut(page.blocks, &mut notes)?;
        let sheet = Sheet::new(&resources, &entries)?;
        let held = sheet.matrix(Section::Allocation)?;
        let claims = sheet.has(Section::Max) || sheet.has(Section::Need);
        let mut exercise = Self {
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
            notes,
        };
        exercise.read_prose(&page.prose, page.titles)?;
        Ok(exercise)
    }

    /// Adds the questions in the prose, and a note of the lines that were `skipped`.
    fn read_prose(&mut self, prose: &[Line], mut skipped: Vec<usize>) -> Result<(), String> {
        let reader = Reader::new(self);
        let mut questions = self.questions.clone();
        let mut notes = Vec::new();
        for line in prose {
            let place = |cause: String| match line.number == line.last {
                true => format!("line {}: {cause}", line.number),
                false => format!("lines {} to {}: {cause}", line.number, line.last),
            };
            let found = reader.requests(&line.text, false).map_err(place)?;
            if found.questions.is_empty() || found.is_partial {
                skipped.extend(line.number..=line.last);
            }
            if found.is_sequel {
                notes.push(place(
                    "each request is put to the table's state, whatever was granted before"
                        .to_owned(),
                ));
            }
            questions.extend(found.questions);
            limits::QUESTIONS.check(questions.len()).map_err(place)?;
        }
        limits::QUESTIONS.check(questions.len())?;
        self.questions = questions;
        self.notes.extend(notes);
        skipped.sort_unstable();
        skipped.dedup();
        if !skipped.is_empty() {
            let lines = if skipped.len() == 1 { "line" } else { "lines" };
            let skipped = support::listed(skipped);
            self.notes
                .push(format!("{lines} {skipped} skipped as prose"));
        }
        Ok(())
    }

    /// Adds a question, such as `P1 1,0,1` or `may P1 have (1, 0, 1)?`.
    pub fn ask(&mut self, text: &str) -> Result<(), String> {
        let found = Reader::new(self).requests(text, true)?.questions;
        if found.is_empty() {
            let numbers = support::count(self.resources.len() as u64, "number");
            let known = self.processes.join(", ");
            return Err(format!(
                "this is no request: expected one of the processes ({known}) and {numbers}"
            ));
        }
        self.questions.extend(found);
        limits::QUESTIONS.check(self.questions.len())
    }

    /// All the units of each resource, free or held.
    pub fn totals(&self) -> Vec<u64> {
        let held = |resource: usize| self.held.iter().map(|row| row[resource]).sum::<u64>();
        let free = self.available.iter().enumerate();
        free.map(|(resource, free)| free + held(resource)).collect()
    }
}
