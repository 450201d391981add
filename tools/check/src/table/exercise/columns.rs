//! Works out how many resources there are, and cuts the rows into one entry for each section.

use super::blocks::{Block, Row};
use super::headings::Section;
use super::words::{self, quoted, same};
use super::{limits, packed};

/// One number for each resource.
pub struct Entry {
    pub line: usize,
    pub section: Section,
    pub label: Option<String>,
    pub units: Vec<u64>,
}

/// The names of the resources, and every entry.
pub fn cut(
    mut blocks: Vec<Block>,
    notes: &mut Vec<String>,
) -> Result<(Vec<String>, Vec<Entry>), String> {
    for block in &mut blocks {
        block.join_vertical_vector();
        block.names = without_repeats(&block.names);
    }
    packed::part(&mut blocks, notes)?;
    for block in &blocks {
        block.check_spelling()?;
        block.check_names()?;
    }
    let (width, line) = width(&blocks);
    limits::RESOURCES.check_at(line, width)?;
    let resources = resources(&blocks, width)?;
    let mut entries = Vec::new();
    for mut block in blocks {
        block.take_numbers_as_labels(width);
        block.split_single_line(width);
        block.read_max_need_as_one(width);
        let order = block.order_of(&resources);
        for row in &block.rows {
            let label = row.label.as_deref().unwrap_or_default();
            limits::NAME.check_at(row.line, label.chars().count())?;
            let sections = block.sections_of(row, width, line)?;
            for (section, cells) in sections.into_iter().zip(row.cells.chunks(width)) {
                let cells: Vec<&str> = order.iter().map(|&at| &*cells[at]).collect();
                entries.push(Entry::new(section, row, &cells, &resources)?);
            }
        }
    }
    Ok((resources, entries))
}

/// How a message names a section's row.
fn title(section: Section, label: Option<&str>) -> String {
    match label {
        Some(label) if !section.is_vector() => format!("{section:?} of {label}"),
        _ => format!("{section:?}"),
    }
}

impl Entry {
    fn new(section: Section, row: &Row, cells: &[&str], names: &[String]) -> Result<Self, String> {
        let (line, title) = (row.line, title(section, row.label.as_deref()));
        let units = cells.iter().zip(names).map(|(cell, name)| {
            words::units(cell)
                .map_err(|cause| format!("line {line}: {title} for {name} is {cause}"))
        });
        Ok(Self {
            line,
            section,
            label: row.label.clone(),
            units: units.collect::<Result<_, _>>()?,
        })
    }
}

/// `A B C` from `A B C A B C`.
fn without_repeats(names: &[String]) -> Vec<String> {
    let again = names.iter().skip(1).position(|name| same(name, &names[0]));
    let period = again.map_or(names.len(), |position| position + 1);
    let repeats = names.iter().zip(&names[period..]).all(|(a, b)| same(a, b));
    let mut first: Vec<&String> = names[..period].iter().collect();
    first.sort_unstable();
    let repeats = repeats && first.windows(2).all(|it| it[0] != it[1]);
    names[..if repeats { period } else { names.len() }].to_vec()
}

/// The number of resources, and the line that shows it.
fn width(blocks: &[Block]) -> (usize, usize) {
    let named = blocks.iter().find(|block| block.names_fit());
    let named = named.map(|block| (block.names.len(), block.line));
    let is_vector = |block: &&Block| matches!(block.sections[..], [only] if only.is_vector());
    let counted = || {
        let block = blocks.iter().find(is_vector).or(blocks.first())?;
        let first = &block.rows[0];
        // Side by side, the vectors stand on the first row only.
        let vectors = block.sections.iter().filter(|it| it.is_vector()).count();
        let second = block.rows.get(1).filter(|_| !is_vector(&block));
        let surplus = second.and_then(|row| first.cells.len().checked_sub(row.cells.len()));
        let width = surplus.and_then(|surplus| surplus.checked_div(vectors));
        let even = first.cells.len().div_ceil(block.sections.len());
        Some((width.filter(|&it| it > 0).unwrap_or(even), first.line))
    };
    let (width, line) = named.or_else(counted).unwrap_or((0, 0));
    (width.max(1), line)
}

fn resources(blocks: &[Block], width: usize) -> Result<Vec<String>, String> {
    let mut named = blocks.iter().filter(|block| block.names.len() == width);
    let Some(first) = named.next() else {
        return Ok((0..width).map(|number| format!("R{number}")).collect());
    };
    let is_known = |name: &String| first.names.iter().any(|known| same(known, name));
    for name in &first.names {
        limits::NAME.check_at(first.line, name.chars().count())?;
    }
    let differs =
        |block: &&Block| !block.names.iter().all(is_known) && block.names.iter().any(is_known);
    if let Some(block) = named.find(differs) {
        let [here, there] = [block, first].map(|block| block.names.join(" "));
        let (line, earlier) = (block.line, first.line);
        return Err(format!(
            "line {line}: the resources are {here}, but at line {earlier} they are {there}"
        ));
    }
    Ok(first.names.clone())
}

impl Block {
    /// Refuses two ways of writing a table that could otherwise be misread.
    fn check_spelling(&self) -> Result<(), String> {
        let is_process =
            |name: &String| name.strip_prefix(['P', 'p']).is_some_and(words::is_number);
        if self.names.len() > 1 && self.names.iter().all(is_process) {
            let line = self.line;
            return Err(format!(
                "line {line}: the columns are named as processes: give each process a row"
            ));
        }
        for Row { line, cells, .. } in &self.rows {
            let is_packed = |cell: &&String| {
                cell.strip_prefix('0')
                    .is_some_and(|it| it.starts_with(|c: char| c.is_ascii_digit()))
            };
            if let Some(cell) = cells.iter().find(is_packed) {
                return Err(format!(
                    "line {line}: {} begins with 0: if it is several numbers, add spaces",
                    quoted(cell)
                ));
            }
        }
        Ok(())
    }

    /// A name that comes again, after repeats were removed, is out of step with its first use.
    fn check_names(&self) -> Result<(), String> {
        if !self.names_fit() {
            return Ok(());
        }
        let line = self.line;
        limits::RESOURCES.check_at(line, self.names.len())?;
        let is_repeat =
            |(at, name): (usize, &String)| self.names[..at].iter().any(|it| same(it, name));
        if self.names.iter().enumerate().any(is_repeat) {
            let names = quoted(&self.names.join(" "));
            return Err(format!(
                "line {line}: the resources are {names}: give each heading all the resources, \
                 in one order"
            ));
        }
        Ok(())
    }

    /// The column of each resource: by its name if this block has them all, or else by its place.
    fn order_of(&self, resources: &[String]) -> Vec<usize> {
        let column = |name: &String| self.names.iter().position(|it| same(it, name));
        let by_name = (self.names.len() == resources.len()).then(|| resources.iter().map(column));
        let by_name = by_name.and_then(Iterator::collect);
        by_name.unwrap_or_else(|| (0..resources.len()).collect())
    }

    /// Whether the words beside the heading are as many as the numbers under it would need.
    fn names_fit(&self) -> bool {
        let width = self.names.len();
        let fits = |row: &Row| {
            let (groups, over) = (row.cells.len() / width, row.cells.len() % width);
            (1..=self.sections.len()).contains(&groups) && over <= usize::from(row.label.is_none())
        };
        width > 1 && self.rows.iter().any(fits)
    }

    /// Makes one row of a vector that has a line for each resource.
    fn join_vertical_vector(&mut self) {
        let is_single = |row: &Row| row.cells.len() == 1;
        if self.sections.iter().all(|it| it.is_vector())
            && self.rows.len() > 1
            && self.rows.iter().all(is_single)
        {
            self.names = self
                .rows
                .iter_mut()
                .filter_map(|row| row.label.take())
                .collect();
            let rest = self.rows.split_off(1);
            self.rows[0]
                .cells
                .extend(rest.into_iter().flat_map(|row| row.cells));
        }
    }

    /// Takes a first column that counts the rows, and is one too many, for their labels.
    fn take_numbers_as_labels(&mut self, width: usize) {
        let counts = |from: u64| {
            (from..).zip(&self.rows).all(|(number, row)| {
                let has_extra = match width {
                    1 => row.cells.len() > self.matrices().len() && self.rows.len() > 1,
                    _ => row.cells.len() % width == 1,
                };
                row.label.is_none() && has_extra && words::units(&row.cells[0]) == Ok(number)
            })
        };
        if !self.matrices().is_empty() && (counts(0) || counts(1)) {
            for row in &mut self.rows {
                row.label = Some(words::process_numbered(&row.cells.remove(0)));
            }
        }
    }

    /// Makes rows of a matrix on one line, such as `[[1, 0], [0, 2]]`.
    fn split_single_line(&mut self, width: usize) {
        if let (
            [section],
            [
                Row {
                    line,
                    label: None,
                    cells,
                },
            ],
        ) = (&self.sections[..], &self.rows[..])
            && !section.is_vector()
        {
            let row = |cells: &[String]| Row {
                line: *line,
                label: None,
                cells: cells.to_vec(),
            };
            self.rows = cells.chunks(width).map(row).collect();
        }
    }

    /// `Maximum need` is one heading, unless there are numbers for two.
    fn read_max_need_as_one(&mut self, width: usize) {
        let mut pairs = self.sections.windows(2);
        let at =
            pairs.position(|pair| matches!(pair, [Section::Max, Section::Need | Section::Request]));
        let full = self.sections.len() * width;
        if let Some(at) = at
            && self.rows.iter().all(|row| row.cells.len() < full)
        {
            self.sections.remove(at + 1);
        }
    }

    fn matrices(&self) -> Vec<Section> {
        let sections = self.sections.iter().copied();
        sections.filter(|section| !section.is_vector()).collect()
    }

    /// The sections that a row has numbers for. Line `shown_by` gave the `width`.
    fn sections_of(
        &self,
        row: &Row,
        width: usize,
        shown_by: usize,
    ) -> Result<Vec<Section>, String> {
        let mut shapes = [self.sections.clone(), self.matrices()].into_iter();
        if let Some(sections) = shapes.find(|it| it.len() * width == row.cells.len()) {
            return Ok(sections);
        }
        let (line, has) = (row.line, support::count(row.cells.len() as u64, "number"));
        let (what, needs) = match &self.sections[..] {
            [section] => (title(*section, row.label.as_deref()), width.to_string()),
            all => {
                // The vectors stand on one row only, which is usually the first.
                let (matrices, is_first) = (self.matrices(), row.line == self.rows[0].line);
                let sections = if is_first || matrices.is_empty() {
                    all
                } else {
                    &matrices
                };
                let names = support::listed(sections.iter().map(|it| format!("{it:?}")));
                let each = if sections.len() > 1 { "each of " } else { "" };
                let label = row.label.as_deref().unwrap_or("the row").to_owned();
                (
                    label,
                    format!("{}: {width} under {each}{names}", width * sections.len()),
                )
            }
        };
        let resources = support::count(width as u64, "resource");
        Err(format!(
            "line {line}: {what} has {has}, but needs {needs}, as line {shown_by} shows {resources}"
        ))
    }
}
