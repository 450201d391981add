//! The values that must be known before any thread runs, such as the length of an array.

use super::scope::Scope;
use super::syntax;
use crate::protocol::program::{Error, Expr, Place, Position};

impl Scope<'_> {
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
        self.same_for_all(condition).is_some_and(|value| value != 0)
    }

    /// The value of an expression, if it is a constant that does not depend on the thread.
    pub fn same_for_all(&self, expr: &syntax::Expr) -> Option<i32> {
        self.for_nobody().value_of(expr)
    }

    /// The value of an expression that has no variable in it.
    pub fn value_of(&self, expr: &syntax::Expr) -> Option<i32> {
        let mut variables = Vec::new();
        let value = evaluate(&self.expr(expr).ok()?, expr.at, &mut variables).ok()?;
        variables.is_empty().then_some(value)
    }

    /// The value of a constant. Books also declare one as `int n = 3`, so a shared variable counts
    /// too, and it is recorded to check that nothing changes it.
    pub fn constant(&self, expr: &syntax::Expr) -> Result<i32, Error> {
        let resolved = self.expr(expr)?;
        evaluate(&resolved, expr.at, &mut self.record.borrow_mut().fixed)
    }
}

pub fn is_no_constant(place: &Place) -> Error {
    let name = &place.variable.name;
    place.at.error(format!(
        "`{name}` is a variable, and this needs a number or a `const`"
    ))
}

/// Works out a value, and adds the `variables` whose first values it has used.
fn evaluate(expr: &Expr, at: Position, variables: &mut Vec<Place>) -> Result<i32, Error> {
    match expr {
        Expr::Number(number) => Ok(*number),
        Expr::Apply(at, left, operator, right) => {
            let (left, right) = (
                evaluate(left, *at, variables)?,
                evaluate(right, *at, variables)?,
            );
            operator.apply(left, right).map_err(|cause| at.error(cause))
        }
        Expr::Choice(parts) => match evaluate(&parts[0], at, variables)? {
            0 => evaluate(&parts[2], at, variables),
            _ => evaluate(&parts[1], at, variables),
        },
        Expr::Read(place) if let Some(value) = place.variable.given => {
            variables.push(place.clone());
            Ok(value)
        }
        Expr::Read(place) | Expr::Primitive(_, place, _) => Err(is_no_constant(place)),
        Expr::Call(..) | Expr::Unknown => {
            Err(at.error("this needs a number or a `const`, not a call"))
        }
    }
}
