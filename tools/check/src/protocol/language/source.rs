//! The text, and what the parser has learnt of it so far.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashSet;

use crate::protocol::limits;
use crate::protocol::program::{Error, Position};

pub struct Source<'a> {
    pub text: &'a str,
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
    /// The first limit that was passed.
    pub excess: RefCell<Option<Error>>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str) -> Self {
        let later_lines = text.match_indices('\n').map(|(offset, _)| offset + 1);
        Self {
            text,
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
            excess: RefCell::default(),
        }
    }

    /// After a failure the parser starts again, to collect what it expected.
    pub fn restart(&self) {
        self.declared.take();
        self.dead_ends.take();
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

    pub fn declare(&self, word: &str) {
        self.declared.borrow_mut().insert(word.to_owned());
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
        let mut excess = self.excess.borrow_mut();
        if count > most && excess.is_none() {
            *excess = Some(self.position(offset).too_many(most, what));
        }
        excess.is_none()
    }
}
