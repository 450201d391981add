//! What a call means: a procedure of the protocol's own, or one that is built in.

use std::rc::Rc;

use super::names::{self, Section};
use super::scope::{Meaning, Scope};
use super::syntax::{self, Argument, Call, Name, Term};
use crate::protocol::program::{Error, Expr, Operator, Piece, Place, Position, Primitive, Role};

pub enum Action {
    /// Something that may give a value.
    Evaluate(Expr),
    Swap(Place, Place),
    P(Place),
    V(Place),
    /// Holds the condition and the rank.
    Wait(Place, Expr),
    /// Holds the condition, and whether it is for all the waiters.
    Signal(Place, bool),
    /// Waits for an event count to reach a value.
    Reach(Place, Expr),
    /// Gives a semaphore its first value.
    Set(Place, Expr),
    Print(Vec<Piece>),
    Fence,
    Section(Section),
}

impl Scope<'_> {
    /// A call whose value is used.
    pub fn function(&self, call: &Call) -> Result<Expr, Error> {
        let Name { at, text } = &call.name;
        match self.action(call)? {
            Action::Evaluate(Expr::Primitive(Primitive::Advance, ..)) => {}
            Action::Evaluate(value) => return Ok(value),
            _ => {}
        }
        Err(at.error(format!(
            "`{text}` gives no value: make it a statement of its own"
        )))
    }

    pub fn action(&self, call: &Call) -> Result<Action, Error> {
        match self.procedure(call)? {
            Some(number) => self.declared(call, number).map(Action::Evaluate),
            None => self.built_in(call),
        }
    }

    /// Whether a call is neither defined nor built in.
    pub fn is_placeholder(&self, call: &Call) -> bool {
        matches!(self.procedure(call), Ok(None)) && names::built_in(&call.name.text).is_none()
    }

    /// The number of the procedure that is called, unless the call is to a built-in one.
    fn procedure(&self, call: &Call) -> Result<Option<usize>, Error> {
        let (routines, name) = (self.routines, &call.name);
        if let Some(owner) = &call.owner {
            let Some(monitor) = routines.monitors.get_index_of(&*owner.name.text) else {
                let meant = support::nearest(&owner.name.text, routines.monitors.keys().copied());
                return match (self.find(&owner.name.text), meant) {
                    (Some(_), _) => Ok(None),
                    (None, meant) => Err(owner.name.at.error(format!(
                        "`{}` is not a monitor: {}",
                        owner.name.text,
                        meant.map_or("declare it at the top".into(), |it| format!(
                            "did you mean `{it}`?"
                        ))
                    ))),
                };
            };
            if let Some(index) = &owner.index {
                return Err(index
                    .at
                    .error("a monitor is not an array, so it takes no index"));
            }
            let missing = || {
                let known: Vec<String> = routines
                    .names(Some(monitor))
                    .map(|it| format!("`{it}`"))
                    .collect();
                let known = if known.is_empty() {
                    "none".into()
                } else {
                    support::listed(known)
                };
                let (owner, text) = (&owner.name.text, &name.text);
                name.at.error(format!(
                    "`{owner}` has no procedure `{text}`: it has {known}"
                ))
            };
            return routines
                .find(Some(monitor), name)
                .ok_or_else(missing)
                .map(Some);
        }
        // A monitor that plays a semaphore has a `wait` of its own, which waits on a condition.
        if call
            .arguments
            .first()
            .is_some_and(|it| self.names_condition(it))
            && names::built_in(&name.text).is_some()
        {
            return Ok(None);
        }
        let mut owners = routines.owners_of(&name.text);
        let found = routines
            .find(self.monitor, name)
            .or_else(|| routines.find(None, name));
        let is_built_in = names::built_in(&name.text).is_some();
        let on_semaphore = call
            .arguments
            .first()
            .is_some_and(|it| self.role_of(it).is_some_and(Role::is_semaphore));
        Ok(match (found, owners.next(), owners.next()) {
            // A thread's function may be called `P`, and still do `P(s)`.
            (Some(_), ..)
                if is_built_in && on_semaphore && routines.started.contains(&*name.text) =>
            {
                None
            }
            (Some(number), ..) => Some(number),
            // Some books call a monitor's procedure by its name alone.
            (None, Some(only), None) if !(is_built_in && on_semaphore) => {
                routines.find(Some(only), name)
            }
            _ => None,
        })
    }

    fn declared(&self, call: &Call, number: usize) -> Result<Expr, Error> {
        let Name { at, text } = &call.name;
        let parameters = &self.routines.procedures[number].parameters;
        let wanted = parameters.len();
        if call.arguments.len() != wanted {
            let wanted = support::count(wanted as u64, "argument");
            return Err(at.error(format!(
                "`{text}` takes {wanted}, not {}",
                call.arguments.len()
            )));
        }
        let mut arguments = Vec::new();
        for (parameter, argument) in parameters.iter().zip(&call.arguments) {
            arguments.push(match parameter.by_reference {
                true => Expr::Read(self.referred(variable(argument)?)?),
                false => self.value(argument)?,
            });
        }
        Ok(Expr::Call(*at, number, arguments))
    }

    /// What is passed by reference, which may be a whole array.
    fn referred(&self, place: &syntax::Place) -> Result<Place, Error> {
        match self.whole_array(place) {
            Some(array) => Ok(array),
            None => self.any_place(place),
        }
    }

    fn whole_array(&self, place: &syntax::Place) -> Option<Place> {
        match self.find(&place.name.text)? {
            Meaning::Variable(it) if it.length.is_some() && place.index.is_none() => {
                Some(Place::whole(place.name.at, it))
            }
            _ => None,
        }
    }

    /// The greatest or least of some values and of the elements of some arrays, read in order.
    fn extreme(
        &self,
        at: Position,
        operator: Operator,
        arguments: &[Argument],
    ) -> Result<Expr, Error> {
        let mut values = Vec::new();
        for argument in arguments {
            let Some(array) = variable(argument).ok().and_then(|it| self.whole_array(it)) else {
                values.push(self.value(argument)?);
                continue;
            };
            for offset in 0..array.variable.cells().len() as i32 {
                self.spend(at)?;
                let index = Some(Expr::Number(array.variable.lowest + offset).into());
                values.push(Expr::Read(Place {
                    at,
                    variable: Rc::clone(&array.variable),
                    index,
                }));
            }
        }
        Ok(balanced(at, operator, values))
    }

    fn built_in(&self, call: &Call) -> Result<Action, Error> {
        let operands = call.operands();
        let on_condition = operands.first().is_some_and(|it| self.names_condition(it));
        let shared = |it: &Argument| self.shared_place(variable(it)?);
        let condition = |it: &Argument| self.special(it, Role::Condition);
        let count = |it: &Argument| self.special(it, Role::EventCount);
        let primitive = |primitive: Primitive, place: Place| {
            let values = self.values(&operands[1..])?;
            Ok::<_, Error>(Action::Evaluate(Expr::Primitive(primitive, place, values)))
        };
        let (at, text) = (call.name.at, &call.name.text);
        let first_role = operands.first().and_then(|it| self.role_of(it));
        let on_semaphore = first_role.is_some_and(Role::is_semaphore);
        let has_text = operands
            .iter()
            .any(|it| matches!(it.value.term, Term::Text(_)));
        let waiters = |c: &Argument, operator: Operator| {
            let (waiters, none) = (Expr::Read(condition(c)?), Expr::Number(0));
            Ok::<_, Error>(Action::Evaluate(Expr::Apply(
                at,
                waiters.into(),
                operator,
                none.into(),
            )))
        };
        let Some((name, usage)) = names::built_in(text) else {
            return match Section::named(text) {
                Some(section) => Ok(Action::Section(section)),
                None if names::does_nothing(text) => Ok(Action::Evaluate(Expr::Number(0))),
                None => self.placeholder(call).map(Action::Evaluate),
            };
        };
        // In `read()` or `delay(5)`, an everyday word is not meant as ours.
        let is_plain = !has_text && first_role.is_none_or(|it| it == Role::Number);
        let takes_numbers = matches!(
            (name, operands.len()),
            ("swap" | "initial", 2) | ("advance", 1)
        );
        if names::is_everyday(text) && is_plain && !takes_numbers {
            return self.placeholder(call).map(Action::Evaluate);
        }
        Ok(match (name, &operands[..]) {
            ("wait", [c]) if on_condition => Action::Wait(condition(c)?, Expr::Number(0)),
            ("wait", [c, rank]) => Action::Wait(condition(c)?, self.value(rank)?),
            ("signal", [c]) if on_condition => Action::Signal(condition(c)?, false),
            ("broadcast", [c]) => Action::Signal(condition(c)?, true),
            ("empty", [c]) => waiters(c, Operator::Equal)?,
            ("queue", [c]) => waiters(c, Operator::Unequal)?,
            ("minrank", [c]) => primitive(Primitive::MinRank, condition(c)?)?,
            ("P" | "wait" | "down", [s]) => Action::P(shared(s)?),
            ("V" | "signal" | "up", [s]) => Action::V(shared(s)?),
            ("lock", [s]) if on_semaphore => Action::P(shared(s)?),
            ("unlock", [s]) if on_semaphore => Action::V(shared(s)?),
            ("lock" | "unlock", _) => {
                return Err(at.error(format!(
                    "`{text}` is not a procedure: define it, or give it a lock that is \
                     declared as `mutex m`"
                )));
            }
            ("initial", [s, value] | [s, _, value]) => Action::Set(shared(s)?, self.value(value)?),
            ("max", [_, ..]) => Action::Evaluate(self.extreme(at, Operator::Max, &operands)?),
            ("min", [_, ..]) => Action::Evaluate(self.extreme(at, Operator::Min, &operands)?),
            ("print" | "write", _) => Action::Print(self.pieces(&operands)?),
            ("println", _) => {
                let mut pieces = self.pieces(&operands)?;
                pieces.push(Piece::Text("\n".to_owned()));
                Action::Print(pieces)
            }
            ("printf", _) => Action::Print(self.formatted(call)?),
            ("fence", []) => Action::Fence,
            ("swap", [a, b]) => Action::Swap(self.place(variable(a)?)?, self.place(variable(b)?)?),
            ("test_and_set", [x]) => primitive(Primitive::TestAndSet, shared(x)?)?,
            ("fetch_and_add", [x, _]) => primitive(Primitive::FetchAndAdd, shared(x)?)?,
            ("compare_and_swap", [x, _, _]) => primitive(Primitive::CompareAndSwap, shared(x)?)?,
            ("advance", [e]) => primitive(Primitive::Advance, count(e)?)?,
            ("await", [e, value]) => Action::Reach(count(e)?, self.value(value)?),
            ("read", [e]) => Action::Evaluate(Expr::Read(count(e)?)),
            ("ticket", [t]) => primitive(Primitive::Ticket, self.special(t, Role::Sequencer)?)?,
            _ => {
                let given = support::count(operands.len() as u64, "argument");
                return Err(at.error(format!("expected `{usage}`, not `{text}` with {given}")));
            }
        })
    }

    fn names_condition(&self, argument: &Argument) -> bool {
        self.role_of(argument) == Some(Role::Condition)
    }

    /// The role of the variable that an argument is, if it is one.
    fn role_of(&self, argument: &Argument) -> Option<Role> {
        Some(
            self.variable_named(&variable(argument).ok()?.name.text)?
                .role,
        )
    }

    fn special(&self, argument: &Argument, role: Role) -> Result<Place, Error> {
        let place = self.any_place(variable(argument)?)?;
        if place.variable.role != role {
            let (name, word) = (&place.variable.name, role.word());
            return Err(place.at.error(format!(
                "this needs a name declared with `{word}`, and `{name}` is not"
            )));
        }
        Ok(place)
    }

    fn values(&self, arguments: &[Argument]) -> Result<Vec<Expr>, Error> {
        arguments.iter().map(|it| self.value(it)).collect()
    }

    fn value(&self, argument: &Argument) -> Result<Expr, Error> {
        if argument.by_address {
            return Err(argument
                .value
                .at
                .error("this argument is passed by value: leave out `&`"));
        }
        self.expr(&argument.value)
    }
}

fn variable(argument: &Argument) -> Result<&syntax::Place, Error> {
    match &argument.value.term {
        Term::Read(place) => Ok(place),
        _ => Err(argument
            .value
            .at
            .error("this needs a variable, not a value")),
    }
}

/// Joins some values with an operator, in a tree that is no deeper than it must be.
pub fn balanced(at: Position, operator: Operator, mut values: Vec<Expr>) -> Expr {
    if values.len() == 1 {
        return values.remove(0);
    }
    let later = values.split_off(values.len() / 2);
    match (
        balanced(at, operator, values),
        balanced(at, operator, later),
    ) {
        (Expr::Number(a), Expr::Number(b)) if let Ok(result) = operator.apply(a, b) => {
            Expr::Number(result)
        }
        (left, right) => Expr::Apply(at, left.into(), operator, right.into()),
    }
}
