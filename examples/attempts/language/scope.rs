//! Gives every variable its cells, and resolves every name, whether or not its line ever runs.

use std::rc::Rc;

use super::syntax::{self, Declaration, Definition, First, Name, Term};
use crate::program::{Error, Expr, Place, Position, Program, Variable, Waking};
use crate::support;

/// Every state holds a copy of every element.
const LONGEST_ARRAY: usize = 256;

#[derive(Clone)]
enum Meaning {
    Constant(i32),
    Variable(Rc<Variable>),
}

/// Which of the threads of a process this is, and how many there are.
#[derive(Clone, Copy)]
pub struct Seat {
    pub me: usize,
    pub count: usize,
}

/// The names that can be seen from some part of a protocol.
#[derive(Clone, Default)]
pub struct Scope {
    names: Vec<(String, Meaning)>,
    /// Nothing where `me` has no meaning.
    pub seat: Option<Seat>,
}

impl Scope {
    pub fn declare(&mut self, what: &Declaration, program: &mut Program) -> Result<(), Error> {
        let (name, meaning): (&Name, Meaning) = match what {
            Declaration::Threads(_) => return Ok(()),
            Declaration::Constant(name, value) => (name, Meaning::Constant(self.constant(value)?)),
            Declaration::Shared(waking, it) => (&it.name, self.define(it, Some(*waking), program)?),
            Declaration::Local(it) => (&it.name, self.define(it, None, program)?),
        };
        if self.names.iter().any(|(known, _)| *known == name.text) {
            return Err(name.at.error(format!("`{}` is declared twice", name.text)));
        }
        self.names.push((name.text.clone(), meaning));
        Ok(())
    }

    /// Makes a variable, which is shared if it has a way of `waking`.
    fn define(
        &self,
        definition: &Definition,
        waking: Option<Waking>,
        program: &mut Program,
    ) -> Result<Meaning, Error> {
        let Definition {
            name,
            length,
            first,
        } = definition;
        let length = length.as_ref();
        let length = length.map(|length| self.count(length, "an array's length", LONGEST_ARRAY));
        let mut length: Option<usize> = length.transpose()?;
        let zero: syntax::Expr = syntax::Expr::number(name.at, 0);
        let values: Vec<&syntax::Expr> = match first {
            First::Zero => vec![&zero; length.unwrap_or(1)],
            First::Each(value) => vec![value; length.unwrap_or(1)],
            First::List(values) => {
                let (wanted, given): (usize, usize) =
                    (*length.get_or_insert(values.len()), values.len());
                if wanted != given {
                    let cause: String = format!("this needs {wanted} first values, not {given}");
                    return Err(name.at.error(cause));
                }
                values.iter().collect()
            }
        };
        let variable: Rc<Variable> = Rc::new(Variable {
            name: name.text.clone(),
            shared: waking.is_some(),
            first_cell: program.memory.len(),
            length,
            boolean: matches!(values[0].term, Term::Boolean(_)),
            waking: waking.unwrap_or(Waking::Fair),
        });
        for value in values {
            program.memory.push(self.constant(value)?);
        }
        program.variables.push(Rc::clone(&variable));
        Ok(Meaning::Variable(variable))
    }

    /// A constant from 1 to `most`.
    pub fn count(&self, expr: &syntax::Expr, what: &str, most: usize) -> Result<usize, Error> {
        let count: i32 = self.constant(expr)?;
        let fitting = usize::try_from(count)
            .ok()
            .filter(|n| (1..=most).contains(n));
        fitting.ok_or_else(|| {
            let cause: String = format!("{what} must be from 1 to {most}, not {count}");
            expr.at.error(cause)
        })
    }

    /// Whether a condition is true whatever the variables hold and whichever thread asks.
    pub fn holds_for_all(&self, condition: &syntax::Expr) -> bool {
        let nobody: Self = Self {
            seat: None,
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
                Expr::Read(place) | Expr::TestAndSet(place) => Err(place.at.error(format!(
                    "`{}` is a variable, and this needs a number or a `const`",
                    place.variable.name
                ))),
            }
        }
        evaluate(&self.expr(expr)?)
    }

    /// Resolves an expression, and works out the parts that are constant.
    pub fn expr(&self, expr: &syntax::Expr) -> Result<Expr, Error> {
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
                _ => Expr::Read(self.place(place)?),
            },
            Term::TestAndSet(place) => Expr::TestAndSet(self.shared_place(place)?),
            Term::Apply(left, operator, right) => {
                let (left, right): (Expr, Expr) = (self.expr(left)?, self.expr(right)?);
                let known: Option<i32> = match (&left, &right) {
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

    pub fn place(&self, syntax::Place { name, index }: &syntax::Place) -> Result<Place, Error> {
        let wrong = |cause: &str| Err(name.at.error(format!("`{}` {cause}", name.text)));
        let Meaning::Variable(variable) = self.meaning(name)? else {
            return wrong("is a constant");
        };
        let index: Option<Box<Expr>> = match (variable.length, index) {
            (Some(_), Some(index)) => Some(self.expr(index)?.into()),
            (None, None) => None,
            (Some(_), None) => return wrong("is an array and needs an index"),
            (None, Some(_)) => return wrong("is not an array"),
        };
        Ok(Place {
            at: name.at,
            variable: Rc::clone(variable),
            index,
        })
    }

    pub fn shared_place(&self, place: &syntax::Place) -> Result<Place, Error> {
        let place: Place = self.place(place)?;
        if !place.variable.shared {
            let name: &str = &place.variable.name;
            let cause: String = format!("`{name}` is local, and this needs a shared variable");
            return Err(place.at.error(cause));
        }
        Ok(place)
    }

    fn meaning(&self, Name { at, text }: &Name) -> Result<&Meaning, Error> {
        if let Some((_, meaning)) = self.names.iter().find(|(name, _)| name == text) {
            return Ok(meaning);
        }
        let declared = self.names.iter().map(|(name, _)| name.as_str());
        let known = declared.chain(["me", "other", "true", "false"]);
        let hint: String = match support::nearest(text, known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("add `local {text}` or `shared {text} = 0` at the top"),
        };
        Err(at.error(format!("`{text}` is not declared: {hint}")))
    }
}
