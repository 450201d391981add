//! Expressions whose names are resolved.

use std::rc::Rc;

use super::{Position, Primitive, Variable};

pub const TOO_LARGE: &str = "the result is too large: values go from -2147483648 to 2147483647";

/// What a call that is not defined gives. It can be stored, but nothing may depend on it.
pub const UNKNOWN: i32 = -2_147_480_021;

#[derive(Clone)]
pub struct Place {
    pub at: Position,
    pub variable: Rc<Variable>,
    pub index: Option<Box<Expr>>,
}

#[derive(Clone)]
pub enum Expr {
    Number(i32),
    /// Has the value [`UNKNOWN`].
    Unknown,
    Read(Place),
    Primitive(Primitive, Place, Vec<Expr>),
    /// A call of the procedure with this number. No instruction holds one that can run.
    Call(Position, usize, Vec<Expr>),
    Apply(Position, Box<Expr>, Operator, Box<Expr>),
    /// A condition, the value if it holds, and the value if not.
    Choice(Box<[Expr; 3]>),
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
    /// These two are as in C.
    DivideTowardsZero,
    SignedRemainder,
    Max,
    Min,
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

    /// How tightly it binds. A higher number binds more tightly.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Or => 0,
            Self::And => 1,
            Self::Add | Self::Subtract => 3,
            Self::Multiply | Self::Divide | Self::Remainder => 4,
            Self::DivideTowardsZero | Self::SignedRemainder => 4,
            Self::Max | Self::Min => 5,
            _ => 2,
        }
    }

    /// Our own division rounds so that a remainder is never negative: `(me - 1) % N` is a neighbour.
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
            Self::Max => Some(a.max(b)),
            Self::Min => Some(a.min(b)),
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide | Self::Remainder | Self::DivideTowardsZero | Self::SignedRemainder
                if b == 0 =>
            {
                return Err("this divides by zero");
            }
            Self::Divide => a.checked_div_euclid(b),
            Self::Remainder => a.checked_rem_euclid(b),
            Self::DivideTowardsZero => a.checked_div(b),
            Self::SignedRemainder => a.checked_rem(b),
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
                Self::Number(_) | Self::Unknown => false,
                Self::Choice(parts) => parts.iter().any(|it| it.any(test)),
                Self::Read(place) => place.index.iter().any(|it| it.any(test)),
                Self::Primitive(_, place, operands) => {
                    let mut parts = place.index.as_deref().into_iter().chain(operands);
                    parts.any(|it| it.any(test))
                }
                Self::Call(_, _, arguments) => arguments.iter().any(|it| it.any(test)),
                Self::Apply(_, left, _, right) => left.any(test) || right.any(test),
            }
    }

    /// The number of its terms and operators.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.any(&mut |_| {
            size += 1;
            false
        });
        size
    }

    pub fn calls(&self) -> bool {
        self.any(&mut |it| matches!(it, Self::Call(..)))
    }

    /// Whether working it out only reads, so that it can be done at any time without effect.
    pub fn only_looks(&self) -> bool {
        !self.any(&mut |it| match it {
            Self::Primitive(primitive, ..) => *primitive != Primitive::MinRank,
            _ => matches!(it, Self::Call(..)),
        })
    }

    /// Whether it can be worked out with no step and no call.
    pub fn is_private(&self) -> bool {
        !self.any(&mut |it| match it {
            Self::Read(place) => place.variable.shared,
            Self::Primitive(..) | Self::Call(..) => true,
            Self::Number(_) | Self::Unknown | Self::Apply(..) | Self::Choice(_) => false,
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
