//! Tells headings, rows and text apart, and joins the lines of a sentence that was wrapped.

use super::blocks::{Block, Row};
use super::grid;
use super::headings::{self, Dialect, Section};
use super::vocabulary::{CHANGE, GRANT, REQUEST};
use super::words::{self, FILLER, REFERENCE, Words, is_number, is_numbered, same};

/// A line, or the several lines of a wrapped sentence.
pub struct Line {
    pub number: usize,
    pub last: usize,
    pub text: String,
    pub tokens: Vec<String>,
    pub kind: Kind,
}

pub enum Kind {
    Blank,
    /// Headings, with any numbers that stand on the same line.
    Headed(Vec<Block>),
    /// A whole table that was read by its columns.
    Grid(Vec<Block>),
    Row(Row),
    /// The names of resources, a title, or prose.
    Text,
}

/// Words with which no sentence ends.
static DANGLING: Words = Words::new(
    "a an the of for by from to and or but if that further additional another more have get \
     request requests asks wants be process thread",
);

const SPREADSHEET_ERRORS: [&str; 7] = [
    "#REF!", "#DIV/0!", "#N/A", "#VALUE!", "#NAME?", "#NUM!", "#NULL!",
];

/// The lines that are neither comments nor rules.
pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Vec<Line>, String> {
    let raw: Vec<&str> = text.lines().collect();
    let texts: Vec<&str> = raw.iter().copied().map(without_comment).collect();
    let dialect = Dialect::of(&texts);
    if dialect.current_need_is_held {
        notes.push("with no `Allocation`, `Current Needs` is read as what is held".to_owned());
    }
    notes.extend(thousands(&texts));
    let mut lines: Vec<Line> = Vec::new();
    let (mut under_request, mut has_requests) = (false, false);
    let mut at = 0;
    while let Some(&text) = texts.get(at) {
        let (number, tokens) = (at + 1, dialect.spell_out(text));
        let (kind, length) = match grid::read(number, &texts[at..], &dialect, notes)? {
            Some((blocks, length)) => (Kind::Grid(blocks), length),
            None if tokens.is_empty() => (Kind::Blank, 1),
            None if wraps_into_question(text, texts.get(number)) => (Kind::Text, 1),
            None => (kind(number, text, &tokens, &dialect), 1),
        };
        let is_rule = tokens.is_empty() && !raw[at].trim().is_empty();
        at += length;
        let mut line = Line {
            number,
            last: at,
            text: text.trim().to_owned(),
            tokens,
            kind,
        };
        // Once there is a matrix of requests, `P1 requests 1 0` is a further one.
        match &line.kind {
            Kind::Headed(_) if has_requests && line.is_one_request() => line.kind = Kind::Text,
            Kind::Headed(blocks) => under_request = blocks.iter().any(heads_requests),
            Kind::Grid(blocks) => {
                has_requests |= blocks.iter().any(|it| it.sections == [Section::Request])
            }
            Kind::Row(_) => has_requests |= under_request,
            Kind::Blank | Kind::Text => {}
        }
        match lines.last_mut() {
            _ if is_rule => {}
            Some(open) if open.goes_on_with(texts[open.last - 1], &line) => {
                open.text.push(' ');
                open.text.push_str(&line.text);
                open.tokens.extend(line.tokens);
                open.last = line.last;
            }
            _ => lines.push(line),
        }
    }
    Ok(lines)
}

/// A note on the first comma that may group thousands.
fn thousands(texts: &[&str]) -> Option<String> {
    let is_grouped = |word: &&str| {
        word.split_once(',').is_some_and(|(high, low)| {
            (1..=3).contains(&high.len())
                && low.len() == 3
                && [high, low].iter().all(|it| it.parse::<u16>().is_ok())
        })
    };
    (1..).zip(texts).find_map(|(line, text)| {
        let word = text.split([' ', '\t', '"', ';', '|']).find(is_grouped)?;
        Some(format!(
            "line {line}: `{word}` is read as two numbers: if it is one, leave out the comma"
        ))
    })
}

fn heads_requests(block: &Block) -> bool {
    block.rows.is_empty() && block.sections.contains(&Section::Request)
}

/// In Markdown `# Allocation` is a heading, and in a spreadsheet `#REF!` is a cell.
pub fn without_comment(text: &str) -> &str {
    let is_cell = SPREADSHEET_ERRORS
        .iter()
        .any(|it| text.trim_start().starts_with(it));
    let start = match text.trim_start().starts_with('#') && !is_cell {
        true => Some(0),
        false => ["# ", "//"].iter().filter_map(|it| text.find(it)).min(),
    };
    let is_heading = |word: &String| FILLER.has(word) || Section::named(word).is_some();
    match start {
        Some(start) if !Dialect::default().spell_out(text).iter().all(is_heading) => &text[..start],
        _ => text,
    }
}

fn kind(line: usize, text: &str, tokens: &[String], dialect: &Dialect) -> Kind {
    if is_question(text, tokens) {
        return Kind::Text;
    }
    let blocks = dialect.lettered(line, text, tokens);
    match blocks.or_else(|| headings::headed(line, tokens)) {
        // `P1 requests one more instance of A.` has a heading's word, and no numbers.
        Some(blocks)
            if blocks.iter().all(heads_requests)
                && is_numbered(&tokens[0])
                && REQUEST.has(&tokens[1]) =>
        {
            Kind::Text
        }
        Some(blocks) => Kind::Headed(blocks),
        None => row(line, text, tokens).map_or(Kind::Text, Kind::Row),
    }
}

pub fn is_question(text: &str, tokens: &[String]) -> bool {
    let opens = |word: &String| same(word, "may") || same(word, "can");
    let words = tokens.iter().filter(|token| !is_number(token)).count();
    words >= 2 && (text.contains('?') || tokens.first().is_some_and(opens))
}

/// A line of numbers with a label or none. Bad cells do not make it prose, or its process would
/// drop out of the table.
fn row(line: usize, text: &str, tokens: &[String]) -> Option<Row> {
    let numbers = tokens.iter().filter(|token| is_number(token)).count();
    let words = tokens.iter().take_while(|token| !is_number(token)).count();
    let leading = if is_numbered(&tokens[0]) { 1 } else { words };
    let is_sentence = words > 1 && GRANT.has(&tokens[1])
        || tokens.len() - numbers > 2 && ends_sentence(text)
        || tokens
            .iter()
            .skip(1)
            .any(|it| REQUEST.has(it) || CHANGE.has(it));
    let is_title = matches!(tokens, [word, _] if REFERENCE.has(word));
    let is_row = match is_numbered(&tokens[0]) {
        true => numbers > 0,
        false => leading <= 2 && numbers > 0 && 2 * numbers >= tokens.len() - leading,
    };
    if !is_row || is_sentence || is_title {
        return None;
    }
    let (label, rest) = tokens.split_at(leading);
    let label = (leading > 0).then(|| label.join(" "));
    // Matrices that stand side by side may each have the label.
    let cells = rest.iter().filter(|&cell| Some(cell) != label.as_ref());
    let cells: Vec<String> = cells.cloned().collect();
    Some(Row { line, label, cells })
}

pub fn ends_sentence(text: &str) -> bool {
    let text = text.trim_end_matches(|c: char| c.is_whitespace() || "\"',;|*".contains(c));
    text.ends_with(['.', '?', '!'])
}

/// Whether a line stops where a sentence cannot.
fn dangles(text: &str) -> bool {
    let words: Vec<&str> = text.split_whitespace().collect();
    let is_open = |word: &&str| DANGLING.has(word) && word.starts_with(char::is_lowercase);
    let in_brackets = text.rfind('(') > text.rfind(')');
    (in_brackets || words.last().is_some_and(is_open))
        && words.len() > 1
        && words.iter().any(|word| word.len() > 2 && !is_number(word))
}

/// `P1 requests` is no heading if the next line is `(1, 0). Is that safe?`.
fn wraps_into_question(text: &str, next: Option<&&str>) -> bool {
    next.is_some_and(|next| next.contains('?') || ends_vector(next)) && dangles(text)
}

/// Whether a sentence ends with a vector.
fn ends_vector(text: &str) -> bool {
    text.contains(").") || text.contains(")?")
}

/// Whether there is a number, other than one that may number an item.
fn has_units(tokens: &[String]) -> bool {
    tokens.iter().skip(1).any(|it| is_number(it))
}

impl Line {
    /// Whether `next` is more of a sentence whose latest line is `tail`.
    fn goes_on_with(&self, tail: &str, next: &Line) -> bool {
        if !matches!(self.kind, Kind::Text) || self.last + 1 != next.number || ends_sentence(tail) {
            return false;
        }
        let is_lower = next.text.starts_with(char::is_lowercase);
        match next.kind {
            Kind::Blank | Kind::Grid(_) => false,
            Kind::Headed(_) if next.is_one_request() => {
                let ends_in_name = self.tokens.last().is_some_and(|it| is_numbered(it));
                dangles(tail) || tail.trim_end().ends_with(',') || is_lower && ends_in_name
            }
            Kind::Headed(_) => is_lower && dangles(tail),
            Kind::Row(_) => dangles(tail) || ends_vector(&next.text),
            Kind::Text => {
                let opening = next.text.split(['?', '!']).next().unwrap_or_default();
                let opening = opening.split(". ").next().unwrap_or_default();
                let closing = tail.rsplit(['?', '!']).next().unwrap_or_default();
                let closing = closing.rsplit(". ").next().unwrap_or_default();
                let is_item = next.text.split(' ').next().is_some_and(words::is_item_mark);
                let is_capital =
                    next.text.starts_with(char::is_uppercase) && !is_numbered(&next.tokens[0]);
                // Requests may be listed one to a line, with no full stops.
                let is_another =
                    has_units(&words::tokens(closing)) && has_units(&words::tokens(opening));
                let is_names = |it: &Line| it.tokens.iter().all(|it| words::is_short_name(it));
                dangles(tail)
                    || !(is_item || is_capital || is_another || is_names(next) || is_names(self))
            }
        }
    }

    fn only_block(&self) -> Option<&Block> {
        match &self.kind {
            Kind::Headed(blocks) if blocks.len() == 1 => blocks.first(),
            _ => None,
        }
    }

    /// Whether it is like `P1 requests 1 0`, or the end of that.
    fn is_one_request(&self) -> bool {
        let is_request = |it: &Block| it.sections == [Section::Request] && !it.rows.is_empty();
        self.only_block().is_some_and(is_request) && !self.text.starts_with("Req")
    }

    /// Whether it is nothing but headings, whose numbers are on other lines.
    pub fn is_bare_heading(&self) -> bool {
        self.only_block().is_some_and(|it| it.rows.is_empty())
    }

    /// Whether it could be the names of the resources.
    pub fn may_be_names(&self) -> bool {
        let is_process = |token: &String| token.starts_with('P') && is_numbered(token);
        let is_prose = is_question(&self.text, &self.tokens)
            || ends_sentence(&self.text) && self.tokens.iter().any(is_process);
        matches!(self.kind, Kind::Text) && !is_prose && !self.tokens.iter().any(|it| is_number(it))
    }
}
