//! The instructions of one thread.

use std::collections::BTreeSet;
use std::ops::Range;

use super::{Expr, Monitor, Place, Position};

pub struct Thread {
    pub name: String,
    /// The name that it shares with the other threads that run the same text.
    pub process: String,
    /// When it may be left waiting, if it declares `idle`.
    pub idle: Option<Expr>,
    /// The first cell of its store buffer, if the program has those.
    pub buffer: usize,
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
    /// Waits in a region. Holds the line of its waiters, and what the thread is waiting for.
    Watch(Monitor, Place, Expr),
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
    /// Sets the cell that says whether the thread has passed a wait in this round of its loop.
    Waited(usize, bool),
    Print(Vec<Piece>),
    /// Empties the thread's store buffer.
    Fence,
    /// Where `main` stays from the start of the other threads until they have all ended.
    Join,
    /// Must not be reached, for this reason.
    Fault(String),
    End,
}

/// A part of what is printed.
pub enum Piece {
    Text(String),
    Value(Expr),
}

impl Piece {
    pub fn value(&self) -> Option<&Expr> {
        match self {
            Self::Text(_) => None,
            Self::Value(value) => Some(value),
        }
    }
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
