//! Expressions whose names are resolved.

use std::rc::Rc;

use super::{Position, Primitive, Variable};

pub const TOO_LARGE: &str = "the result is too large: values go from -2147483648 to 2147483647";

#[derive(Clone)]
pub struct Place {
    pub at: Position,
    pub variable: Rc<Variable>,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone)]
pub enum Expr {
    Number(i32),
    Read(Place),
    Primitive(Primitive, Place, Vec<Expr>),
    /// A call of the procedure with this number. No instruction holds one that can run.
    Call(Position, usize, Vec<Expr>),
    Apply(Position, Box<Expr>, Operator, Box<Expr>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    /// The result, if the left side settles it and the right is not to be looked at.
    pub fn shortcut(self, left: i32) -> Option<i32> {
        match self {
            Self::Or if left != 0 => Some(1),
            Self::And if left == 0 => Some(0),
            _ => None,
        }
    }

    /// Division rounds so that a remainder is never negative: `(me - 1) % N` is a neighbour.
    pub fn apply(self, a: i32, b: i32) -> Result<i32, &'static str> {
        let result = match self {
            Self::Or => Some((a != 0 || b != 0).into()),
            Self::And => Some((a != 0 && b != 0).into()),
            Self::Equal => Some((a == b).into()),
            Self::Unequal => Some((a != b).into()),
            Self::Less => Some((a < b).into()),
            Self::AtMost => Some((a <= b).into()),
            Self::Greater => Some((a > b).into()),
            Self::AtLeast => Some((a >= b).into()),
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide | Self::Remainder if b == 0 => return Err("this divides by zero"),
            Self::Divide => a.checked_div_euclid(b),
            Self::Remainder => a.checked_rem_euclid(b),
        };
        result.ok_or(TOO_LARGE)
    }
}

impl Expr {
    /// Whether it holds, if that is the same whatever is read.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Number(number) => Some(*number != 0),
            Self::Apply(_, left, operator @ (Operator::And | Operator::Or), right) => {
                let settling = Some(*operator == Operator::Or);
                match (left.truth(), right.truth()) {
                    (a, b) if a == settling || b == settling => settling,
                    (a, b) => a.and(b),
                }
            }
            _ => None,
        }
    }

    /// Whether `test` holds of it or of any part of it.
    pub fn any(&self, test: &mut dyn FnMut(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::Number(_) => false,
                Self::Read(place) => place.index.iter().any(|it| it.any(test)),
                Self::Primitive(_, place, operands) => {
                    let mut parts = place.index.as_deref().into_iter().chain(operands);
                    parts.any(|it| it.any(test))
                }
                Self::Call(_, _, arguments) => arguments.iter().any(|it| it.any(test)),
                Self::Apply(_, left, _, right) => left.any(test) || right.any(test),
            }
    }

    pub fn calls(&self) -> bool {
        self.any(&mut |it| matches!(it, Self::Call(..)))
    }

    /// Whether it can be worked out with no step and no call.
    pub fn is_private(&self) -> bool {
        !self.any(&mut |it| match it {
            Self::Read(place) => place.variable.shared,
            Self::Primitive(..) | Self::Call(..) => true,
            Self::Number(_) | Self::Apply(..) => false,
        })
    }
}

impl Place {
    /// A variable that is not an array.
    pub fn whole(at: Position, variable: &Rc<Variable>) -> Self {
        Self {
            at,
            variable: Rc::clone(variable),
            index: None,
        }
    }
}
