//! Reads a spreadsheet's table by the titles of its columns, when their order would mislead.

use super::blocks::{Block, Row};
use super::headings::{Dialect, Section};
use super::words::{self, FILLER, is_number, is_numbered, is_short_name, quoted};

#[derive(PartialEq)]
enum Column {
    /// A section, and the resources that its title names.
    Units(Section, Vec<String>),
    /// A title such as `Process`, or none.
    Plain,
    Other,
}

/// The blocks of the table that `texts` begin with, and its number of lines.
///
/// There are none if it is no such table, or if it can be read from left to right like any other.
pub fn read(
    line: usize,
    texts: &[&str],
    dialect: &Dialect,
    notes: &mut Vec<String>,
) -> Result<Option<(Vec<Block>, usize)>, String> {
    let mut grids = b"\t;|,".iter();
    let Some(grid) = grids.find_map(|&it| Grid::new(line, texts, it, dialect)) else {
        return Ok(None);
    };
    let mut blocks = Vec::new();
    let mut length = grid.head;
    for (line, text) in (line..).zip(texts).skip(grid.head) {
        let cells = split(text, grid.delimiter);
        let is_rule = text.contains("--") && words::tokens(text).is_empty();
        if !is_rule && !grid.add_row(line, &cells, &mut blocks)? {
            break;
        }
        length += 1;
    }
    for title in grid.extra_titles() {
        notes.push(format!(
            "line {line}: the column {} is left out",
            quoted(title)
        ));
    }
    Ok(Some((blocks, length)))
}

/// The cells of a line, without their quotes.
fn split(text: &str, delimiter: u8) -> Vec<String> {
    let mut cells = vec![String::new()];
    let mut in_quotes = false;
    for c in text.chars() {
        match cells.last_mut() {
            _ if c == '"' => in_quotes = !in_quotes,
            Some(cell) if in_quotes || c != char::from(delimiter) => cell.push(c),
            _ => cells.push(String::new()),
        }
    }
    cells
}

struct Grid {
    line: usize,
    delimiter: u8,
    /// The number of lines of titles.
    head: usize,
    titles: Vec<String>,
    columns: Vec<Column>,
    label: Option<usize>,
}

impl Grid {
    fn new(line: usize, texts: &[&str], delimiter: u8, dialect: &Dialect) -> Option<Self> {
        if !texts[0].contains(char::from(delimiter)) || texts[0].contains('?') {
            return None;
        }
        let titles = split(texts[0], delimiter);
        let columns = titles.iter().map(|it| column(&dialect.spell_out(it)));
        let mut columns: Vec<Column> = columns.collect::<Option<_>>()?;
        columns.iter().find(|it| matches!(it, Column::Units(..)))?;
        let mut below = (1..).zip(texts.iter().skip(1).take(3));
        let mut next = || below.find(|(_, text)| !words::tokens(text).is_empty());
        let (mut head, mut first) = next()?;
        if !words::tokens(first).iter().any(|it| is_number(it)) {
            name_resources(&mut columns, &split(first, delimiter))?;
            (head, first) = next()?;
        }
        let first = split(first, delimiter);
        let first: Vec<Vec<String>> = first.iter().map(|it| words::tokens(it)).collect();
        let fits = |(column, cell): (&Column, &Vec<String>)| match column {
            Column::Units(..) => {
                cell.iter().all(|it| is_number(it)) && (delimiter != b'\t' || !cell.is_empty())
            }
            Column::Plain | Column::Other => true,
        };
        if first.len() != columns.len() || !columns.iter().zip(&first).all(fits) {
            return None;
        }
        let has_units = |(column, cell): (&Column, &Vec<String>)| {
            matches!(column, Column::Units(..)) && !cell.is_empty()
        };
        columns.iter().zip(&first).find(|&it| has_units(it))?;
        let grid = Self {
            line,
            delimiter,
            head,
            label: label_column(&columns, &first),
            titles,
            columns,
        };
        let is_grid = grid.units().count() > 1 && grid.titles_are_clear(&first);
        (is_grid && (!grid.is_in_order() || grid.has_hole(&texts[head..]))).then_some(grid)
    }

    fn extra_titles(&self) -> impl Iterator<Item = &str> {
        let is_extra =
            |&at: &usize| !matches!(self.columns[at], Column::Units(..)) && Some(at) != self.label;
        let extra = (0..self.columns.len()).filter(is_extra);
        let titles = extra.map(|at| self.titles[at].trim());
        titles.filter(|title| !title.is_empty())
    }

    fn units(&self) -> impl Iterator<Item = (usize, Section, &[String])> {
        let columns = self.columns.iter().enumerate();
        columns.filter_map(|(at, column)| match column {
            Column::Units(section, names) => Some((at, *section, &names[..])),
            _ => None,
        })
    }

    /// Whether the titles say what every column is.
    fn titles_are_clear(&self, first: &[Vec<String>]) -> bool {
        let mut extra: Vec<&str> = self.extra_titles().collect();
        extra.sort_unstable();
        // In `Max A, B` or `Held Tapes, Disks, Max Tapes, Disks`, the other titles are resources.
        let names_resources =
            extra.iter().any(|it| is_short_name(it)) || extra.windows(2).any(|it| it[0] == it[1]);
        // Under a title that spans several columns, the others have none.
        let start = self.units().next().map_or(0, |it| it.0);
        let spans = (start..first.len()).any(|at| {
            self.titles[at].trim().is_empty()
                && self.columns[at] == Column::Plain
                && first[at].first().is_some_and(|it| is_number(it))
        });
        !(names_resources || spans)
    }

    /// Whether the columns are a label, and then each section with the resources in one order.
    fn is_in_order(&self) -> bool {
        let units: Vec<(usize, Section, &[String])> = self.units().collect();
        let runs: Vec<_> = units.chunk_by(|a, b| a.1 == b.1).collect();
        let names = |run: &[(usize, Section, &[String])]| -> Vec<String> {
            run.iter()
                .flat_map(|it| it.2)
                .map(|it| it.to_lowercase())
                .collect()
        };
        self.extra_titles().next().is_none()
            && self.label.is_none_or(|at| at < units[0].0)
            && runs.iter().enumerate().all(|(at, run)| {
                names(run) == names(runs[0]) && runs[..at].iter().all(|it| it[0].1 != run[0].1)
            })
    }

    /// Whether a process has an empty cell, into which the next number would slip.
    fn has_hole(&self, rows: &[&str]) -> bool {
        let is_process = |text: &&&str| {
            let tokens = words::tokens(text);
            tokens.iter().any(|it| is_number(it)) && Section::named(&tokens[0]).is_none()
        };
        let mut rows = rows
            .iter()
            .take_while(is_process)
            .map(|it| split(it, self.delimiter));
        let is_empty = |cell: &String| cell.trim().is_empty();
        self.delimiter != b'\t'
            && rows.any(|cells| {
                let mut matrices = self.units().filter(|it| !it.1.is_vector());
                matrices.any(|(at, ..)| cells.get(at).is_some_and(is_empty))
            })
    }

    /// Adds a line to each section's block, and says whether it was a row of this table.
    fn add_row(
        &self,
        line: usize,
        cells: &[String],
        blocks: &mut Vec<Block>,
    ) -> Result<bool, String> {
        let cell = |at: usize| cells.get(at).map_or(Vec::new(), |it| words::tokens(it));
        let label = self.label.map(cell).unwrap_or_default();
        let has_numbers =
            |(at, ..): (usize, _, _)| cell(at).first().is_some_and(|it| is_number(it));
        let is_heading = |word: &String| Section::named(word).is_some();
        // A row such as `Available` has its numbers in the columns of any one section.
        let vector = label.iter().find_map(|it| Section::named(it));
        let vector = vector.filter(|it| it.is_vector());
        let is_other = vector.is_none() && cell(0).first().is_some_and(is_heading);
        if cells.len() < 2 || is_other || !self.units().any(has_numbers) {
            return Ok(false);
        }
        if cells
            .iter()
            .skip(self.columns.len())
            .any(|it| !it.trim().is_empty())
        {
            let (found, expected, titles) = (cells.len(), self.columns.len(), self.line);
            return Err(format!(
                "line {line}: the row has {found} cells, but line {titles} has {expected} titles"
            ));
        }
        let label = match &label[..] {
            [] => None,
            [number] if is_number(number) => Some(words::process_numbered(number)),
            words => Some(words.join(" ")),
        };
        let start = blocks.len();
        for (at, section, names) in self.units() {
            let (section, cells) = (vector.unwrap_or(section), cell(at));
            if cells.is_empty() && section.is_vector() {
                continue;
            }
            if cells.is_empty() {
                let title = format!("{section:?} {}", names.join(" "));
                let title = quoted(&title);
                return Err(format!(
                    "line {line}: the cell under {title} is empty: expected a number"
                ));
            }
            let known = (start..blocks.len()).find(|&it| blocks[it].sections == [section]);
            let at = known.unwrap_or_else(|| {
                let mut block = Block::new(self.line, vec![section]);
                let (label, cells) = (label.clone(), Vec::new());
                block.rows.push(Row { line, label, cells });
                blocks.push(block);
                blocks.len() - 1
            });
            blocks[at].names.extend_from_slice(names);
            blocks[at].rows[0].cells.extend(cells);
        }
        Ok(true)
    }
}

/// What a title says, unless it has numbers or several sections and so is no title of a column.
fn column(tokens: &[String]) -> Option<Column> {
    let words = tokens.iter().filter(|it| !FILLER.has(it));
    let (headings, names): (Vec<&String>, Vec<&String>) =
        words.partition(|it| Section::named(it).is_some());
    let sections: Vec<Section> = headings
        .iter()
        .filter_map(|it| Section::named(it))
        .collect();
    match sections[..] {
        _ if names.iter().any(|it| is_number(it)) => None,
        [] if names.is_empty() => Some(Column::Plain),
        [] => Some(Column::Other),
        [section] | [section @ Section::Max, Section::Need | Section::Request] => {
            Some(Column::Units(section, names.into_iter().cloned().collect()))
        }
        _ => None,
    }
}

/// Takes in a second line of titles, with the resources under each section.
fn name_resources(columns: &mut [Column], cells: &[String]) -> Option<()> {
    let mut above = None;
    for (column, cell) in columns.iter_mut().zip(cells) {
        let mut names = words::tokens(cell);
        names.retain(|it| !FILLER.has(it));
        above = match column {
            Column::Units(section, _) => Some(*section),
            Column::Plain => above.filter(|_| !names.is_empty()),
            Column::Other => None,
        };
        if let Some(section) = above {
            *column = Column::Units(section, names);
        }
    }
    (columns.len() == cells.len()).then_some(())
}

/// The column that names the processes, to judge by its title and its `first` row.
fn label_column(columns: &[Column], first: &[Vec<String>]) -> Option<usize> {
    let rank = |at: usize| match (&columns[at], &first[at][..]) {
        (Column::Units(..), _) | (_, []) => None,
        (Column::Plain, [word, ..]) if !is_number(word) => Some(0),
        (Column::Other, [word]) if is_numbered(word) => Some(1),
        (Column::Plain, [_]) => Some(2),
        (Column::Other, [word, ..]) if at == 0 && !is_number(word) => Some(3),
        (Column::Other, [word]) if at == 0 && (word == "0" || word == "1") => Some(4),
        _ => None,
    };
    let ranked = (0..columns.len()).filter_map(|at| Some((rank(at)?, at)));
    ranked.min().map(|(_, at)| at)
}
