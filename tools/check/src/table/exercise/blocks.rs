//! Gathers the rows of an exercise under their headings, and sets its prose aside.

use std::collections::BTreeSet;

use super::headings::{self, KNOWN, Section};
use super::lines::{self, Kind, Line};
use super::packed;
use super::vocabulary::{CHANGE, GRANT, REQUEST};
use super::words::{FILLER, Words, is_number, is_numbered, is_short_name, quoted, same};

/// A line of numbers.
pub struct Row {
    pub line: usize,
    pub label: Option<String>,
    pub cells: Vec<String>,
}

/// A heading and the rows under it. Several sections in one heading stand side by side.
pub struct Block {
    pub line: usize,
    pub sections: Vec<Section>,
    /// The other words in or just under the heading, which may name the resources.
    pub names: Vec<String>,
    pub rows: Vec<Row>,
    /// Whether the heading is a letter, as in `E = (4 2)`.
    pub lettered: bool,
}

impl Block {
    pub fn new(line: usize, sections: Vec<Section>) -> Self {
        Self {
            line,
            sections,
            names: Vec::new(),
            rows: Vec::new(),
            lettered: false,
        }
    }
}

#[derive(Default)]
pub struct Page {
    pub blocks: Vec<Block>,
    pub prose: Vec<Line>,
    /// What has come between the last block's rows and the next line.
    gap: Gap,
    /// The process that a line of its own has named, for the headings under it.
    owner: Option<String>,
}

#[derive(Default)]
enum Gap {
    #[default]
    None,
    Blank,
    /// The number and text of a line that may be a heading of another kind.
    Text(usize, String),
    /// The last block was read by its columns, and is complete.
    Closed,
}

/// Labels of rows that are about the whole system.
static SUMMARY: Words = Words::new("sum sums subtotal all work resources resource supply");

pub fn gather(lines: Vec<Line>) -> Result<Page, String> {
    let (mut page, mut headed) = (Page::default(), Vec::new());
    let mut lines = lines.into_iter().peekable();
    while let Some(mut line) = lines.next() {
        let leads_headings = lines.peek().is_some_and(|next| {
            let is_unlabelled = |it: &Block| matches!(&it.rows[..], [Row { label: None, .. }]);
            matches!(&next.kind, Kind::Headed(blocks) if blocks.first().is_some_and(is_unlabelled))
        });
        match std::mem::replace(&mut line.kind, Kind::Text) {
            Kind::Blank if matches!(page.gap, Gap::None) => page.gap = Gap::Blank,
            Kind::Blank => {}
            Kind::Headed(blocks) => {
                page.add_blocks(blocks);
                headed.push(line);
            }
            Kind::Grid(blocks) => {
                page.blocks.extend(blocks);
                page.gap = Gap::Closed;
            }
            Kind::Row(row) => page.add_row(row, line)?,
            Kind::Text => match &line.tokens[..] {
                [name] if leads_headings && is_numbered(name) => page.owner = Some(name.clone()),
                _ => page.add_text(line)?,
            },
        }
    }
    // A line that looks like a heading and has no rows is a title or a sentence.
    let empty = page.blocks.extract_if(.., |block| block.rows.is_empty());
    let mut titles: BTreeSet<usize> = empty.map(|block| block.line).collect();
    for block in &page.blocks {
        titles.remove(&block.line);
    }
    page.prose.extend(
        headed
            .into_iter()
            .filter(|line| titles.contains(&line.number)),
    );
    Ok(page)
}

impl Page {
    fn under_heading(&self) -> bool {
        self.blocks.last().is_some_and(|it| it.rows.is_empty())
    }

    fn in_matrix(&self) -> bool {
        let last = self.blocks.last();
        last.is_some_and(|it| !it.sections[0].is_vector())
    }

    fn add_blocks(&mut self, mut blocks: Vec<Block>) {
        if blocks.iter().any(|block| block.rows.is_empty()) {
            self.owner = None;
        }
        for block in &mut blocks {
            if let (Some(row), false) = (block.rows.first_mut(), block.sections[0].is_vector()) {
                row.label = row.label.take().or_else(|| self.owner.clone());
            }
        }
        if let [block] = &mut blocks[..]
            && block.names.is_empty()
            && block.rows.is_empty()
        {
            let above = self
                .prose
                .pop_if(|it| it.last + 1 == block.line && names_resources(it));
            block.names.extend(
                above
                    .into_iter()
                    .flat_map(|it| it.tokens)
                    .filter(|it| !FILLER.has(it)),
            );
        }
        self.gap = Gap::None;
        let under_heading = self.under_heading();
        let is_vector = |block: &Block| block.sections[0].is_vector();
        match (self.blocks.last_mut(), &mut blocks[..]) {
            // Words say more than a letter, as in `Claim matrix` above `C = ...`.
            (Some(above), [block])
                if under_heading
                    && block.lettered
                    && above.sections.len() == 1
                    && is_vector(above) == is_vector(block)
                    && above.names.iter().all(|it| is_short_name(it)) =>
            {
                above.lettered = true;
                above.rows.append(&mut block.rows);
            }
            _ => self.blocks.extend(blocks),
        }
    }

    fn add_row(&mut self, row: Row, line: Line) -> Result<(), String> {
        // Under a heading a word may name a resource, and in a matrix it may name a process.
        if !self.under_heading() && !self.in_matrix() {
            check_spelling(&line)?;
        }
        let gap = std::mem::take(&mut self.gap);
        let Some(block) = self.blocks.last_mut() else {
            self.prose.push(line);
            return Ok(());
        };
        if let Some(above) = block.rows.last() {
            check_belongs(&row, above, block, gap)
                .map_err(|cause| format!("line {}: {} {cause}", row.line, quoted(&line.text)))?;
        }
        block.rows.push(row);
        Ok(())
    }

    /// Adds the names of the resources, or prose.
    fn add_text(&mut self, mut line: Line) -> Result<(), String> {
        let (under_heading, in_matrix) = (self.under_heading(), self.in_matrix());
        let is_filler = line.tokens.iter().all(|it| FILLER.has(it));
        if let (true, Some(block)) = (under_heading && line.may_be_names(), self.blocks.last_mut())
        {
            if !is_filler {
                line.tokens.retain(|token| !FILLER.has(token));
                block.names = line.tokens;
            }
            return Ok(());
        }
        let is_open = in_matrix && matches!(self.gap, Gap::None);
        if let Some(row) = odd_row(&line).filter(|_| is_open) {
            return self.add_row(row, line);
        }
        let is_short = |word: &String| word.len() <= 3 || FILLER.has(word);
        let is_like_heading = line.tokens.iter().skip(1).all(is_short);
        if !under_heading && !is_filler && is_like_heading && !line.text.contains('?') {
            check_spelling(&line)?;
        }
        if !matches!(self.gap, Gap::Closed) {
            self.gap = Gap::Text(line.number, line.text.clone());
        }
        if !is_filler {
            self.prose.push(line);
        }
        Ok(())
    }
}

/// A row with no numbers or with a long label, whose process must not drop out as prose.
fn odd_row(line: &Line) -> Option<Row> {
    let tokens = &line.tokens;
    let numbers = tokens.iter().rev().take_while(|it| is_number(it)).count();
    let is_prose = lines::ends_sentence(&line.text.replace('!', ""))
        || lines::is_question(&line.text, tokens) && numbers < 2
        || line.number != line.last
        || tokens.iter().any(|it| REQUEST.has(it));
    let leading = if tokens.iter().all(|it| !is_number(it)) {
        let are_names = tokens.len() > 1 && tokens.iter().all(|it| is_numbered(it));
        (is_numbered(&tokens[0]) && !are_names).then_some(1)?
    } else {
        let is_told = tokens
            .iter()
            .any(|it| is_numbered(it) || GRANT.has(it) || CHANGE.has(it));
        let has_cells = numbers > 1 || numbers == 1 && line.text.contains(['\t', '|']);
        (has_cells && !is_told && !line.text.ends_with([')', '?']))
            .then_some(tokens.len() - numbers)?
    };
    (!is_prose).then(|| Row {
        line: line.number,
        label: Some(tokens[..leading].join(" ")),
        cells: tokens[leading..].to_vec(),
    })
}

/// Whether a line is like `Resources: A B C`.
fn names_resources(line: &Line) -> bool {
    let is_name = |it: &String| {
        !it.starts_with(['P', 'p']) && (is_short_name(it) || packed::run_of_names(it).is_some())
    };
    let is_title = |it: &String| {
        ["resource", "resources", "types"]
            .iter()
            .any(|word| same(it, word))
    };
    line.tokens.iter().all(|it| is_name(it) || is_title(it))
}

fn check_spelling(line: &Line) -> Result<(), String> {
    let (number, word) = (line.number, &line.tokens[0]);
    match headings::nearest(word).filter(|_| Section::named(word).is_none()) {
        Some(meant) => Err(format!(
            "line {number}: `{word}` is no heading: did you mean `{meant}`? The headings are {KNOWN}"
        )),
        None => Ok(()),
    }
}

/// Refuses a row that may be of another section than the one `above` it.
fn check_belongs(row: &Row, above: &Row, block: &Block, gap: Gap) -> Result<(), String> {
    let is_process = |row: &Row| row.label.as_deref().is_some_and(is_numbered);
    let are_labelled = row.label.is_some() && above.label.is_some();
    match gap {
        Gap::Closed => Err(format!(
            "does not have the columns of line {}: expected those, or a new heading",
            block.line
        )),
        Gap::Text(number, text) => {
            let is_remark = are_labelled && lines::ends_sentence(&text);
            let counts_on =
                is_process(row) && is_process(above) && block.sections != [Section::Request];
            match is_remark || counts_on {
                true => Ok(()),
                false => Err(format!(
                    "stands under {} on line {number}, which is no heading: expected {KNOWN}",
                    quoted(&text)
                )),
            }
        }
        Gap::None | Gap::Blank => {
            let is_summary = row.label.as_deref().is_some_and(|it| SUMMARY.has(it));
            let are_close =
                |it: &[Row; 2]| it[0].line + 1 == it[1].line && it.iter().all(is_process);
            let stands_apart = matches!(gap, Gap::Blank)
                && block.rows.last_chunk().is_some_and(are_close)
                && !is_process(row);
            match !block.sections[0].is_vector() && (is_summary || stands_apart) {
                true => Err(format!(
                    "is unlike the rows above it: expected a process, or the heading {KNOWN}"
                )),
                false => Ok(()),
            }
        }
    }
}
