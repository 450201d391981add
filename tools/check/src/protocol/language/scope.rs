//! Resolves every name, whether or not its line ever runs.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::routines::Routines;
use super::syntax::{self, Call, Name, Term};
use crate::protocol::limits;
use crate::protocol::program::{Error, Expr, Place, Position, Role, Variable};

#[derive(Clone)]
pub enum Meaning {
    Constant(i32),
    /// A parameter that has this value throughout one call by one thread.
    Argument(i32),
    Variable(Rc<Variable>),
    /// A parameter that stands for one element of the caller's array.
    Element(Place),
    /// A parameter of a macro.
    Value(Expr),
}

/// What all the scopes of a protocol gather between them.
#[derive(Default)]
pub struct Record {
    /// How much of [`limits::CODE`] has been used.
    spent: usize,
    /// The calls that are not defined.
    pub placeholders: IndexSet<String>,
    /// The variables whose first values were used as constants, and where.
    pub fixed: Vec<Place>,
    /// The semaphores that were declared without a first value.
    pub unset: Vec<(Position, Rc<Variable>)>,
}

/// The names that are declared in one place.
pub type Layer = Rc<IndexMap<String, Meaning>>;

/// Which of the threads of a process this is, and how many there are.
#[derive(Clone, Copy)]
pub struct Seat {
    pub me: usize,
    pub count: usize,
}

/// The names that can be seen from some part of a protocol.
#[derive(Clone)]
pub struct Scope<'a> {
    pub routines: &'a Routines<'a>,
    pub names: Layer,
    /// The layers that `names` may hide, outermost first.
    outer: Vec<Layer>,
    /// The number of the monitor whose text this is part of.
    pub monitor: Option<usize>,
    /// Nothing where `me` has no meaning.
    pub seat: Option<Seat>,
    /// Whether an [`Argument`](Meaning::Argument) counts as a constant.
    knows_arguments: bool,
    /// The name of the procedure whose text this is part of.
    pub procedure: Option<&'a str>,
    /// How many macros are being expanded.
    pub open_macros: usize,
    pub record: Rc<RefCell<Record>>,
}

impl<'a> Scope<'a> {
    pub fn new(routines: &'a Routines<'a>) -> Self {
        Self {
            routines,
            names: Layer::default(),
            outer: Vec::new(),
            monitor: None,
            seat: None,
            knows_arguments: true,
            procedure: None,
            open_macros: 0,
            record: Rc::default(),
        }
    }

    /// A scope inside this one, which begins with these `names`.
    pub fn inner(&self, names: Layer) -> Self {
        let mut inner = self.clone();
        inner.outer.push(std::mem::replace(&mut inner.names, names));
        inner
    }

    /// The same scope, without what tells one thread or call from another.
    pub fn for_nobody(&self) -> Self {
        Self {
            seat: None,
            knows_arguments: false,
            ..self.clone()
        }
    }

    /// Counts one statement or term.
    pub fn spend(&self, at: Position) -> Result<(), Error> {
        let spent = &mut self.record.borrow_mut().spent;
        *spent += 1;
        if *spent > limits::CODE {
            let what = "statements and terms, counted for each thread and each call";
            return Err(at.too_many(limits::CODE, what));
        }
        Ok(())
    }

    pub fn bind(&mut self, name: &Name, meaning: Meaning) -> Result<(), Error> {
        match Rc::make_mut(&mut self.names).insert(name.text.clone(), meaning) {
            Some(_) => Err(name.declared_twice()),
            None => Ok(()),
        }
    }

    /// Resolves an expression, and works out the parts that are constant.
    pub fn expr(&self, expr: &syntax::Expr) -> Result<Expr, Error> {
        self.spend(expr.at)?;
        if let Some((used, arguments)) = self.macro_in(expr) {
            return self.expand(used, arguments);
        }
        Ok(match &expr.term {
            Term::Number(number) => Expr::Number(*number),
            Term::Boolean(truth) => Expr::Number((*truth).into()),
            Term::Read(place) => self.read(place)?,
            Term::Call(call) => self.function(call)?,
            Term::Choice(parts) => match [
                self.expr(&parts[0])?,
                self.expr(&parts[1])?,
                self.expr(&parts[2])?,
            ] {
                [Expr::Number(0), _, no] => no,
                [Expr::Number(_), yes, _] => yes,
                parts => Expr::Choice(parts.into()),
            },
            Term::Text(_) => {
                return Err(expr
                    .at
                    .error("a text can only be printed: values are numbers"));
            }
            Term::Pair(_) => {
                return Err(expr
                    .at
                    .error("a pair can only be compared with another, as in `(a, i) < (b, j)`"));
            }
            Term::Apply(left, operator, right) => {
                self.check_brackets(left, *operator, false)?;
                self.check_brackets(right, *operator, true)?;
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                let known = match (&left, &right) {
                    (Expr::Number(a), Expr::Number(b)) => operator.apply(*a, *b).ok(),
                    (Expr::Number(a), _) => operator.shortcut(*a),
                    _ => None,
                };
                let unknown = || Expr::Apply(expr.at, left.into(), *operator, right.into());
                known.map_or_else(unknown, Expr::Number)
            }
        })
    }

    fn read(&self, place: &syntax::Place) -> Result<Expr, Error> {
        let (name, is_whole) = (&place.name, place.index.is_none());
        Ok(match self.find(&name.text) {
            Some(Meaning::Constant(number)) if is_whole => Expr::Number(*number),
            Some(Meaning::Argument(number)) if is_whole && self.knows_arguments => {
                Expr::Number(*number)
            }
            Some(Meaning::Value(value)) if is_whole => {
                for _ in 0..value.size() {
                    self.spend(name.at)?;
                }
                value.clone()
            }
            Some(Meaning::Variable(it)) if it.role == Role::EventCount => {
                Expr::Read(self.any_place(place)?)
            }
            None if is_whole && name.text == "me" => Expr::Number(self.seat(name.at)?.me as i32),
            None if is_whole && name.text == "other" => match self.seat(name.at)? {
                Seat { me, count: 2 } => Expr::Number(1 - me as i32),
                Seat { count, .. } => {
                    return Err(name.at.error(format!(
                        "`other` is for two threads, and here there are {count}: go through \
                         them with `for`"
                    )));
                }
            },
            None if is_whole && name.text == "NULL" => Expr::Number(0),
            // Pascal calls a function without brackets.
            None if is_whole && self.is_pascal_call(name) => self.function(&Call {
                owner: None,
                name: name.clone(),
                arguments: Vec::new(),
            })?,
            None if let Some(call) = self.qualified_call(name) => self.function(&call)?,
            None if ["i", "j"].contains(&&*name.text)
                && self.seat.is_some()
                && self.monitor.is_none() =>
            {
                return Err(name.at.error(format!(
                    "`{0}` is not declared: write `me` for this thread's number and `other` for the \
                     other's, where a book has `i` and `j`. For a counter, add `local \
                     {0}` at the top",
                    name.text
                )));
            }
            _ => Expr::Read(self.place(place)?),
        })
    }

    fn is_pascal_call(&self, name: &Name) -> bool {
        self.routines
            .find(self.monitor, name)
            .or(self.routines.find(None, name))
            .is_some()
    }

    /// The call that `monitor.function` is, if the monitor has such a function.
    fn qualified_call(&self, name: &Name) -> Option<Call> {
        let (owner, member) = name.text.split_once('.')?;
        let [owner, member] = [owner, member].map(|it| Name {
            at: name.at,
            text: it.to_owned(),
        });
        self.routines.find(
            Some(self.routines.monitors.get_index_of(&*owner.text)?),
            &member,
        )?;
        Some(Call {
            owner: Some(syntax::Place::whole(&owner)),
            name: member,
            arguments: Vec::new(),
        })
    }

    fn seat(&self, at: Position) -> Result<Seat, Error> {
        self.seat.ok_or_else(|| {
            at.error(
                "`me` and `other` number the threads of a process with a count: write a number",
            )
        })
    }

    /// A variable that can be read and written.
    pub fn place(&self, place: &syntax::Place) -> Result<Place, Error> {
        let place = self.any_place(place)?;
        let (what, uses) = match place.variable.role {
            Role::Number | Role::Semaphore { .. } | Role::Lock => return Ok(place),
            Role::Condition => ("a condition", "`wait`, `signal`, `broadcast` or `empty`"),
            Role::EventCount => ("an event count", "`advance`, `read` or `await(e, n)`"),
            Role::Sequencer => ("a sequencer", "`ticket`"),
        };
        let name = &place.variable.name;
        Err(place
            .at
            .error(format!("`{name}` is {what}, not a number: use {uses}")))
    }

    pub fn any_place(&self, syntax::Place { name, index }: &syntax::Place) -> Result<Place, Error> {
        let wrong = |cause: &str| Err(name.at.error(format!("`{}` {cause}", name.text)));
        let variable = match self.meaning(name)? {
            Meaning::Variable(variable) => variable,
            Meaning::Element(place) if index.is_none() => {
                return Ok(Place {
                    at: name.at,
                    ..place.clone()
                });
            }
            Meaning::Element(_) => return wrong("is not an array, so it takes no index"),
            Meaning::Constant(_) => return wrong("is a constant, and this needs a variable"),
            Meaning::Argument(_) | Meaning::Value(_) => {
                return wrong("is a parameter, which holds one number: name the variable itself");
            }
        };
        let index = match (variable.length, index) {
            (Some(_), Some(index)) => Some(self.expr(index)?.into()),
            (None, None) => None,
            (Some(_), None) => return wrong("is an array and needs an index"),
            (None, Some(_)) => return wrong("is not an array, so it takes no index"),
        };
        Ok(Place {
            at: name.at,
            variable: Rc::clone(variable),
            index,
        })
    }

    pub fn shared_place(&self, place: &syntax::Place) -> Result<Place, Error> {
        let place = self.place(place)?;
        if !place.variable.shared {
            let name = &place.variable.name;
            let cause = format!("`{name}` is local, and this needs a shared variable");
            return Err(place.at.error(cause));
        }
        Ok(place)
    }

    fn layers(&self) -> impl Iterator<Item = &Layer> {
        std::iter::once(&self.names).chain(self.outer.iter().rev())
    }

    pub fn find(&self, name: &str) -> Option<&Meaning> {
        self.layers().find_map(|layer| layer.get(name))
    }

    /// The variable that a name stands for, or for an element of.
    pub fn variable_named(&self, name: &str) -> Option<&Rc<Variable>> {
        match self.find(name)? {
            Meaning::Variable(variable) => Some(variable),
            Meaning::Element(place) => Some(&place.variable),
            _ => None,
        }
    }

    fn meaning(&self, Name { at, text }: &Name) -> Result<&Meaning, Error> {
        if let Some(meaning) = self.find(text) {
            return Ok(meaning);
        }
        if ["me", "other"].contains(&&**text) {
            return Err(at.error("`me` and `other` are numbers, which cannot be changed"));
        }
        if self.routines.macros.contains_key(&**text) {
            return Err(at.error(format!(
                "`{text}` is a `#define`, and this needs a variable"
            )));
        }
        let member = text.split_once('.').map(|it| it.1);
        if let Some(monitor) = self.routines.monitor_with(member.unwrap_or(text)) {
            let member = member.unwrap_or(text);
            return Err(at.error(format!(
                "`{member}` belongs to the monitor `{monitor}`: only its procedures can use it, \
                 and `idle when`, `invariant` and `finally` as `{monitor}.{member}`"
            )));
        }
        if member.is_some() {
            return Err(at.error(format!(
                "`{text}` is not declared: there are no records, so use a variable for each field"
            )));
        }
        let declared = self.layers().flat_map(|it| it.keys().map(String::as_str));
        let known = declared.chain(["me", "other", "true", "false"]);
        let hint = match support::nearest(text, known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None if self.monitor.is_some() => {
                format!("add `shared {text} = 0` or `condition {text}` to the monitor")
            }
            None => format!(
                "add `local {text}` at the top if each thread has its own, or else \
                 `shared {text} = 0`"
            ),
        };
        Err(at.error(format!("`{text}` is not declared: {hint}")))
    }
}
