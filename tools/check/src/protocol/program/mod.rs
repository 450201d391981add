//! A protocol that is ready to run: its names are resolved, and each thread has code of its own.

mod code;
mod expr;
mod variable;

use std::collections::BTreeSet;
use std::fmt;
use std::rc::Rc;

use indexmap::IndexSet;

use crate::protocol::limits;
pub use code::{Instruction, Op, Piece, Primitive, Service, Thread};
pub use expr::{Expr, Operator, Place, TOO_LARGE, UNKNOWN};
pub use variable::{Discipline, Monitor, Role, Variable, Waking};

/// A place in the text, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// Something wrong with a protocol's text, found by reading it or by running it.
#[derive(Clone, Debug)]
pub struct Error {
    pub at: Position,
    pub cause: String,
}

impl Position {
    pub fn error(self, cause: impl Into<String>) -> Error {
        Error {
            at: self,
            cause: cause.into(),
        }
    }

    /// The error for passing one of the [`limits`] here.
    pub fn too_many(self, most: usize, what: &str) -> Error {
        self.error(format!(
            "there can be at most {most} {what}, and this is too many"
        ))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Position { line, column } = self.at;
        write!(f, "line {line}, column {column}: {}", self.cause)
    }
}

#[derive(Default)]
pub struct Program {
    /// With a copy of each local one for each thread.
    pub variables: Vec<Rc<Variable>>,
    /// The first value of every cell.
    pub memory: Vec<i32>,
    pub threads: Vec<Thread>,
    /// The names of what `assert`, `invariant` and `finally` claim.
    pub claims: IndexSet<String>,
    /// What must hold in every state.
    pub invariants: Vec<Claim>,
    /// What must hold when a run is over.
    pub finals: Vec<Claim>,
    /// The claims that held while `main` set things up.
    pub asserted_at_start: BTreeSet<usize>,
    /// What `main` printed while it set things up.
    pub printed_at_start: String,
    /// How the text was read, where a reader might take it otherwise.
    pub notes: Vec<String>,
    /// The text speaks of a critical section, but no instruction stands for one.
    pub has_unmarked_section: bool,
    /// How many writes a store buffer holds. With 0, every write is seen at once.
    pub buffer_length: usize,
}

/// A condition on the shared variables, with its number among the program's `claims`.
pub struct Claim {
    pub condition: Expr,
    pub number: usize,
}

impl Program {
    /// The cell that has moved furthest from its first value, if it seems to count without end.
    pub fn counter_in(&self, state: &[i32]) -> Option<(&Variable, usize)> {
        const FAR: u32 = 8;
        let (mut furthest, mut found) = (FAR, None);
        for variable in self.variables.iter().filter(|it| it.has_value()) {
            for cell in variable.cells().filter(|&cell| state[cell] != UNKNOWN) {
                let moved = state[cell].abs_diff(self.memory[cell]);
                if moved >= furthest {
                    (furthest, found) = (moved, Some((&**variable, cell)));
                }
            }
        }
        found
    }

    /// Gives a variable the next free cells, which begin with these `values`.
    pub fn allocate(
        &mut self,
        at: Position,
        variable: Variable,
        values: &[i32],
    ) -> Result<Rc<Variable>, Error> {
        let first_cell = self.memory.len();
        if first_cell + values.len() > limits::CELLS {
            return Err(at.too_many(limits::CELLS, "variables and elements in all threads"));
        }
        let variable = Rc::new(Variable {
            first_cell,
            ..variable
        });
        self.memory.extend(values);
        self.variables.push(Rc::clone(&variable));
        Ok(variable)
    }
}
