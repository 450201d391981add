//! Calls that are not defined, such as `think()`. They stand for work that does not concern other
//! threads, so one that may be meant as more is refused.

use super::builtin::balanced;
use super::names;
use super::scope::Scope;
use super::syntax::{self, Argument, Call, Name, Place, Term};
use crate::protocol::limits;
use crate::protocol::program::{Error, Expr, Operator, Role};

impl Scope<'_> {
    /// The value of a call that is not defined, which nothing may depend on.
    pub fn placeholder(&self, call: &Call) -> Result<Expr, Error> {
        let Name { at, text } = &call.name;
        if let Some(hint) = self.objection(call) {
            return Err(at.error(format!("`{text}` is not a procedure: {hint}")));
        }
        if self
            .record
            .borrow_mut()
            .placeholders
            .insert_full(text.clone())
            .0
            == limits::PROCEDURES
        {
            return Err(at.too_many(limits::PROCEDURES, "names of calls that are not defined"));
        }
        // Its arguments are not even read, but the calls among them are made.
        let mut values = vec![Expr::Unknown];
        for argument in call.arguments.iter().filter(|it| it.value.has_call()) {
            values.push(self.expr(&argument.value)?);
        }
        Ok(balanced(*at, Operator::Max, values))
    }

    /// Whether an assignment is like `item = produce()`, with neither name declared.
    pub fn introduces(&self, place: &Place, value: &syntax::Expr) -> bool {
        let name = &place.name.text;
        let is_unknown = matches!(&value.term, Term::Call(call) if self.is_placeholder(call));
        is_unknown
            && self.macro_in(value).is_none()
            && place.index.is_none()
            && self.find(name).is_none()
            && self.routines.monitor_with(name).is_none()
    }

    /// The name that a call may be a slip for. In `producer`, a call of `produce` is no slip.
    fn meant_by(&self, call: &Call) -> Option<String> {
        let (text, routines) = (&call.name.text, self.routines);
        if self.record.borrow().placeholders.contains(text) {
            return None;
        }
        let defined = routines.procedures.keys().map(|key| key.1);
        let callable =
            defined.filter(|&it| Some(it) != self.procedure && !routines.started.contains(it));
        let own = support::nearest(text, callable).map(str::to_owned);
        own.or_else(|| names::slip_for(text, !call.arguments.is_empty()))
    }

    /// Why a call cannot be passed over.
    fn objection(&self, call: &Call) -> Option<String> {
        let (text, routines) = (&call.name.text, self.routines);
        if call.arguments.is_empty() && self.find(text).is_some() {
            return Some("it is a variable, and a statement must do something with it".to_owned());
        }
        if routines.macros.contains_key(&**text) {
            return Some(format!(
                "a `#define` gives only a value: write `procedure {text}() {{..}}`"
            ));
        }
        let owners: Vec<&str> = routines
            .owners_of(text)
            .map(|it| &*routines.monitors[it].name.text)
            .collect();
        if let [first, ..] = owners[..] {
            return Some(format!("did you mean `{first}.{text}`?"));
        }
        let is_pause = names::plain(text) == "sleep" && !call.arguments.is_empty();
        if let Some(hint) = names::unsupported(text).filter(|_| !is_pause) {
            return Some(hint.to_owned());
        }
        if let Some(meant) = self.meant_by(call) {
            return Some(format!("did you mean `{meant}`?"));
        }
        let operands = call.operands();
        let used = operands.iter().find_map(|it| self.at_stake(it))?;
        Some(format!(
            "it is given `{used}`, so define what it does with `procedure {text}(..) {{..}}`"
        ))
    }

    /// The name in an argument through which a call could affect other threads.
    fn at_stake<'b>(&self, argument: &'b Argument) -> Option<&'b str> {
        let Term::Read(place) = &argument.value.term else {
            return None;
        };
        let variable = self.variable_named(&place.name.text)?;
        (variable.role != Role::Number || variable.shared && argument.by_address)
            .then_some(&place.name.text)
    }
}
