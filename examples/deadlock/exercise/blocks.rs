//! Sorts the lines of an exercise into headings, rows, questions and prose.

use super::words::{self, Section, is_filler, is_number};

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
}

#[derive(Default)]
pub struct Page {
    pub blocks: Vec<Block>,
    /// Each with the number of its line.
    pub questions: Vec<(usize, Vec<String>)>,
    /// The numbers of the lines that were taken for prose.
    pub prose: Vec<usize>,
}

pub fn read(text: &str) -> Result<Page, String> {
    let mut page: Page = Page::default();
    for (line, text) in (1..).zip(text.lines()) {
        let text: &str = without_comment(text);
        let tokens: Vec<String> = words::tokens(text);
        if is_question(text, &tokens) {
            page.questions.push((line, tokens));
        } else if let Some(blocks) = headed(line, &tokens) {
            page.blocks.extend(blocks);
        } else if !tokens.iter().all(|token| is_filler(token)) {
            page.add_unheaded(line, tokens)?;
        }
    }
    // A title can look like a heading, but has no rows.
    let empty = page.blocks.extract_if(.., |block| block.rows.is_empty());
    page.prose.extend(empty.map(|block| block.line));
    Ok(page)
}

/// In Markdown `# Allocation` is a heading, and in a spreadsheet `#REF!` is a cell.
fn without_comment(text: &str) -> &str {
    let is_heading = |word: &String| is_filler(word) || Section::named(word).is_some();
    if words::tokens(text).iter().all(is_heading) {
        return text;
    }
    let start: Option<usize> = match text.trim_start().starts_with('#') {
        true => Some(0),
        false => ["# ", "//"].iter().filter_map(|it| text.find(it)).min(),
    };
    &text[..start.unwrap_or(text.len())]
}

fn is_question(text: &str, tokens: &[String]) -> bool {
    let opens = |word: &String| words::same(word, "may") || words::same(word, "can");
    let words: usize = tokens.iter().filter(|token| !is_number(token)).count();
    words >= 2 && (text.contains('?') || tokens.first().is_some_and(opens))
}

/// The blocks that a line with a section's name begins, as in `P1: holds 1 0, max 3 2`.
fn headed(line: usize, tokens: &[String]) -> Option<Vec<Block>> {
    let tokens: Vec<&String> = tokens.iter().filter(|token| !is_filler(token)).collect();
    let mut parts = tokens
        .chunk_by(|_, next| Section::named(next).is_none())
        .peekable();
    let label: Option<&String> = match parts.next_if(|it| Section::named(it[0]).is_none()) {
        Some(&[label]) => Some(label),
        Some(_) => return None,
        None => None,
    };
    let mut blocks: Vec<Block> = Vec::new();
    for part in parts {
        let (section, rest): (Section, &[&String]) = (Section::named(part[0])?, &part[1..]);
        let (cells, names): (Vec<String>, Vec<String>) =
            rest.iter().copied().cloned().partition(|it| is_number(it));
        if blocks.last().is_none_or(|block| !block.rows.is_empty()) {
            blocks.push(Block {
                line,
                sections: Vec::new(),
                names: Vec::new(),
                rows: Vec::new(),
            });
        }
        let block: &mut Block = blocks.last_mut()?;
        if block.sections.last() != Some(&section) {
            block.sections.push(section);
        }
        if cells.is_empty() {
            block.names.extend(names);
            continue;
        }
        let label: Option<String> = match &names[..] {
            _ if section.is_vector() => {
                block.names = names;
                None
            }
            [] => label.cloned(),
            [name] if name == rest[0] && (cells.len() > 1 || name.len() <= 3) => Some(name.clone()),
            _ => return None,
        };
        block.rows.push(Row { line, label, cells });
    }
    (!blocks.is_empty()).then_some(blocks)
}

impl Page {
    /// Adds a row, the names of the resources, or prose.
    fn add_unheaded(&mut self, line: usize, mut tokens: Vec<String>) -> Result<(), String> {
        let under_heading: bool = self.blocks.last().is_some_and(|it| it.rows.is_empty());
        let in_matrix: bool = self
            .blocks
            .last()
            .is_some_and(|it| !it.sections[0].is_vector());
        let numbers: usize = tokens.iter().filter(|token| is_number(token)).count();
        // A process must not drop out of the table as prose because its cells are bad.
        let is_process: bool =
            in_matrix && words::is_numbered(&tokens[0]) && (numbers > 0 || !under_heading);
        let leading: usize = match is_process {
            true => 1,
            false => tokens.iter().take_while(|token| !is_number(token)).count(),
        };
        let is_row: bool =
            is_process || (leading <= 2 && numbers > 0 && 2 * numbers >= tokens.len() - leading);
        // Under a heading a word may name a resource, and in a matrix it may name a process.
        if !(under_heading || is_row && in_matrix)
            && (is_row
                || tokens
                    .iter()
                    .skip(1)
                    .all(|it| it.len() <= 3 || is_filler(it)))
            && let Some(meant) = words::nearest_heading(&tokens[0])
        {
            let word: &str = &tokens[0];
            return Err(format!(
                "line {line}: `{word}` is no heading: did you mean `{meant}`?"
            ));
        }
        match self.blocks.last_mut() {
            Some(block) if is_row => {
                let cells: Vec<String> = tokens.split_off(leading);
                let label: Option<String> = (leading > 0).then(|| tokens.join(" "));
                block.rows.push(Row { line, label, cells });
            }
            Some(block) if under_heading && numbers == 0 => {
                tokens.retain(|token| !is_filler(token));
                block.names = tokens;
            }
            _ => self.prose.push(line),
        }
        Ok(())
    }
}
