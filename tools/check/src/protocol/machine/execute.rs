//! What each instruction does.

use super::{Stop, Turn, memory};
use crate::protocol::program::{Expr, Instruction, Op, Piece, Variable};

impl Turn<'_> {
    /// Runs one instruction, and returns the index of the next.
    #[inline]
    pub(super) fn execute(&mut self, instruction: &Instruction) -> Result<usize, Stop> {
        match &instruction.op {
            Op::Noncritical if instruction.seeking => self.work(|| "wants to enter".into())?,
            Op::Noncritical => {
                self.work(|| "goes on".into())?;
                self.made.step.gets_on = true;
            }
            Op::Critical(_) => {
                self.work(|| "leaves".into())?;
                self.made.step.gets_on = true;
            }
            Op::Read(place, copy) => {
                let (cell, value) = self.load(place)?;
                self.touch(place, || {
                    format!("reads {}", memory::shown(place, cell, value))
                })?;
                self.made.after[*copy] = value;
            }
            Op::Primitive(which, place, operands, copy) => {
                self.made.after[*copy] = self.primitive(*which, place, operands)?;
            }
            Op::Assign(place, value) => {
                let (value, cell) = (self.value(value)?, self.cell(place)?);
                if place.variable.shared {
                    self.write(place, cell, value)?;
                } else {
                    self.made.after[cell] = value;
                }
            }
            Op::Swap(a, b) => self.swap(a, b)?,
            Op::P(place) => self.p(place)?,
            Op::V(place) => self.v(place)?,
            Op::Begin => {
                self.act(|| "in one step:".into())?;
                self.indivisible = true;
            }
            Op::Commit => self.indivisible = false,
            Op::Enter(monitor) => self.enter(monitor)?,
            Op::Leave(monitor) => self.leave(monitor)?,
            Op::Wait(monitor, condition, rank) => self.wait(monitor, condition, rank)?,
            Op::Watch(region, waiters, awaited) => self.watch(region, waiters, awaited)?,
            Op::Signal(monitor, condition, all) => self.signal(monitor, condition, *all)?,
            Op::Assert(condition, claim) => self.assert(condition, *claim)?,
            Op::Await(condition, start) if self.known(condition)? == 0 => return self.spin(*start),
            Op::JumpUnless(condition, target) if self.known(condition)? == 0 => return Ok(*target),
            Op::Await(..) | Op::JumpUnless(..) => {}
            Op::Jump(target) => return Ok(*target),
            Op::Round(target) => {
                self.made.step.gets_on |= !instruction.seeking;
                return Ok(*target);
            }
            Op::Waited(cell, has_waited) => {
                self.made.after[*cell] = (*has_waited).into();
                self.made.passes_wait |= *has_waited;
            }
            Op::Print(pieces) => self.print(pieces)?,
            // The buffer is emptied before any instruction that is a fence.
            Op::Fence if self.program.buffer_length > 0 => self.act(|| "fence".into())?,
            Op::Fence => {}
            Op::Join => self.work(|| "goes on, as the others have ended".into())?,
            Op::Fault(cause) => return Err(Stop::Error(instruction.at.error(cause))),
            Op::End => return Err(Stop::Later),
        }
        Ok(self.here + 1)
    }

    /// Goes back to the `start` of an `await` whose condition is false.
    fn spin(&mut self, start: usize) -> Result<usize, Stop> {
        if std::mem::take(&mut self.indivisible) {
            self.tell(|| ", spins".into());
            return Ok(start);
        }
        // A condition that fails without a read would hold the processor for ever.
        if std::mem::replace(&mut self.retrying, true) {
            return Err(Stop::Later);
        }
        if self.may_step {
            self.act(|| "spins".into())?;
        } else if (start..self.here).contains(&self.began) {
            self.tell(|| ", spins".into());
        }
        Ok(start)
    }

    /// An assertion is no part of the protocol, so it sees all of memory in one step.
    fn assert(&mut self, condition: &Expr, claim: usize) -> Result<(), Stop> {
        self.work(|| "assertion ".into())?;
        if !self.made.asserted.contains(&claim) {
            self.made.asserted.push(claim);
        }
        self.observed = self.narrate.then(Vec::new);
        let holds = self.known(condition)? != 0;
        let observed = self.observed.take().unwrap_or_default();
        if holds {
            self.tell(|| "holds".into());
            return Ok(());
        }
        self.tell(|| match observed.is_empty() {
            true => "FAILS".into(),
            false => format!("FAILS: {}", observed.join(", ")),
        });
        self.made.failed.push(claim);
        Ok(())
    }

    fn print(&mut self, pieces: &[Piece]) -> Result<(), Stop> {
        let mut text = String::new();
        for piece in pieces {
            match piece {
                Piece::Text(words) => text.push_str(words),
                Piece::Value(value) => {
                    text.push_str(&Variable::default().spell(self.value(value)?))
                }
            }
        }
        self.made.effort += text.len();
        self.work(|| format!("prints {text:?}"))?;
        self.made.printed.push_str(&text);
        Ok(())
    }
}
