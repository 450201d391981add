//! A protocol as it was written.

use crate::program::{Operator, Position, Waking};

pub struct Protocol {
    pub declarations: Vec<Declaration>,
    /// A protocol without `process` has one, which has no name.
    pub processes: Vec<Process>,
}

pub struct Process {
    pub name: Option<Name>,
    pub count: Option<Expr>,
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
}

#[derive(Clone)]
pub struct Name {
    pub at: Position,
    pub text: String,
}

pub enum Declaration {
    Threads(Expr),
    Constant(Name, Expr),
    Shared(Waking, Definition),
    Local(Definition),
}

pub struct Definition {
    pub name: Name,
    pub length: Option<Expr>,
    pub first: First,
}

/// What a variable holds at the start.
pub enum First {
    Zero,
    Each(Expr),
    List(Vec<Expr>),
}

pub struct Statement {
    pub at: Position,
    pub kind: Kind,
}

pub enum Kind {
    Skip,
    Noncritical,
    /// For this many threads, or for one.
    Critical(Option<Expr>),
    CriticalRead,
    Assign(Place, Expr),
    Swap(Place, Place),
    Await(Expr),
    Assert(Expr, Option<String>),
    P(Place),
    V(Place),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    DoWhile(Vec<Statement>, Expr),
    /// The counter, its first value, the condition for going on, and the body.
    For(Place, Expr, Expr, Vec<Statement>),
    Break,
}

#[derive(Clone)]
pub struct Place {
    pub name: Name,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone)]
pub struct Expr {
    pub at: Position,
    pub term: Term,
}

#[derive(Clone)]
pub enum Term {
    Number(i32),
    Boolean(bool),
    Me,
    Other,
    Read(Place),
    TestAndSet(Place),
    Apply(Box<Expr>, Operator, Box<Expr>),
}

impl Expr {
    pub fn number(at: Position, number: i32) -> Self {
        let term: Term = Term::Number(number);
        Self { at, term }
    }

    pub fn apply(self, operator: Operator, right: Self) -> Self {
        Self {
            at: self.at,
            term: Term::Apply(self.into(), operator, right.into()),
        }
    }

    pub fn negated(self) -> Self {
        let zero: Self = Self::number(self.at, 0);
        self.apply(Operator::Equal, zero)
    }
}

impl Place {
    pub fn read(&self) -> Expr {
        Expr {
            at: self.name.at,
            term: Term::Read(self.clone()),
        }
    }

    /// The statement `self = self OPERATOR right`.
    pub fn update(&self, operator: Operator, right: Expr) -> Kind {
        Kind::Assign(self.clone(), self.read().apply(operator, right))
    }
}
