//! A protocol that is ready to run: its names are resolved, and each thread has code of its own.

use std::fmt;
use std::rc::Rc;

/// A place in the text, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// Something wrong with a protocol's text, found by reading it or by running it.
#[derive(Debug)]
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
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Position { line, column } = self.at;
        write!(f, "line {line}, column {column}: {}", self.cause)
    }
}

pub struct Program {
    /// The variables that have names, with a copy of each local one for each thread.
    pub variables: Vec<Rc<Variable>>,
    /// The first value of every cell. The shared ones come first.
    pub memory: Vec<i32>,
    pub threads: Vec<Thread>,
    /// What the assertions claim.
    pub claims: Vec<String>,
}

pub struct Variable {
    pub name: String,
    pub shared: bool,
    pub first_cell: usize,
    /// The number of elements, if it is an array.
    pub length: Option<usize>,
    pub boolean: bool,
    pub waking: Waking,
}

impl Variable {
    pub fn cells(&self) -> std::ops::Range<usize> {
        self.first_cell..self.first_cell + self.length.unwrap_or(1)
    }

    pub fn name_of(&self, cell: usize) -> String {
        match self.length {
            Some(_) => format!("{}[{}]", self.name, cell - self.first_cell),
            None => self.name.clone(),
        }
    }

    pub fn spell(&self, value: i32) -> String {
        match value {
            0 | 1 if self.boolean => (value == 1).to_string(),
            _ => value.to_string(),
        }
    }

    pub fn show(&self, cell: usize, value: i32) -> String {
        format!("{} = {}", self.name_of(cell), self.spell(value))
    }
}

/// Whom a V wakes, when a variable is used as a semaphore.
#[derive(Clone, Copy, PartialEq)]
pub enum Waking {
    /// The thread that has slept longest.
    Fair,
    /// Any one of the sleepers.
    Weak,
    /// Nobody, because P spins instead of sleeping.
    Busy,
}

pub struct Thread {
    pub name: String,
    /// It ends with [`Op::End`].
    pub code: Vec<Instruction>,
    /// The first of three cells: the next instruction, what it sleeps on, and its place in line.
    pub registers: usize,
    pub has_critical: bool,
    pub has_noncritical: bool,
    /// It can go for the critical section time after time, or at all, with no `noncritical`.
    pub restless: bool,
}

pub struct Instruction {
    pub at: Position,
    pub op: Op,
    /// Whether a critical section lies ahead.
    pub seeking: bool,
    /// The private cells whose values will never be read again.
    pub dead: Vec<usize>,
}

/// One access to shared memory at most, so only an assertion's `Expr` reads anything shared.
pub enum Op {
    Noncritical,
    /// Holds the most threads that may be inside while this one is.
    Critical(usize),
    /// Reads a shared variable into a private cell.
    Read(Place, usize),
    TestAndSet(Place, usize),
    Assign(Place, Expr),
    Swap(Place, Place),
    P(Place),
    V(Place),
    /// Holds the number of its claim.
    Assert(Expr, usize),
    /// Goes back to where the condition's reads begin, unless it holds.
    Await(Expr, usize),
    JumpUnless(Expr, usize),
    Jump(usize),
    /// Goes back to the top of a loop that has no way out.
    Round(usize),
    End,
}

#[derive(Clone)]
pub struct Place {
    pub at: Position,
    pub variable: Rc<Variable>,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone)]
pub enum Expr {
    Number(i32),
    Read(Place),
    TestAndSet(Place),
    Apply(Position, Box<Expr>, Operator, Box<Expr>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    /// The result, if the left side settles it and the right is not to be looked at.
    pub fn shortcut(self, left: i32) -> Option<i32> {
        match self {
            Self::Or if left != 0 => Some(1),
            Self::And if left == 0 => Some(0),
            _ => None,
        }
    }

    /// Division rounds so that a remainder is never negative: `(me - 1) % N` is a neighbour.
    pub fn apply(self, a: i32, b: i32) -> Result<i32, &'static str> {
        let result: Option<i32> = match self {
            Self::Or => Some((a != 0 || b != 0).into()),
            Self::And => Some((a != 0 && b != 0).into()),
            Self::Equal => Some((a == b).into()),
            Self::Unequal => Some((a != b).into()),
            Self::Less => Some((a < b).into()),
            Self::AtMost => Some((a <= b).into()),
            Self::Greater => Some((a > b).into()),
            Self::AtLeast => Some((a >= b).into()),
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide | Self::Remainder if b == 0 => return Err("this divides by zero"),
            Self::Divide => a.checked_div_euclid(b),
            Self::Remainder => a.checked_rem_euclid(b),
        };
        result.ok_or("the result is too large")
    }
}

impl Expr {
    /// Whether it holds, if that is the same whatever is read.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Number(number) => Some(*number != 0),
            Self::Apply(_, left, operator @ (Operator::And | Operator::Or), right) => {
                let settling: Option<bool> = Some(*operator == Operator::Or);
                match (left.truth(), right.truth()) {
                    (a, b) if a == settling || b == settling => settling,
                    (a, b) => a.and(b),
                }
            }
            _ => None,
        }
    }

    /// Whether it reads a variable of which `test` holds.
    pub fn reads(&self, test: &dyn Fn(&Variable) -> bool) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Read(place) | Self::TestAndSet(place) => {
                test(&place.variable) || place.index_reads(test)
            }
            Self::Apply(_, left, _, right) => left.reads(test) || right.reads(test),
        }
    }
}

impl Place {
    pub fn index_reads(&self, test: &dyn Fn(&Variable) -> bool) -> bool {
        self.index.as_ref().is_some_and(|index| index.reads(test))
    }
}
