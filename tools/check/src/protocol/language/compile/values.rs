//! Splits an expression into its steps and what is left to work out in private.

use std::rc::Rc;

use super::thread::Compiler;
use crate::protocol::program::{Error, Expr, Op, Operator, Place, Position, Variable};

impl Compiler<'_, '_> {
    pub fn assign(&mut self, place: Place, value: Expr) -> Result<(), Error> {
        let value = self.before(value, place.index.as_deref())?;
        let place = self.located(place)?;
        self.emit(Op::Assign(place, value));
        Ok(())
    }

    /// Emits one read for each shared variable in `expr`, from left to right, and returns what is
    /// left to work out in private.
    pub fn private(&mut self, expr: Expr) -> Result<Expr, Error> {
        match expr {
            Expr::Number(_) | Expr::Unknown => Ok(expr),
            Expr::Choice(parts) => self.choose(*parts),
            Expr::Apply(at, left, operator, right) => self.apply(at, *left, operator, *right),
            Expr::Read(place) if !place.variable.shared => self.located(place).map(Expr::Read),
            Expr::Read(place) => self.fetch(place, Vec::new(), |place, _, to| Op::Read(place, to)),
            Expr::Primitive(it, place, operands) => {
                self.fetch(place, operands, |place, operands, to| {
                    Op::Primitive(it, place, operands, to)
                })
            }
            Expr::Call(at, number, arguments) => {
                let result = self.temporary()?;
                self.call(at, number, arguments, Some(result.clone()))?;
                Ok(Expr::Read(result))
            }
        }
    }

    fn apply(
        &mut self,
        at: Position,
        left: Expr,
        operator: Operator,
        right: Expr,
    ) -> Result<Expr, Error> {
        let left = self.before(left, Some(&right))?;
        if matches!(operator, Operator::And | Operator::Or) && !right.is_private() {
            return self.lazily(at, left, operator == Operator::Or, right);
        }
        Ok(Expr::Apply(
            at,
            left.into(),
            operator,
            self.private(right)?.into(),
        ))
    }

    /// Reads only the side that the condition chooses.
    fn choose(&mut self, [condition, yes, no]: [Expr; 3]) -> Result<Expr, Error> {
        let (condition, result) = (self.private(condition)?, self.temporary()?);
        let skip = self.emit(Op::JumpUnless(condition, 0));
        self.assign(result.clone(), yes)?;
        let past = self.emit(Op::Jump(0));
        self.land(skip);
        self.assign(result.clone(), no)?;
        self.land(past);
        Ok(Expr::Read(result))
    }

    /// Reads `right` only if the truth of `left` is not the one that is `settling`.
    fn lazily(
        &mut self,
        at: Position,
        left: Expr,
        settling: bool,
        right: Expr,
    ) -> Result<Expr, Error> {
        let compare = |expr: Expr, operator: Operator| {
            Expr::Apply(at, expr.into(), operator, Expr::Number(0).into())
        };
        let result = self.temporary()?;
        self.emit(Op::Assign(result.clone(), Expr::Number(settling.into())));
        let open = match settling {
            true => compare(left, Operator::Equal),
            false => left,
        };
        let skip = self.emit(Op::JumpUnless(open, 0));
        let right = compare(self.private(right)?, Operator::Unequal);
        self.emit(Op::Assign(result.clone(), right));
        self.land(skip);
        Ok(Expr::Read(result))
    }

    /// Is `private` for a value that is used after `later`, in which a call may change a local.
    fn before(&mut self, value: Expr, later: Option<&Expr>) -> Result<Expr, Error> {
        match later.is_some_and(Expr::calls) {
            true => self.kept(value),
            false => self.private(value),
        }
    }

    /// Works out a value now, once and for all.
    pub fn kept(&mut self, value: Expr) -> Result<Expr, Error> {
        let (value, copy) = (self.private(value)?, self.temporary()?);
        self.emit(Op::Assign(copy.clone(), value));
        Ok(Expr::Read(copy))
    }

    /// The same place, once the reads that its index needs have been emitted.
    pub fn located(&mut self, place: Place) -> Result<Place, Error> {
        self.with_operands(place, Vec::new())
            .map(|(place, _)| place)
    }

    /// Is `located`, followed by `private` for each operand.
    pub fn with_operands(
        &mut self,
        place: Place,
        operands: Vec<Expr>,
    ) -> Result<(Place, Vec<Expr>), Error> {
        let call = operands.iter().find(|it| it.calls()).cloned();
        let mut ready = |value: Expr| self.before(value, call.as_ref());
        let index = place.index.map(|it| ready(*it)).transpose()?.map(Box::new);
        let operands = operands.into_iter().map(ready).collect::<Result<_, _>>()?;
        Ok((Place { index, ..place }, operands))
    }

    fn fetch(
        &mut self,
        place: Place,
        operands: Vec<Expr>,
        op: impl FnOnce(Place, Vec<Expr>, usize) -> Op,
    ) -> Result<Expr, Error> {
        let ((place, operands), copy) = (self.with_operands(place, operands)?, self.temporary()?);
        self.emit(op(place, operands, copy.variable.first_cell));
        Ok(Expr::Read(copy))
    }

    /// Begins a statement. The one that called its procedure keeps what it has read.
    pub fn free_temporaries(&mut self) {
        self.in_use = self.frames.last().map_or(0, |frame| frame.temporaries);
    }

    fn temporary(&mut self) -> Result<Place, Error> {
        if self.in_use == self.temporaries.len() {
            let fresh = self.local(Variable::default())?;
            self.temporaries.push(fresh);
        }
        self.in_use += 1;
        Ok(Place::whole(self.at, &self.temporaries[self.in_use - 1]))
    }

    /// A new private variable, which is 0 at first.
    pub fn local(&mut self, variable: Variable) -> Result<Rc<Variable>, Error> {
        let zeros = vec![0; variable.length.unwrap_or(1)];
        self.common.program.allocate(self.at, variable, &zeros)
    }
}
