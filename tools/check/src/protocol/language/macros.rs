//! C's `#define`, for a constant or for an expression such as a philosopher's `LEFT`.

use super::scope::{Layer, Meaning, Scope};
use super::syntax::{self, Argument, Macro, Name, Term};
use crate::protocol::limits;
use crate::protocol::program::{Error, Expr, Operator};

impl<'a> Scope<'a> {
    /// The macro that an expression uses, with its arguments. A declaration hides a macro.
    pub fn macro_in<'b>(&self, expr: &'b syntax::Expr) -> Option<(&'a Macro, &'b [Argument])> {
        let (name, arguments) = match &expr.term {
            Term::Read(place) if place.index.is_none() => (&place.name, None),
            Term::Call(call) if call.owner.is_none() => (&call.name, Some(&call.arguments[..])),
            _ => return None,
        };
        let found = *self.routines.macros.get(&*name.text)?;
        let is_hidden = self.find(&name.text).is_some() || self.routines.find(None, name).is_some();
        let fits = found.parameters.as_ref().map(Vec::len) == arguments.map(<[Argument]>::len);
        (fits && !is_hidden).then_some((found, arguments.unwrap_or_default()))
    }

    /// The value of a macro, whose names are those of the place where it is used.
    pub fn expand(&self, used: &Macro, arguments: &[Argument]) -> Result<Expr, Error> {
        let Name { at, text } = &used.name;
        let wrong = |cause: &str| at.error(format!("`#define {text}` {cause}"));
        let value = used
            .value
            .as_ref()
            .ok_or_else(|| wrong("must give a number or an expression"))?;
        if self.open_macros == limits::MACROS {
            return Err(at.too_many(limits::MACROS, "macros inside one another"));
        }
        let mut scope = self.inner(Layer::default());
        scope.open_macros += 1;
        for (name, argument) in used.parameters.iter().flatten().zip(arguments) {
            scope.bind(name, Meaning::Value(self.expr(&argument.value)?))?;
        }
        let expanded = scope.expr(value)?;
        if expanded.calls() {
            return Err(wrong(
                "cannot call a procedure: write a `procedure` in its place",
            ));
        }
        if expanded.size() > limits::OPERATORS {
            return Err(at.too_many(limits::OPERATORS, "terms in the value of a macro"));
        }
        Ok(expanded)
    }

    /// C pastes the text of a macro, so `#define N 2 + 1` makes 4 of `N * 2`. That is refused.
    pub fn check_brackets(
        &self,
        operand: &syntax::Expr,
        outer: Operator,
        is_right: bool,
    ) -> Result<(), Error> {
        let Some((
            used @ Macro {
                value: Some(value), ..
            },
            _,
        )) = self.macro_in(operand)
        else {
            return Ok(());
        };
        let Term::Apply(_, inner, _) = &value.term else {
            return Ok(());
        };
        let is_torn = inner.precedence() < outer.precedence()
            || is_right
                && inner.precedence() == outer.precedence()
                && !matches!(outer, Operator::Add | Operator::And | Operator::Or);
        if is_torn && !used.is_bracketed {
            let name = &used.name.text;
            return Err(operand.at.error(format!(
                "C would paste the text of `{name}` here and change its meaning: put brackets \
                 round its `#define`"
            )));
        }
        Ok(())
    }
}
