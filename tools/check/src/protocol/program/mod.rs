//! A protocol that is ready to run: its names are resolved, and each thread has code of its own.

mod expr;

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexSet;

use crate::protocol::limits;
pub use expr::{Expr, Operator, Place, TOO_LARGE};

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
    /// What the assertions claim.
    pub claims: IndexSet<String>,
}

impl Program {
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

#[derive(Default)]
pub struct Variable {
    /// Empty if the protocol does not know of it.
    pub name: String,
    pub shared: bool,
    /// It belongs to a monitor, so only the thread inside can see it.
    pub guarded: bool,
    pub first_cell: usize,
    /// The number of elements, if it is an array.
    pub length: Option<usize>,
    pub boolean: bool,
    pub role: Role,
}

/// What can be done with a variable.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Anything, and P and V too if it is shared.
    Number(Waking),
    /// Its cell counts its waiters.
    Condition,
    EventCount,
    Sequencer,
    /// The [`Monitor::CELLS`] of a monitor or a region.
    Lock,
}

impl Role {
    pub const PLAIN: Self = Self::Number(Waking::Fair);

    /// The word that declares it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Number(_) => "shared",
            Self::Condition => "condition",
            Self::EventCount => "eventcount",
            Self::Sequencer => "sequencer",
            Self::Lock => "monitor",
        }
    }
}

impl Default for Role {
    fn default() -> Self {
        Self::PLAIN
    }
}

/// A monitor, or the lock of a region.
#[derive(Clone)]
pub struct Monitor {
    pub lock: Rc<Variable>,
    pub discipline: Discipline,
}

impl Monitor {
    /// Who is inside, and the lengths of three lines.
    pub const CELLS: usize = 4;
}

/// Who runs after a signal.
#[derive(Clone, Copy, PartialEq)]
pub enum Discipline {
    /// The waiter, and then the signaller.
    Hoare,
    /// The waiter. The signaller leaves.
    BrinchHansen,
    /// The signaller. The waiter competes to enter.
    Mesa,
}

impl Variable {
    pub fn cells(&self) -> Range<usize> {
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
    /// The first of [`Thread::REGISTERS`] cells, which holds the next instruction.
    pub registers: usize,
    /// The cells of each of its private variables.
    pub locals: Vec<Range<usize>>,
    pub has_critical: bool,
    pub has_noncritical: bool,
    /// It can go for the critical section time after time, or at all, with no `noncritical`.
    pub restless: bool,
    /// Nothing unless it has an endless loop in which it may wait for work.
    pub service: Option<Service>,
    /// The shared variables that it may change or signal, by their first cells.
    pub gives: BTreeSet<usize>,
}

impl Thread {
    /// The next instruction, and four cells that say what it waits for.
    pub const REGISTERS: usize = 5;
}

pub struct Service {
    /// The private cell that says whether it has passed a wait in this round of its loop.
    pub waited: usize,
    /// The shared variables that bring it work, by their first cells.
    pub takes: BTreeSet<usize>,
}

pub struct Instruction {
    pub at: Position,
    pub op: Op,
    /// Whether a critical section lies ahead.
    pub seeking: bool,
    /// Whether it is part of a wait for work, if that is the first wait of the round.
    pub idles: bool,
    /// For each of the thread's `locals`, whether its value may yet be read.
    pub live: Vec<bool>,
}

/// One access to shared memory at most, so only an assertion's `Expr` reads anything shared.
pub enum Op {
    Noncritical,
    /// Holds the most threads that may be inside while this one is.
    Critical(usize),
    /// Reads a shared variable into a private cell.
    Read(Place, usize),
    /// Puts its result into a private cell.
    Primitive(Primitive, Place, Vec<Expr>, usize),
    Assign(Place, Expr),
    Swap(Place, Place),
    P(Place),
    V(Place),
    /// Everything from here to the next `Commit` is one step.
    Begin,
    Commit,
    Enter(Monitor),
    /// Does nothing if a signal has taken the thread out already.
    Leave(Monitor),
    /// Holds the condition and the rank.
    Wait(Monitor, Place, Expr),
    /// Holds the condition, and whether it is for all the waiters.
    Signal(Monitor, Place, bool),
    /// Holds the number of its claim.
    Assert(Expr, usize),
    /// Goes back to where the condition's reads begin, unless it holds.
    Await(Expr, usize),
    JumpUnless(Expr, usize),
    Jump(usize),
    /// Goes back to the top of a loop that has no way out.
    Round(usize),
    /// Must not be reached, for this reason.
    Fault(String),
    End,
}

/// A built-in function that takes one step.
#[derive(Clone, Copy, PartialEq)]
pub enum Primitive {
    TestAndSet,
    FetchAndAdd,
    CompareAndSwap,
    Ticket,
    Advance,
    /// The rank of a condition's first waiter. It alone changes nothing.
    MinRank,
}

impl Primitive {
    pub fn name(self) -> &'static str {
        match self {
            Self::TestAndSet => "test_and_set",
            Self::FetchAndAdd => "fetch_and_add",
            Self::CompareAndSwap => "compare_and_swap",
            Self::Ticket => "ticket",
            Self::Advance => "advance",
            Self::MinRank => "minrank",
        }
    }
}
