//! An exercise on avoidance or detection, read from a table as people type or paste it.
//!
//! `lines` tells headings, rows and prose apart, `blocks` gathers the rows under their headings,
//! `columns` cuts them, `sheet` checks that the sections agree, and `questions` reads the prose,
//! with `sequence` for the requests that build on others.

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
mod sequence;
mod sheet;
mod suspects;
mod vocabulary;
mod words;

use headings::Section;
use lines::Line;
use questions::Reader;
use sequence::Sequence;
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
    pub basis: Basis,
}

/// The state that a question is put to. A number is the index of an earlier question.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Table,
    /// The state after that request, whether or not it was granted.
    After(usize),
    /// The same, but the exercise says that it was granted.
    Granted(usize),
}

impl Basis {
    pub fn earlier(self) -> Option<usize> {
        match self {
            Self::Table => None,
            Self::After(earlier) | Self::Granted(earlier) => Some(earlier),
        }
    }
}

/// What a text has beside the state.
enum Aside {
    Prose(Line),
    /// A row under `Request`, in a table that has claims.
    Request {
        line: usize,
        process: usize,
        units: Vec<u64>,
    },
}

impl Exercise {
    pub fn parse(text: &str) -> Result<Self, String> {
        limits::BYTES.check(text.len())?;
        limits::LINES.check(text.lines().count())?;
        let read = Self::read_table(text).map_err(|cause| match headings::doubtful_letter(text) {
            Some(doubt) => format!("{cause}\n{doubt}"),
            None => cause,
        });
        let (mut exercise, asides) = read.map_err(|cause| suspects::explained(cause, text))?;
        exercise
            .read_asides(asides)
            .map_err(|cause| suspects::colour_code(text).unwrap_or(cause))?;
        Ok(exercise)
    }

    /// The state, and what else the text has, in the order of its lines.
    fn read_table(text: &str) -> Result<(Self, Vec<Aside>), String> {
        let mut notes = Vec::new();
        let mut lines = lines::read(text, &mut notes)?;
        captions::raise(&mut lines);
        let page = blocks::gather(lines)?;
        let (resources, entries) = columns::cut(page.blocks, &mut notes)?;
        let sheet = Sheet::new(&resources, &entries)?;
        let held = sheet.matrix(Section::Allocation)?;
        let claims = sheet.has(Section::Max) || sheet.has(Section::Need);
        let (available, wanted) = (sheet.available(&held)?, sheet.wanted(&held)?);
        let mut asides = if claims {
            sheet.requests()?
        } else {
            Vec::new()
        };
        asides.extend(page.prose.into_iter().map(Aside::Prose));
        asides.sort_by_key(|aside| match aside {
            Aside::Prose(line) => line.number,
            Aside::Request { line, .. } => *line,
        });
        let exercise = Self {
            available,
            wanted,
            held: held.iter().map(|entry| entry.units.clone()).collect(),
            questions: Vec::new(),
            processes: sheet.processes,
            resources,
            claims,
            notes,
        };
        Ok((exercise, asides))
    }

    /// Adds the questions, and a note of the lines that were skipped.
    fn read_asides(&mut self, asides: Vec<Aside>) -> Result<(), String> {
        let reader = Reader::new(self);
        let mut sequence = Sequence::default();
        let (mut notes, mut skipped) = (Vec::new(), Vec::new());
        for aside in asides {
            sequence.begin_line();
            let (place, outcome) = match aside {
                Aside::Request {
                    line,
                    process,
                    units,
                } => (format!("line {line}"), sequence.add(process, units)),
                Aside::Prose(line) => {
                    let mut is_used = reader.requests(&line.text, false, &mut sequence);
                    if is_used == Ok(false) && suspects::hides_process(&line.text, &self.processes)
                    {
                        is_used = Err("a colour code hides the name of a process".to_owned());
                    }
                    if is_used == Ok(false) {
                        skipped.extend(line.number..=line.last);
                    }
                    let place = if line.number == line.last {
                        format!("line {}", line.number)
                    } else {
                        format!("lines {} to {}", line.number, line.last)
                    };
                    (place, is_used.map(drop))
                }
            };
            outcome.map_err(|cause| format!("{place}: {cause}"))?;
            if std::mem::take(&mut sequence.needs_note) {
                notes.push(format!(
                    "{place}: this request is put to the table's state, whatever was granted before"
                ));
            }
        }
        self.questions = sequence.questions;
        self.notes.extend(notes);
        if !skipped.is_empty() {
            let lines = if skipped.len() == 1 { "line" } else { "lines" };
            self.notes.push(format!(
                "{lines} {} skipped as prose",
                support::listed(skipped)
            ));
        }
        Ok(())
    }

    /// Adds a question, such as `P1 1,0,1` or `may P1 have (1, 0, 1)?`.
    pub fn ask(&mut self, text: &str) -> Result<(), String> {
        let mut sequence = Sequence::after(self.questions.clone());
        Reader::new(self).requests(text, true, &mut sequence)?;
        if sequence.questions.len() == self.questions.len() {
            let numbers = support::count(self.resources.len() as u64, "number");
            let known = self.processes.join(", ");
            return Err(format!(
                "this is no request: expected one of the processes ({known}) and {numbers}"
            ));
        }
        self.questions = sequence.questions;
        Ok(())
    }

    /// All the units of each resource, free or held.
    pub fn totals(&self) -> Vec<u64> {
        let held = |resource: usize| self.held.iter().map(|row| row[resource]).sum::<u64>();
        let free = self.available.iter().enumerate();
        free.map(|(resource, free)| free + held(resource)).collect()
    }
}
