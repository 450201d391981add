//! Reading and writing variables, and the steps that do both at once.

use super::{Stop, Turn};
use crate::protocol::program::{Expr, Place, Primitive, Role, TOO_LARGE, UNKNOWN};

impl Turn<'_> {
    pub(super) fn swap(&mut self, a: &Place, b: &Place) -> Result<(), Stop> {
        let ((cell_a, was_a), (cell_b, was_b)) = (self.load(a)?, self.load(b)?);
        if a.variable.shared || b.variable.shared {
            let now = || {
                [
                    a.variable.show(cell_a, was_b),
                    b.variable.show(cell_b, was_a),
                ]
            };
            self.act(|| format!("swaps: {}", now().join(", ")))?;
        }
        self.store(a, cell_a, was_b);
        self.store(b, cell_b, was_a);
        Ok(())
    }

    /// Returns the value that the variable had.
    pub(super) fn primitive(
        &mut self,
        which: Primitive,
        place: &Place,
        operands: &[Expr],
    ) -> Result<i32, Stop> {
        let (cell, old) = self.load(place)?;
        let variable = &place.variable;
        self.check_known(old)?;
        let new = match which {
            Primitive::MinRank => {
                let rank = self.min_rank(place, cell)?;
                self.touch(place, || {
                    format!("finds minrank({}) = {rank}", variable.name_of(cell))
                })?;
                return Ok(rank);
            }
            Primitive::TestAndSet => Some(1),
            Primitive::FetchAndAdd => old.checked_add(self.known(&operands[0])?),
            Primitive::Ticket | Primitive::Advance => old.checked_add(1),
            Primitive::CompareAndSwap if old == self.known(&operands[0])? => {
                Some(self.value(&operands[1])?)
            }
            Primitive::CompareAndSwap => Some(old),
        };
        self.touch(place, || {
            let found = format!("{} finds {}", which.name(), variable.show(cell, old));
            match (which, new) {
                (Primitive::Ticket, _) => {
                    format!("takes ticket {old} from {}", variable.name_of(cell))
                }
                (Primitive::Advance, Some(new)) => {
                    format!("advances {} to {new}", variable.name_of(cell))
                }
                (Primitive::TestAndSet, _) => found,
                (_, Some(new)) if new != old => format!("{found}, writes {}", variable.spell(new)),
                _ => found,
            }
        })?;
        let overflow = || Stop::Error(place.at.error(TOO_LARGE));
        self.store(place, cell, new.ok_or_else(overflow)?);
        Ok(old)
    }

    /// Like `value`, for a value on which the course of the run depends.
    #[inline]
    pub(super) fn known(&mut self, expr: &Expr) -> Result<i32, Stop> {
        let value = self.value(expr)?;
        self.check_known(value)?;
        Ok(value)
    }

    #[inline]
    pub(super) fn check_known(&self, value: i32) -> Result<(), Stop> {
        if value == UNKNOWN {
            return Err(Stop::Error(self.thread.code[self.here].at.error(
                "this depends on the value of a call that is not defined: \
                 define the call, or write a number in its place",
            )));
        }
        Ok(())
    }

    /// Most expressions are a number or one private variable, which need no call.
    #[inline]
    pub(super) fn value(&mut self, expr: &Expr) -> Result<i32, Stop> {
        match expr {
            Expr::Number(number) => Ok(*number),
            Expr::Read(place)
                if place.index.is_none() && !place.variable.shared && !self.narrate =>
            {
                Ok(self.made.after[place.variable.first_cell])
            }
            _ => self.evaluate(expr),
        }
    }

    fn evaluate(&mut self, expr: &Expr) -> Result<i32, Stop> {
        self.made.effort += 1;
        match expr {
            Expr::Unknown => Ok(UNKNOWN),
            Expr::Choice(parts) => match self.known(&parts[0])? {
                0 => self.value(&parts[2]),
                _ => self.value(&parts[1]),
            },
            Expr::Number(number) => Ok(*number),
            Expr::Read(place) => {
                let (cell, value) = self.load(place)?;
                if let Some(observed) = &mut self.observed {
                    observed.push(shown(place, cell, value));
                }
                Ok(value)
            }
            Expr::Primitive(Primitive::MinRank, place, _) => {
                let cell = self.cell(place)?;
                self.min_rank(place, cell)
            }
            Expr::Primitive(_, Place { at, .. }, _) | Expr::Call(at, ..) => {
                Err(Stop::Error(at.error(
                    "an assertion only looks, so it cannot make this call: \
                    put the value in a local first",
                )))
            }
            Expr::Apply(at, left, operator, right) => {
                let left = self.value(left)?;
                if left == UNKNOWN {
                    return Ok(UNKNOWN);
                }
                if let Some(result) = operator.shortcut(left) {
                    return Ok(result);
                }
                let right = self.value(right)?;
                if right == UNKNOWN {
                    return Ok(UNKNOWN);
                }
                let result = operator.apply(left, right);
                result.map_err(|cause| Stop::Error(at.error(cause)))
            }
        }
    }

    pub(super) fn load(&mut self, place: &Place) -> Result<(usize, i32), Stop> {
        let cell = self.cell(place)?;
        if self.buffers
            && let Some(value) = self.buffered(cell)
        {
            return Ok((cell, value));
        }
        Ok((cell, self.made.after[cell]))
    }

    pub(super) fn store(&mut self, place: &Place, cell: usize, value: i32) {
        self.made.step.writes |= place.variable.shared && self.made.after[cell] != value;
        self.made.after[cell] = value;
    }

    pub(super) fn cell(&mut self, place: &Place) -> Result<usize, Stop> {
        let (Some(index), Some(length)) = (&place.index, place.variable.length) else {
            return Ok(place.variable.first_cell);
        };
        let (index, lowest) = (self.known(index)?, i64::from(place.variable.lowest));
        let offset = i64::from(index) - lowest;
        if (0..length as i64).contains(&offset) {
            return Ok(place.variable.first_cell + offset as usize);
        }
        // The access itself would be a later step, and something else may go wrong before that.
        if place.variable.shared && !self.may_step && !self.indivisible && self.here != self.began {
            return Err(Stop::Later);
        }
        let (name, last) = (&place.variable.name, lowest + length as i64 - 1);
        let cause = format!("`{name}` has no element {index}: they go from {lowest} to {last}");
        Err(Stop::Error(place.at.error(cause)))
    }
}

/// What a thread finds when it reads a cell.
pub(super) fn shown(place: &Place, cell: usize, value: i32) -> String {
    match place.variable.role {
        Role::Condition => format!("empty({}) = {}", place.variable.name_of(cell), value == 0),
        _ => place.variable.show(cell, value),
    }
}
