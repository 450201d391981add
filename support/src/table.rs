//! Text in aligned columns.

use std::fmt::{self, Display};

/// The side on which a column's cells stand, and its least width.
#[derive(Clone, Copy)]
pub enum Align {
    /// Spaces follow the cell.
    Left(usize),
    /// Spaces come before the cell.
    Right(usize),
}

/// One row, with `gap` between its cells. Cells beyond the end of `layout` are not padded.
///
/// Use this where the widths are fixed, and [`Table`] where they follow from the cells.
pub fn row(cells: impl IntoIterator<Item = impl Display>, layout: &[Align], gap: &str) -> String {
    let mut cells = strings(cells);
    for (cell, &align) in cells.iter_mut().zip(layout) {
        // `format!` panics at a width above 65,535.
        let padding = |width: usize| " ".repeat(width.saturating_sub(cell.chars().count()));
        *cell = match align {
            Align::Left(width) => format!("{cell}{}", padding(width)),
            Align::Right(width) => format!("{}{cell}", padding(width)),
        };
    }
    cells.join(gap)
}

/// One row of a Markdown table.
pub fn markdown_row(cells: impl IntoIterator<Item = impl Display>, layout: &[Align]) -> String {
    format!("| {} |", row(cells, layout, " | "))
}

/// A table with a ruled header. Columns of numbers are aligned right, all others left.
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// An empty table with these column titles.
    pub fn new(header: impl IntoIterator<Item = impl Display>) -> Self {
        Self {
            header: strings(header),
            rows: Vec::new(),
        }
    }

    /// Adds a row of mixed cells, as in `table.row(&[&name, &count])`.
    pub fn row(&mut self, cells: &[&dyn Display]) {
        self.push(cells);
    }

    /// Adds a row of cells of one type. Cells missing at the end stay blank.
    pub fn push(&mut self, cells: impl IntoIterator<Item = impl Display>) {
        let mut row = strings(cells);
        assert!(row.len() <= self.header.len(), "more cells than columns");
        row.resize(self.header.len(), String::new());
        self.rows.push(row);
    }

    fn width(&self, column: usize) -> usize {
        let rows = self.rows.iter().chain([&self.header]);
        let widths = rows.map(|row| row[column].chars().count());
        widths.max().unwrap_or(0)
    }

    fn is_numeric(&self, column: usize) -> bool {
        let mut cells = self.rows.iter().map(|row| &row[column]);
        cells.clone().any(|cell| is_number(cell))
            && cells.all(|cell| is_number(cell) || cell.is_empty() || cell == "-")
    }
}

/// Whether a cell is a number, with or without a one-word unit.
fn is_number(cell: &str) -> bool {
    let (number, unit) = cell.split_once(' ').unwrap_or((cell, ""));
    let number = number.trim_end_matches('%').replace(',', "");
    number.parse::<f64>().is_ok() && unit.chars().all(char::is_alphabetic)
}

fn strings(cells: impl IntoIterator<Item = impl Display>) -> Vec<String> {
    cells.into_iter().map(|cell| cell.to_string()).collect()
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = 0..self.header.len();
        let rule = strings(columns.clone().map(|column| "-".repeat(self.width(column))));
        let layout = Vec::from_iter(columns.map(|column| match self.is_numeric(column) {
            true => Align::Right(self.width(column)),
            false => Align::Left(self.width(column)),
        }));
        let rows = [&self.header, &rule].into_iter().chain(&self.rows);
        let lines = rows.map(|cells| row(cells, &layout, "  ").trim_end().to_owned());
        f.write_str(&strings(lines).join("\n"))
    }
}
