//! What a call means: a procedure of the protocol's own, or one that is built in.

use super::scope::{Meaning, Scope};
use super::syntax::{self, Argument, Call, Name, Term};
use crate::protocol::program::{Error, Expr, Operator, Place, Primitive, Role};

/// Each built-in name, and how it is used.
const BUILT_IN: [(&str, &str); 18] = [
    ("P", "P(s)"),
    ("V", "V(s)"),
    ("down", "down(s)"),
    ("up", "up(s)"),
    ("wait", "wait(s)` or `wait(c, rank)"),
    ("signal", "signal(s)"),
    ("broadcast", "broadcast(c)"),
    ("signal_all", "signal_all(c)"),
    ("empty", "empty(c)"),
    ("minrank", "minrank(c)"),
    ("swap", "swap(x, y)"),
    ("test_and_set", "test_and_set(x)"),
    ("fetch_and_add", "fetch_and_add(x, n)"),
    ("compare_and_swap", "compare_and_swap(x, expected, new)"),
    ("advance", "advance(e)"),
    ("await", "await(e, n)"),
    ("read", "read(e)"),
    ("ticket", "ticket(t)"),
];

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
        {
            return Ok(None);
        }
        Ok(routines
            .find(self.monitor, name)
            .or_else(|| routines.find(None, name)))
    }

    fn declared(&self, call: &Call, number: usize) -> Result<Expr, Error> {
        let Name { at, text } = &call.name;
        let wanted = self.routines.procedures[number].parameters.len();
        if call.arguments.len() != wanted {
            let wanted = support::count(wanted as u64, "argument");
            return Err(at.error(format!(
                "`{text}` takes {wanted}, not {}",
                call.arguments.len()
            )));
        }
        Ok(Expr::Call(*at, number, self.values(&call.arguments)?))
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
        Ok(match (&*call.name.text, &operands[..]) {
            ("wait", [c]) if on_condition => Action::Wait(condition(c)?, Expr::Number(0)),
            ("wait", [c, rank]) => Action::Wait(condition(c)?, self.value(rank)?),
            ("signal", [c]) if on_condition => Action::Signal(condition(c)?, false),
            ("broadcast" | "signal_all", [c]) => Action::Signal(condition(c)?, true),
            ("empty", [c]) => {
                let (waiters, none) = (Expr::Read(condition(c)?), Expr::Number(0));
                Action::Evaluate(Expr::Apply(
                    call.name.at,
                    waiters.into(),
                    Operator::Equal,
                    none.into(),
                ))
            }
            ("minrank", [c]) => primitive(Primitive::MinRank, condition(c)?)?,
            ("P" | "wait" | "down", [s]) => Action::P(shared(s)?),
            ("V" | "signal" | "up", [s]) => Action::V(shared(s)?),
            ("swap", [a, b]) => Action::Swap(self.place(variable(a)?)?, self.place(variable(b)?)?),
            ("test_and_set", [x]) => primitive(Primitive::TestAndSet, shared(x)?)?,
            ("fetch_and_add", [x, _]) => primitive(Primitive::FetchAndAdd, shared(x)?)?,
            ("compare_and_swap", [x, _, _]) => primitive(Primitive::CompareAndSwap, shared(x)?)?,
            ("advance", [e]) => primitive(Primitive::Advance, count(e)?)?,
            ("await", [e, value]) => Action::Reach(count(e)?, self.value(value)?),
            ("read", [e]) => Action::Evaluate(Expr::Read(count(e)?)),
            ("ticket", [t]) => primitive(Primitive::Ticket, self.special(t, Role::Sequencer)?)?,
            _ => return Err(self.unknown(&call.name, operands.len())),
        })
    }

    fn unknown(&self, name: &Name, given: usize) -> Error {
        let Name { at, text } = name;
        let usage = |name: &str| BUILT_IN.iter().find(|it| it.0 == name).map(|it| it.1);
        if let Some(usage) = usage(text) {
            let given = support::count(given as u64, "argument");
            return at.error(format!("expected `{usage}`, not `{text}` with {given}"));
        }
        let routines = self.routines;
        if routines
            .find(self.monitor, name)
            .or(routines.find(None, name))
            .is_some()
        {
            return at.error(format!("`{text}` takes numbers, not a condition"));
        }
        let owner = routines
            .procedures
            .keys()
            .find_map(|key| key.0.filter(|_| key.1 == text));
        let known = routines.names(self.monitor).chain(routines.names(None));
        let nearest = support::nearest(text, known.chain(BUILT_IN.map(|it| it.0)));
        let hint = match (owner, nearest) {
            (Some(owner), _) => format!(
                "did you mean `{}.{text}`?",
                routines.monitors[owner].name.text
            ),
            (_, Some(meant)) => format!("did you mean `{}`?", usage(meant).unwrap_or(meant)),
            _ if text.starts_with("notify") => "write `signal` or `broadcast`".to_owned(),
            _ => format!("add `procedure {text}(..) {{..}}` at the top"),
        };
        at.error(format!("`{text}` is not a procedure: {hint}"))
    }

    fn names_condition(&self, argument: &Argument) -> bool {
        let meaning = variable(argument)
            .ok()
            .and_then(|it| self.find(&it.name.text));
        matches!(meaning, Some(Meaning::Variable(it)) if it.role == Role::Condition)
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
