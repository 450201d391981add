//! The steps of a run in words, and as a table that fits the screen.

use support::Table;
use textwrap::core::display_width;

use super::COLUMNS;
use crate::protocol::machine::{State, Step};
use crate::protocol::program::Program;

pub const FOR_EVER: &str = "... and then, for ever:";

/// The most characters of a thread's name in one line of a table.
const NAME_COLUMNS: usize = 24;

/// One step in words.
pub struct Told {
    pub thread: usize,
    /// Nothing for a step of a store buffer.
    pub line: Option<usize>,
    pub action: String,
    /// What else happened in the step, and on which lines.
    pub details: Vec<(usize, String)>,
}

pub struct Trace<'a> {
    pub program: &'a Program,
    pub steps: Vec<Told>,
    /// The index of the first step that repeats for ever, or else the number of steps.
    pub repeats_from: usize,
    pub last_state: State,
}

/// One line of a table of steps: a step, or one of its details, which has no number.
pub struct Row {
    pub number: String,
    pub line: String,
    pub thread: usize,
    pub words: String,
    pub starts_cycle: bool,
}

impl<'a> Trace<'a> {
    /// Runs the steps again, this time in words.
    pub fn new(program: &'a Program, path: &[Step], cycle: &[Step]) -> Self {
        const SEARCHED: &str = "the search took these steps";
        let mut state = program.first_state().expect(SEARCHED);
        let mut steps = Vec::new();
        for step in path.iter().chain(cycle) {
            let thread = usize::from(step.thread);
            let made = program
                .step(&state, thread, step.choice, true)
                .expect(SEARCHED);
            let line = (!step.is_flush()).then_some(made.line);
            steps.push(Told {
                thread,
                line,
                action: made.action,
                details: made.details,
            });
            state = made.after;
        }
        Self {
            program,
            steps,
            repeats_from: path.len(),
            last_state: state,
        }
    }

    pub fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        for (index, step) in self.steps.iter().enumerate() {
            rows.push(Row {
                number: (index + 1).to_string(),
                line: step.line.map_or(String::new(), |it| it.to_string()),
                thread: step.thread,
                words: step.action.clone(),
                starts_cycle: index == self.repeats_from,
            });
            for (line, words) in &step.details {
                rows.push(Row {
                    number: String::new(),
                    line: line.to_string(),
                    thread: step.thread,
                    words: format!("  {words}"),
                    starts_cycle: false,
                });
            }
        }
        rows
    }

    /// A table with a column for each thread if that fits, and otherwise one that names the thread
    /// in each row.
    pub fn text(&self) -> String {
        let rows = self.rows();
        let side_by_side = self.side_by_side(&rows).to_string();
        match side_by_side
            .lines()
            .all(|line| display_width(line) <= COLUMNS)
        {
            true => side_by_side,
            false => self.one_below_another(&rows).to_string(),
        }
    }

    fn side_by_side(&self, rows: &[Row]) -> Table {
        let names = self
            .program
            .threads
            .iter()
            .map(|thread| thread.name.as_str());
        let mut table = Table::new(["step", "line"].into_iter().chain(names));
        for row in rows {
            if row.starts_cycle {
                table.push(["", "", FOR_EVER]);
            }
            let mut cells = vec![row.number.as_str(), &row.line];
            cells.resize(2 + row.thread, "");
            cells.push(&row.words);
            table.push(cells);
        }
        table
    }

    fn one_below_another(&self, rows: &[Row]) -> Table {
        const TITLES: [&str; 4] = ["step", "line", "thread", "action"];
        let threads = self.program.threads.iter();
        let names: Vec<_> = threads
            .map(|it| textwrap::wrap(&it.name, NAME_COLUMNS))
            .collect();
        let mut widths = TITLES.map(str::len);
        for row in rows {
            widths[0] = widths[0].max(row.number.len());
            widths[1] = widths[1].max(row.line.len());
        }
        for part in names.iter().flatten() {
            widths[2] = widths[2].max(display_width(part));
        }
        let room = COLUMNS - widths[..3].iter().map(|width| width + 2).sum::<usize>();
        let options = textwrap::Options::new(room).subsequent_indent("    ");
        let mut table = Table::new(TITLES);
        for row in rows {
            if row.starts_cycle {
                table.push(["", "", "", FOR_EVER]);
            }
            let name = if row.number.is_empty() {
                &[]
            } else {
                &names[row.thread][..]
            };
            let words = textwrap::wrap(&row.words, &options);
            for index in 0..name.len().max(words.len()) {
                let place = if index == 0 {
                    [&*row.number, &*row.line]
                } else {
                    ["", ""]
                };
                let parts = [name.get(index), words.get(index)].map(|it| it.map_or("", |it| &**it));
                table.push(place.into_iter().chain(parts));
            }
        }
        table
    }
}
