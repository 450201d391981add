//! Gives every variable its cells, and resolves every name, whether or not its line ever runs.

use std::cell::Cell;
use std::rc::Rc;

use indexmap::IndexMap;

use super::routines::Routines;
use super::syntax::{self, Declaration, Definition, First, Name, Term};
use crate::protocol::limits;
use crate::protocol::program::{Error, Expr, Place, Position, Program, Role, Variable};

#[derive(Clone)]
pub enum Meaning {
    Constant(i32),
    /// A parameter that has this value throughout one call by one thread.
    Argument(i32),
    Variable(Rc<Variable>),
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
    /// How much of [`limits::CODE`] all scopes have used.
    spent: Rc<Cell<usize>>,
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
            spent: Rc::default(),
        }
    }

    /// A scope inside this one, which begins with these `names`.
    pub fn inner(&self, names: Layer) -> Self {
        let mut inner = self.clone();
        inner.outer.push(std::mem::replace(&mut inner.names, names));
        inner
    }

    /// Counts one statement or term.
    pub fn spend(&self, at: Position) -> Result<(), Error> {
        self.spent.update(|spent| spent + 1);
        if self.spent.get() > limits::CODE {
            let what = "statements and terms, counted for each thread and each call";
            return Err(at.too_many(limits::CODE, what));
        }
        Ok(())
    }

    pub fn declare(&mut self, what: &Declaration, program: &mut Program) -> Result<(), Error> {
        let (definition, role) = match what {
            Declaration::Constant(name, value) => {
                return self.bind(name, Meaning::Constant(self.constant(value)?));
            }
            Declaration::Shared(role, it) => (it, Some(*role)),
            Declaration::Local(it) => (it, None),
            _ => return Ok(()),
        };
        let variable = self.define(definition, role, program)?;
        self.bind(&definition.name, Meaning::Variable(variable))
    }

    pub fn bind(&mut self, name: &Name, meaning: Meaning) -> Result<(), Error> {
        match Rc::make_mut(&mut self.names).insert(name.text.clone(), meaning) {
            Some(_) => Err(name.declared_twice()),
            None => Ok(()),
        }
    }

    /// Makes a variable, which is shared if it has a `role`.
    fn define(
        &self,
        definition: &Definition,
        role: Option<Role>,
        program: &mut Program,
    ) -> Result<Rc<Variable>, Error> {
        let Definition { name, first, .. } = definition;
        self.spend(name.at)?;
        let length = self.length(definition)?;
        let given = first.values();
        if let (Some(Role::Condition), [value, ..]) = (role, given) {
            let cause = format!("a condition has no value: write `condition {}`", name.text);
            return Err(value.at.error(cause));
        }
        let values = given.iter().map(|value| self.constant(value));
        let mut values: Vec<i32> = values.collect::<Result<_, _>>()?;
        values.resize(length.unwrap_or(1), values.first().copied().unwrap_or(0));
        let owner = self.monitor.filter(|_| role != Some(Role::Condition));
        let variable = Variable {
            name: match owner {
                Some(it) => format!("{}.{}", self.routines.monitors[it].name.text, name.text),
                None => name.text.clone(),
            },
            shared: role.is_some(),
            guarded: self.monitor.is_some(),
            length,
            boolean: matches!(given.first().map(|it| &it.term), Some(Term::Boolean(_))),
            role: role.unwrap_or_default(),
            ..Variable::default()
        };
        program.allocate(name.at, variable, &values)
    }

    /// The number of elements, if it defines an array.
    pub fn length(&self, definition: &Definition) -> Result<Option<usize>, Error> {
        let stated = definition.length.as_ref();
        let stated = stated.map(|length| self.count(length, "an array's length", limits::ARRAY));
        match (stated.transpose()?, &definition.first) {
            (Some(wanted), First::List(values)) if wanted != values.len() => {
                let cause = format!("this needs {wanted} first values, not {}", values.len());
                Err(definition.name.at.error(cause))
            }
            (_, First::List(values)) => Ok(Some(values.len())),
            (stated, _) => Ok(stated),
        }
    }

    /// A constant from 1 to `most`.
    pub fn count(&self, expr: &syntax::Expr, what: &str, most: usize) -> Result<usize, Error> {
        let count = self.constant(expr)?;
        let fitting = usize::try_from(count)
            .ok()
            .filter(|n| (1..=most).contains(n));
        fitting.ok_or_else(|| {
            let cause = format!("{what} must be from 1 to {most}, not {count}");
            expr.at.error(cause)
        })
    }

    /// Whether a condition is true whatever the variables hold and whichever thread asks.
    pub fn holds_for_all(&self, condition: &syntax::Expr) -> bool {
        let nobody = Self {
            seat: None,
            knows_arguments: false,
            ..self.clone()
        };
        nobody.constant(condition).is_ok_and(|value| value != 0)
    }

    fn constant(&self, expr: &syntax::Expr) -> Result<i32, Error> {
        fn evaluate(expr: &Expr) -> Result<i32, Error> {
            match expr {
                Expr::Number(number) => Ok(*number),
                Expr::Apply(at, left, operator, right) => operator
                    .apply(evaluate(left)?, evaluate(right)?)
                    .map_err(|cause| at.error(cause)),
                Expr::Call(at, ..) => Err(at.error("this needs a number or a `const`, not a call")),
                Expr::Read(place) | Expr::Primitive(_, place, _) => Err(place.at.error(format!(
                    "`{}` is a variable, and this needs a number or a `const`",
                    place.variable.name
                ))),
            }
        }
        evaluate(&self.expr(expr)?)
    }

    /// Resolves an expression, and works out the parts that are constant.
    pub fn expr(&self, expr: &syntax::Expr) -> Result<Expr, Error> {
        self.spend(expr.at)?;
        Ok(match &expr.term {
            Term::Number(number) => Expr::Number(*number),
            Term::Boolean(truth) => Expr::Number((*truth).into()),
            Term::Me => Expr::Number(self.seat(expr.at)?.me as i32),
            Term::Other => match self.seat(expr.at)? {
                Seat { me, count: 2 } => Expr::Number(1 - me as i32),
                Seat { count, .. } => {
                    return Err(expr.at.error(format!(
                        "`other` is for two threads, and here there are {count}: \
                         go through them with `for`"
                    )));
                }
            },
            Term::Read(place) => match self.meaning(&place.name)? {
                Meaning::Constant(number) if place.index.is_none() => Expr::Number(*number),
                Meaning::Argument(number) if place.index.is_none() && self.knows_arguments => {
                    Expr::Number(*number)
                }
                Meaning::Variable(it) if it.role == Role::EventCount => {
                    Expr::Read(self.any_place(place)?)
                }
                _ => Expr::Read(self.place(place)?),
            },
            Term::Call(call) => self.function(call)?,
            Term::Apply(left, operator, right) => {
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
            Role::Number(_) | Role::Lock => return Ok(place),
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
            Meaning::Constant(_) => return wrong("is a constant, and this needs a variable"),
            Meaning::Argument(_) => {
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

    fn meaning(&self, Name { at, text }: &Name) -> Result<&Meaning, Error> {
        if let Some(meaning) = self.find(text) {
            return Ok(meaning);
        }
        if let Some(monitor) = self.routines.monitor_with(text) {
            return Err(at.error(format!(
                "`{text}` belongs to the monitor `{monitor}`: only its procedures can use it"
            )));
        }
        let declared = self.layers().flat_map(|it| it.keys().map(String::as_str));
        let known = declared.chain(["me", "other", "true", "false"]);
        let hint = match support::nearest(text, known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None if self.monitor.is_some() => {
                format!("add `shared {text} = 0` or `condition {text}` to the monitor")
            }
            None => format!("add `local {text}` or `shared {text} = 0` at the top"),
        };
        Err(at.error(format!("`{text}` is not declared: {hint}")))
    }
}
