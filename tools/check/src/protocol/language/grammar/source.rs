//! The text, and what the parser has learnt of it so far.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use peg::RuleResult;
use rustc_hash::{FxHashMap, FxHashSet};

use super::types::Type;
use crate::protocol::limits;
use crate::protocol::program::{Error, Position};

/// What parts the threads of the `co` or `cobegin` that is being read.
#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    None,
    Bars,
    /// Then `//` begins no comment.
    Slashes,
}

pub struct Source<'a> {
    pub text: &'a str,
    /// Blocks are `begin` and `end`, `{..}` is a comment, and case does not matter.
    pub is_pascal: bool,
    /// The text has a function in C's form, so the signs have C's meanings.
    pub is_c: Cell<bool>,
    pub has_narrow_type: Cell<bool>,
    /// The variables of Pascal, each with whether it is true or false.
    pub variables: RefCell<FxHashMap<String, bool>>,
    /// The line and column of the last operand in each pair of brackets.
    pub bracketed: RefCell<FxHashSet<(usize, usize)>>,
    pub separator: Cell<Separator>,
    /// Where each comment starts, by where it ends.
    pub comments: RefCell<BTreeMap<usize, usize>>,
    /// The types that the text has named.
    pub types: RefCell<FxHashMap<String, Type>>,
    /// The variables whose type is a process, each with the name of that.
    pub instances: RefCell<FxHashMap<String, String>>,
    /// The names of what is called, in lower case.
    pub called: RefCell<FxHashSet<String>>,
    /// By the offset that each is about.
    pub notes: RefCell<BTreeMap<usize, String>>,
    /// The first declaration of each name, by its lower case.
    spellings: RefCell<FxHashMap<String, String>>,
    line_starts: Vec<usize>,
    /// The offsets of the bytes that do not begin a character.
    continuations: Vec<usize>,
    declared: RefCell<FxHashSet<String>>,
    /// The offset of the last place where a statement or a declaration was looked for.
    pub statement: Cell<usize>,
    operators: Cell<usize>,
    depth: Cell<usize>,
    /// The depth at which a `>` may close an indivisible step.
    angle: Cell<Option<usize>>,
    /// Where a nested part failed. To try it again at each level would take exponential time.
    dead_ends: RefCell<FxHashSet<usize>>,
    /// The first limit that was passed, or the first text that parses and cannot be accepted.
    pub refusal: RefCell<Option<Error>>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str, is_pascal: bool) -> Self {
        let later_lines = text.match_indices('\n').map(|(offset, _)| offset + 1);
        Self {
            text,
            is_pascal,
            is_c: Cell::new(false),
            has_narrow_type: Cell::new(false),
            variables: RefCell::default(),
            bracketed: RefCell::default(),
            separator: Cell::new(Separator::None),
            comments: RefCell::default(),
            types: RefCell::default(),
            instances: RefCell::default(),
            called: RefCell::default(),
            notes: RefCell::default(),
            spellings: RefCell::default(),
            line_starts: std::iter::once(0).chain(later_lines).collect(),
            continuations: (0..text.len())
                .filter(|&it| !text.is_char_boundary(it))
                .collect(),
            declared: RefCell::default(),
            statement: Cell::new(0),
            operators: Cell::new(0),
            depth: Cell::new(0),
            angle: Cell::new(None),
            dead_ends: RefCell::default(),
            refusal: RefCell::default(),
        }
    }

    /// After a failure the parser starts again, to collect what it expected.
    pub fn restart(&self) {
        self.variables.take();
        self.declared.take();
        self.spellings.take();
        self.types.take();
        self.instances.take();
        self.dead_ends.take();
    }

    /// Whether a text that could not be read with braces for blocks has the word `begin` in its code.
    pub fn looks_like_pascal(&self) -> bool {
        !self.declares("begin") && has_begin(self.text)
    }

    /// What failed with one separator may parse with another.
    pub fn separate_by(&self, separator: Separator) {
        self.separator.set(separator);
        self.dead_ends.take();
    }

    pub fn note(&self, offset: usize, words: String) {
        let line = self.position(offset).line;
        self.notes
            .borrow_mut()
            .insert(offset, format!("line {line}: {words}"));
    }

    pub fn refuse(&self, error: Error) {
        self.refusal.borrow_mut().get_or_insert(error);
    }

    /// Whether a word is in a list that has spaces between its words.
    pub fn is_among(&self, word: &str, list: &str) -> bool {
        list.split(' ')
            .any(|it| it == word || self.is_pascal && it.eq_ignore_ascii_case(word))
    }

    /// A name as it was declared.
    pub fn spelling(&self, word: String) -> String {
        if !self.is_pascal || self.declares(&word) {
            return word;
        }
        self.spellings
            .borrow()
            .get(&word.to_lowercase())
            .cloned()
            .unwrap_or(word)
    }

    pub fn position(&self, offset: usize) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let characters = |end: usize| end - self.continuations.partition_point(|&it| it < end);
        let column = characters(offset) - characters(self.line_starts[line - 1]) + 1;
        Position { line, column }
    }

    pub fn begins_line(&self, offset: usize) -> bool {
        let before = self.text[..offset].chars().rev();
        let mut blanks = before.take_while(|c| c.is_whitespace());
        blanks.any(|c| c == '\n')
    }

    /// A body without braces is the one statement at `from`. If the one at `to` is indented like it,
    /// the author took both for the body.
    pub fn check_indentation(&self, from: usize, to: usize) {
        if to == self.text.len() || !self.begins_line(from) || !self.begins_line(to) {
            return;
        }
        let (body, next) = (self.position(from), self.position(to));
        let above = self.text[..from]
            .trim_end()
            .rsplit('\n')
            .next()
            .unwrap_or_default();
        let is_indented = above.chars().take_while(|c| c.is_whitespace()).count() + 1 < body.column;
        if is_indented && body.column == next.column {
            self.refuse(next.error(format!(
                "this is indented like line {}, but a body of several statements goes between \
                 `{{` and `}}`, or between `begin` and `end`",
                body.line
            )));
        }
    }

    pub fn declare(&self, word: &str) {
        self.declared.borrow_mut().insert(word.to_owned());
        self.spellings
            .borrow_mut()
            .entry(word.to_lowercase())
            .or_insert_with(|| word.to_owned());
    }

    pub fn declares(&self, word: &str) -> bool {
        self.declared.borrow().contains(word)
    }

    pub fn start_statement(&self, offset: usize) {
        self.statement.set(self.statement.get().max(offset));
        self.operators.set(0);
    }

    /// Counts an operator, and says whether parsing may go on.
    pub fn count_operator(&self, offset: usize) -> bool {
        self.operators.update(|count| count + 1);
        self.within(
            offset,
            self.operators.get(),
            limits::OPERATORS,
            "operators in one statement",
        )
    }

    pub fn is_short(&self, offset: usize, name: &str) -> bool {
        self.within(
            offset,
            name.chars().count(),
            limits::NAME,
            "characters in a name or a claim",
        )
    }

    /// Goes into a block or a bracket, unless that is too deep or is known to fail.
    pub fn descend(&self, offset: usize) -> bool {
        let what = "blocks or brackets inside one another";
        let goes = !self.dead_ends.borrow().contains(&offset)
            && self.within(offset, self.depth.get() + 1, limits::NESTING, what);
        self.depth.update(|depth| depth + usize::from(goes));
        goes
    }

    /// Comes out of the part that began at `offset`, and passes on whether it `parsed`.
    pub fn ascend(&self, offset: usize, parsed: bool) -> bool {
        self.depth.update(|depth| depth - 1);
        if !parsed {
            self.dead_ends.borrow_mut().insert(offset);
        }
        parsed
    }

    /// Notes a `<`, and returns what [`close_angle`](Self::close_angle) needs.
    pub fn open_angle(&self) -> Option<usize> {
        self.angle.replace(Some(self.depth.get()))
    }

    pub fn close_angle(&self, outer: Option<usize>) {
        self.angle.set(outer);
    }

    pub fn in_angle(&self) -> bool {
        self.angle.get() == Some(self.depth.get())
    }

    fn within(&self, offset: usize, count: usize, most: usize, what: &str) -> bool {
        if count > most {
            self.refuse(self.position(offset).too_many(most, what));
        }
        self.refusal.borrow().is_none()
    }
}

/// Matches a word or a sign, for `peg`.
pub fn literal(input: &str, at: usize, literal: &str, in_any_case: bool) -> RuleResult<()> {
    match input.get(at..at + literal.len()) {
        Some(found) if found == literal || in_any_case && found.eq_ignore_ascii_case(literal) => {
            RuleResult::Matched(at + literal.len(), ())
        }
        _ => RuleResult::Failed,
    }
}

/// Whether `begin` stands outside the strings, and outside the comments that C has.
fn has_begin(mut text: &str) -> bool {
    const SKIPPED: [(&str, &str); 4] = [("//", "\n"), ("#", "\n"), ("/*", "*/"), ("\"", "\"")];
    while !text.is_empty() {
        if let Some((open, close)) = SKIPPED.iter().find(|it| text.starts_with(it.0)) {
            text = text[open.len()..].split_once(close).map_or("", |it| it.1);
            continue;
        }
        let length = text
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(text.len());
        if text[..length].eq_ignore_ascii_case("begin") {
            return true;
        }
        text = &text[text.ceil_char_boundary(length.max(1))..];
    }
    false
}
