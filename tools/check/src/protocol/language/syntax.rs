//! A protocol as it was written.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::names::{self, Section};
use crate::protocol::program::{Discipline, Error, Operator, Position, Role};

pub struct Protocol {
    pub declarations: Vec<Declaration>,
    /// The statements that stand outside any process.
    pub body: Vec<Statement>,
    pub macros: Vec<Macro>,
    /// The names of what is called anywhere, in lower case.
    pub called: FxHashSet<String>,
    /// How the text was read, where a reader might take it otherwise.
    pub notes: Vec<String>,
    /// Where a comment first speaks of the critical section.
    pub mentions_section: Option<Position>,
}

/// A `#define`.
pub struct Macro {
    pub name: Name,
    pub parameters: Option<Vec<Name>>,
    /// Nothing if its text is no expression.
    pub value: Option<Expr>,
    pub is_bracketed: bool,
}

pub struct Process {
    /// Nothing for the statements that stand outside any process.
    pub name: Option<Name>,
    pub count: Count,
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
    /// It was not declared with `process`, but started as by `cobegin`.
    pub is_started: bool,
}

/// How many threads run a process.
pub enum Count {
    One,
    Many(Expr),
    /// One for each value, which it knows by the name.
    Each(Range),
}

/// `name = first to last`.
pub struct Range {
    pub name: Name,
    pub first: Expr,
    pub last: Expr,
}

#[derive(Clone)]
pub struct Name {
    pub at: Position,
    pub text: String,
}

pub enum Declaration {
    Threads(Expr),
    Constant(Name, Expr),
    Shared(Role, Definition),
    Local(Definition),
    /// A local with a type. It gets its first value each time that its declaration is passed.
    Automatic(Definition),
    Idle(Position, Option<Expr>),
    Invariant(Claim),
    Finally(Claim),
    Process(Process),
    Procedure(Procedure),
    Monitor(Monitor),
}

pub struct Procedure {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
    /// It is written in the notation of C or Pascal, where names such as `main` have a meaning.
    pub is_borrowed: bool,
}

pub struct Parameter {
    pub name: Name,
    /// It stands for the caller's variable, and not for a copy of its value.
    pub by_reference: bool,
}

pub struct Claim {
    pub name: String,
    pub condition: Expr,
}

pub struct Monitor {
    pub name: Name,
    pub discipline: Discipline,
    pub declarations: Vec<Declaration>,
}

pub struct Definition {
    pub name: Name,
    /// In Pascal many names share these two, and a copy for each could fill the memory.
    pub bounds: Option<Rc<Bounds>>,
    pub first: Rc<First>,
    /// Its type says that it is true or false.
    pub boolean: bool,
}

pub struct Bounds {
    /// The first index, if that is not 0.
    pub lowest: Option<Expr>,
    pub length: Expr,
}

/// What a variable holds at the start.
pub enum First {
    Zero,
    Each(Expr),
    List(Vec<Repeated>),
}

/// A value in a list, which Andrews repeats as in `[5] 1`.
pub struct Repeated {
    pub times: Option<Expr>,
    pub value: Expr,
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
    Call(Call),
    Await(Expr),
    Assert(Expr, Option<String>),
    Atomic(Vec<Statement>),
    /// Its name, the condition for entering, and the body.
    Region(Name, Option<Expr>, Vec<Statement>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    DoWhile(Vec<Statement>, Expr),
    /// What comes first, the condition for going on, what ends each round, and the body.
    For(Vec<Statement>, Expr, Vec<Statement>, Vec<Statement>),
    Block(Vec<Statement>),
    Declare(Vec<Declaration>),
    /// A comment that may stand for a section.
    Remark(Section),
    /// Starts a thread for each statement, and waits for them all.
    Parallel(Vec<Statement>),
    /// What is left of a `Parallel` once its threads have been taken out.
    Join,
    Break,
    Continue,
    Return(Option<Expr>),
}

/// `name(arguments)` or `owner.name(arguments)`, whether that is built in or declared.
#[derive(Clone)]
pub struct Call {
    pub owner: Option<Place>,
    pub name: Name,
    pub arguments: Vec<Argument>,
}

#[derive(Clone)]
pub struct Argument {
    /// It was written with `&`.
    pub by_address: bool,
    pub value: Expr,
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
    Text(String),
    Read(Place),
    Call(Box<Call>),
    Apply(Box<Expr>, Operator, Box<Expr>),
    /// `condition ? a : b`.
    Choice(Box<[Expr; 3]>),
    /// `(a, b)`, which can only be compared with another pair.
    Pair(Box<[Expr; 2]>),
}

impl Protocol {
    pub fn calls(&self, name: &Name) -> bool {
        self.called.contains(&name.text.to_lowercase())
    }
}

impl Name {
    pub fn declared_twice(&self) -> Error {
        self.at.error(format!(
            "`{}` is declared twice: give one of them another name",
            self.text
        ))
    }
}

impl Definition {
    /// Of a number that is not an array.
    pub fn new(name: Name, first: impl Into<Rc<First>>) -> Self {
        Self {
            name,
            bounds: None,
            first: first.into(),
            boolean: false,
        }
    }
}

impl Declaration {
    /// The word that it begins with, and where it is.
    pub fn heading(&self) -> (&'static str, Position) {
        match self {
            Self::Threads(count) => ("threads", count.at),
            Self::Constant(name, _) => ("const", name.at),
            Self::Shared(role, it) => (role.word(), it.name.at),
            Self::Local(it) | Self::Automatic(it) => ("local", it.name.at),
            Self::Idle(at, _) => ("idle", *at),
            Self::Invariant(it) => ("invariant", it.condition.at),
            Self::Finally(it) => ("finally", it.condition.at),
            Self::Process(it) => ("process", it.name.as_ref().expect("it was declared").at),
            Self::Procedure(it) => ("procedure", it.name.at),
            Self::Monitor(it) => ("monitor", it.name.at),
        }
    }
}

impl Statement {
    /// The call that it is, or that is alone in it.
    pub fn only_call(&self) -> Option<&Call> {
        match &self.kind {
            Kind::Call(call) if call.owner.is_none() => Some(call),
            Kind::Block(body) if body.len() == 1 => body[0].only_call(),
            _ => None,
        }
    }

    /// Whether it has a way out of the loop around it. From an `inner` loop only `return` is one.
    pub fn leaves(&self, inner: bool) -> bool {
        let any = |body: &[Self], inner: bool| body.iter().any(|it| it.leaves(inner));
        match &self.kind {
            Kind::Break => !inner,
            Kind::Return(_) => true,
            Kind::If(_, yes, no) => any(yes, inner) || any(no, inner),
            Kind::Atomic(body) | Kind::Region(_, _, body) | Kind::Block(body) => any(body, inner),
            Kind::While(_, body) | Kind::DoWhile(body, _) | Kind::For(.., body) => any(body, true),
            _ => false,
        }
    }

    /// Whether it, or a statement inside it, may change the local variable of this name.
    pub fn changes(&self, name: &str) -> bool {
        let any = |body: &[Self]| body.iter().any(|it| it.changes(name));
        let is_it =
            |it: &Argument| matches!(&it.value.term, Term::Read(it) if it.name.text == name);
        match &self.kind {
            Kind::Assign(place, _) => place.name.text == name,
            Kind::Call(call) => {
                let swaps = names::built_in(&call.name.text).is_some_and(|it| it.0 == "swap");
                call.operands()
                    .iter()
                    .any(|it| (swaps || it.by_address) && is_it(it))
            }
            Kind::For(first, _, next, body) => any(first) || any(next) || any(body),
            Kind::If(_, yes, no) => any(yes) || any(no),
            Kind::While(_, body)
            | Kind::DoWhile(body, _)
            | Kind::Atomic(body)
            | Kind::Block(body)
            | Kind::Region(_, _, body) => any(body),
            _ => false,
        }
    }
}

impl Call {
    /// The owner and then the arguments, since `c.wait()` means `wait(c)`.
    pub fn operands(&self) -> Vec<Argument> {
        let owner = self
            .owner
            .iter()
            .map(|owner| Argument::by_value(owner.read()));
        owner.chain(self.arguments.iter().cloned()).collect()
    }
}

impl Argument {
    pub fn by_value(value: Expr) -> Self {
        Self {
            by_address: false,
            value,
        }
    }
}

impl Expr {
    pub fn has_call(&self) -> bool {
        match &self.term {
            Term::Call(_) => true,
            Term::Read(place) => place.index.as_deref().is_some_and(Self::has_call),
            Term::Apply(left, _, right) => left.has_call() || right.has_call(),
            Term::Choice(parts) => parts.iter().any(Self::has_call),
            Term::Pair(parts) => parts.iter().any(Self::has_call),
            Term::Number(_) | Term::Boolean(_) | Term::Text(_) => false,
        }
    }

    pub fn number(at: Position, number: i32) -> Self {
        let term = Term::Number(number);
        Self { at, term }
    }

    pub fn apply(self, operator: Operator, right: Self) -> Self {
        Self {
            at: self.at,
            term: Term::Apply(self.into(), operator, right.into()),
        }
    }

    /// How many numbers there are from this one up to and with `last`.
    pub fn count_to(&self, last: &Self) -> Self {
        last.clone()
            .apply(Operator::Subtract, self.clone())
            .apply(Operator::Add, Self::number(self.at, 1))
    }

    pub fn negated(self) -> Self {
        let zero = Self::number(self.at, 0);
        self.apply(Operator::Equal, zero)
    }
}

impl Place {
    pub fn whole(name: &Name) -> Self {
        Self {
            name: name.clone(),
            index: None,
        }
    }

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
