//! A protocol as it was written.

use crate::protocol::program::{Discipline, Error, Operator, Position, Role};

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
    Shared(Role, Definition),
    Local(Definition),
    Procedure(Procedure),
    Monitor(Monitor),
}

pub struct Procedure {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub declarations: Vec<Declaration>,
    pub body: Vec<Statement>,
}

pub struct Monitor {
    pub name: Name,
    pub discipline: Discipline,
    pub declarations: Vec<Declaration>,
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
    Call(Call),
    Await(Expr),
    Assert(Expr, Option<String>),
    Atomic(Vec<Statement>),
    /// Its name, the condition for entering, and the body.
    Region(Name, Option<Expr>, Vec<Statement>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    DoWhile(Vec<Statement>, Expr),
    /// The counter, its first value, the condition for going on, and the body.
    For(Place, Expr, Expr, Vec<Statement>),
    Break,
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
    Me,
    Other,
    Read(Place),
    Call(Box<Call>),
    Apply(Box<Expr>, Operator, Box<Expr>),
}

impl Name {
    pub fn declared_twice(&self) -> Error {
        self.at.error(format!(
            "`{}` is declared twice: give one of them another name",
            self.text
        ))
    }
}

impl First {
    pub fn values(&self) -> &[Expr] {
        match self {
            Self::Zero => &[],
            Self::Each(value) => std::slice::from_ref(value),
            Self::List(values) => values,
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
            Self::Local(it) => ("local", it.name.at),
            Self::Procedure(it) => ("procedure", it.name.at),
            Self::Monitor(it) => ("monitor", it.name.at),
        }
    }
}

impl Statement {
    /// Whether it has a way out of the loop around it. From an `inner` loop only `return` is one.
    pub fn leaves(&self, inner: bool) -> bool {
        let any = |body: &[Self], inner: bool| body.iter().any(|it| it.leaves(inner));
        match &self.kind {
            Kind::Break => !inner,
            Kind::Return(_) => true,
            Kind::If(_, yes, no) => any(yes, inner) || any(no, inner),
            Kind::Atomic(body) | Kind::Region(_, _, body) => any(body, inner),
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
            Kind::Call(call) => call.name.text == "swap" && call.operands().iter().any(is_it),
            Kind::For(counter, _, _, body) => counter.name.text == name || any(body),
            Kind::If(_, yes, no) => any(yes) || any(no),
            Kind::While(_, body)
            | Kind::DoWhile(body, _)
            | Kind::Atomic(body)
            | Kind::Region(_, _, body) => any(body),
            _ => false,
        }
    }
}

impl Call {
    /// The owner and then the arguments, since `c.wait()` means `wait(c)`.
    pub fn operands(&self) -> Vec<Argument> {
        let owner = self.owner.iter().map(|owner| Argument {
            by_address: false,
            value: owner.read(),
        });
        owner.chain(self.arguments.iter().cloned()).collect()
    }
}

impl Expr {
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

    pub fn negated(self) -> Self {
        let zero = Self::number(self.at, 0);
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
