//! Reading and writing variables, and the steps that do both at once.

use super::{Stop, Turn};
use crate::protocol::program::{Expr, Place, Primitive, Role, TOO_LARGE};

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
        let new = match which {
            Primitive::MinRank => {
                let rank = self.min_rank(place, cell)?;
                self.touch(place, || {
                    format!("finds minrank({}) = {rank}", variable.name_of(cell))
                })?;
                return Ok(rank);
            }
            Primitive::TestAndSet => Some(1),
            Primitive::FetchAndAdd => old.checked_add(self.value(&operands[0])?),
            Primitive::Ticket | Primitive::Advance => old.checked_add(1),
            Primitive::CompareAndSwap if old == self.value(&operands[0])? => {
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

    pub(super) fn value(&mut self, expr: &Expr) -> Result<i32, Stop> {
        match expr {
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
                if let Some(result) = operator.shortcut(left) {
                    return Ok(result);
                }
                let result = operator.apply(left, self.value(right)?);
                result.map_err(|cause| Stop::Error(at.error(cause)))
            }
        }
    }

    pub(super) fn load(&mut self, place: &Place) -> Result<(usize, i32), Stop> {
        let cell = self.cell(place)?;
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
        let index = self.value(index)?;
        if index >= 0 && (index as usize) < length {
            return Ok(place.variable.first_cell + index as usize);
        }
        // The access itself would be a later step, and something else may go wrong before that.
        if place.variable.shared && !self.may_step && !self.indivisible && self.here != self.began {
            return Err(Stop::Later);
        }
        let (name, last) = (&place.variable.name, length - 1);
        let cause = format!("`{name}` has no element {index}: they go from 0 to {last}");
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
