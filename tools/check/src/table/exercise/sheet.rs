//! Matches up the sections of an exercise, and names the cell where they disagree.

use super::columns::Entry;
use super::headings::Section;
use super::words::same;
use super::{Aside, limits};

/// The entries of an exercise, to be looked up by section and by process.
pub struct Sheet<'a> {
    resources: &'a [String],
    entries: &'a [Entry],
    pub processes: Vec<String>,
    /// Whether the names of the processes are the user's own.
    labelled: bool,
}

impl<'a> Sheet<'a> {
    pub fn new(resources: &'a [String], entries: &'a [Entry]) -> Result<Self, String> {
        let mut sheet = Self {
            resources,
            entries,
            processes: Vec::new(),
            labelled: false,
        };
        let count = sheet.rows(Section::Allocation).len();
        if count == 0 {
            let expected = "there are no rows under a heading `Allocation`";
            return Err(format!("{expected}: {}", sheet.found()));
        }
        limits::PROCESSES.check(count)?;
        let labels = |section: Section| -> Option<Vec<String>> {
            let rows = sheet.rows(section);
            let labels = rows.iter().map(|entry| entry.label.clone());
            labels
                .collect::<Option<Vec<String>>>()
                .filter(|it| it.len() == count)
        };
        let matrices = [
            Section::Allocation,
            Section::Max,
            Section::Need,
            Section::Request,
        ];
        let given = matrices.into_iter().find_map(labels);
        sheet.labelled = given.is_some();
        sheet.processes = given.unwrap_or_else(|| (0..count).map(|p| format!("P{p}")).collect());
        Ok(sheet)
    }

    fn rows(&self, section: Section) -> Vec<&'a Entry> {
        self.entries
            .iter()
            .filter(|it| it.section == section)
            .collect()
    }

    /// The sections that were read, for a message about one that is missing.
    fn found(&self) -> String {
        let mut firsts: Vec<&Entry> = Vec::new();
        for entry in self.entries {
            if firsts.iter().all(|it| it.section != entry.section) {
                firsts.push(entry);
            }
        }
        let place = |it: &&Entry| format!("{:?} (line {})", it.section, it.line);
        match firsts.is_empty() {
            true => "the file has no numbers under any heading".to_owned(),
            false => format!(
                "the file has only {}",
                support::listed(firsts.iter().map(place))
            ),
        }
    }

    pub fn has(&self, section: Section) -> bool {
        !self.rows(section).is_empty()
    }

    /// The process that the row at some `position` in its section is about.
    fn process(&self, entry: &Entry, position: usize) -> Result<usize, String> {
        let Entry {
            line,
            section,
            label,
            ..
        } = entry;
        let Some(label) = label else {
            let extra = || format!("line {line}: {section:?} has more rows than Allocation");
            return (position < self.processes.len())
                .then_some(position)
                .ok_or_else(extra);
        };
        let known = self.processes.iter().position(|name| same(name, label));
        known.ok_or_else(|| match self.labelled {
            true => {
                format!("line {line}: {section:?} has a row for {label}, but Allocation has none")
            }
            false => format!("line {line}: this row is labelled {label}: label every row or none"),
        })
    }

    /// A section's row for each process, in their order.
    pub fn matrix(&self, section: Section) -> Result<Vec<&'a Entry>, String> {
        let mut matrix = vec![None; self.processes.len()];
        for (position, entry) in self.rows(section).into_iter().enumerate() {
            let process = self.process(entry, position)?;
            if let Some(earlier) = matrix[process].replace(entry) {
                return Err(format!(
                    "line {}: {section:?} of {} was already given on line {}",
                    entry.line, self.processes[process], earlier.line
                ));
            }
        }
        let rows = matrix.into_iter().zip(&self.processes);
        let missing = |name: &String| {
            let line = self.rows(section).last().map_or(0, |it| it.line);
            format!(
                "line {line}: {section:?} has no row for {name}, but needs one for each process"
            )
        };
        rows.map(|(row, name)| row.ok_or_else(|| missing(name)))
            .collect()
    }

    fn vector(&self, section: Section) -> Result<Option<&'a Entry>, String> {
        let rows = self.rows(section);
        match rows.iter().find(|row| row.units != rows[0].units) {
            Some(again) => Err(format!(
                "line {}: {section:?} was already given on line {}: is a heading missing?",
                again.line, rows[0].line
            )),
            None => Ok(rows.first().copied()),
        }
    }

    pub fn available(&self, held: &[&Entry]) -> Result<Vec<u64>, String> {
        let available = self.vector(Section::Available)?;
        let Some(total) = self.vector(Section::Total)? else {
            let missing = "give the units of each resource, under `Total` or `Available`";
            return Ok(available
                .ok_or_else(|| format!("{}: {missing}", self.found()))?
                .units
                .clone());
        };
        let free = self.resources.iter().enumerate().map(|(r, name)| {
            let all = total.units[r];
            let taken: u64 = held.iter().map(|entry| entry.units[r]).sum();
            let Some(free) = all.checked_sub(taken) else {
                let cause = format!("Total for {name} is {all}, but {taken} are allocated");
                return Err(format!("line {}: {cause}", total.line));
            };
            match available {
                Some(Entry { line, units, .. }) if units[r] != free => Err(format!(
                    "line {line}: Available for {name} is {}, \
                     but Total {all} less {taken} allocated is {free}",
                    units[r]
                )),
                _ => Ok(free),
            }
        });
        free.collect()
    }

    pub fn wanted(&self, held: &[&Entry]) -> Result<Vec<Vec<u64>>, String> {
        let mut kinds = [Section::Max, Section::Need, Section::Request].into_iter();
        let missing = "give maximum claims under `Max`, or what is waited for under `Request`";
        let section = kinds
            .find(|&it| self.has(it))
            .ok_or_else(|| format!("{}: {missing}", self.found()))?;
        let rows = self.matrix(section)?;
        let mut wanted: Vec<Vec<u64>> = rows.iter().map(|row| row.units.clone()).collect();
        if section != Section::Max {
            return Ok(wanted);
        }
        let needs = self.has(Section::Need).then(|| self.matrix(Section::Need));
        let (needs, total) = (needs.transpose()?, self.vector(Section::Total)?);
        for (p, row) in wanted.iter_mut().enumerate() {
            for (r, cell) in row.iter_mut().enumerate() {
                let (max, holds) = (*cell, held[p].units[r]);
                let wrong = |entry: &Entry, cause: String| {
                    let Entry {
                        line,
                        section,
                        units,
                        ..
                    } = entry;
                    let (process, resource) = (&self.processes[p], &self.resources[r]);
                    format!(
                        "line {line}: {section:?} of {process} for {resource} is {}, {cause}",
                        units[r]
                    )
                };
                let above_max = || wrong(held[p], format!("more than its Max of {max}"));
                *cell = max.checked_sub(holds).ok_or_else(above_max)?;
                if let Some(all) = total.map(|it| it.units[r]).filter(|&all| max > all) {
                    return Err(wrong(rows[p], format!("more than the Total of {all}")));
                }
                if let Some(needs) = needs.as_ref().filter(|it| it[p].units[r] != *cell) {
                    let cause = format!("but Max {max} less Allocation {holds} is {cell}");
                    return Err(wrong(needs[p], cause));
                }
            }
        }
        Ok(wanted)
    }

    /// Beside maximum claims, each request is a question for the banker.
    pub(super) fn requests(&self) -> Result<Vec<Aside>, String> {
        let rows = self.rows(Section::Request);
        let mut questions = Vec::new();
        for (position, entry) in rows.iter().enumerate() {
            if entry.label.is_none() && rows.len() != self.processes.len() {
                return Err(format!(
                    "line {}: say which process makes this request",
                    entry.line
                ));
            }
            let process = self.process(entry, position)?;
            if entry.units.iter().any(|&units| units > 0) {
                questions.push(Aside::Request {
                    line: entry.line,
                    process,
                    units: entry.units.clone(),
                });
            }
        }
        Ok(questions)
    }
}
