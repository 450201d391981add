//! The statements of one thread.

use std::rc::Rc;

use super::Common;
use super::calls::Frame;
use super::sections::Section;
use super::waits::Waits;
use crate::protocol::language::builtin::Action;
use crate::protocol::language::flow;
use crate::protocol::language::scope::{Scope, Seat};
use crate::protocol::language::syntax::{self, Declaration, Kind, Process, Statement};
use crate::protocol::limits;
use crate::protocol::program::{
    Error, Expr, Instruction, Op, Operator, Position, Role, Thread, Variable, Waking,
};

pub struct Compiler<'a, 'b> {
    pub common: &'b mut Common,
    pub scope: Scope<'a>,
    /// What a procedure sees: all that is declared at the top.
    pub top: Scope<'a>,
    /// The number of this thread's first variable.
    pub first_variable: usize,
    pub code: Vec<Instruction>,
    /// Where the statement being compiled stands.
    pub at: Position,
    /// Private cells for what has been read so far, and how many of them are in use.
    pub temporaries: Vec<Rc<Variable>>,
    pub in_use: usize,
    /// The loops around this statement, within its procedure.
    pub loops: Vec<Exit>,
    pub frames: Vec<Frame>,
    pub sections: Vec<Section>,
    pub waits: Waits,
}

/// The way out of a loop or a procedure.
pub struct Exit {
    /// How many sections were open outside it.
    pub sections: usize,
    pub jumps: Vec<usize>,
}

impl<'a, 'b> Compiler<'a, 'b> {
    pub fn new(
        global: &Scope<'a>,
        seat: Option<Seat>,
        locals: &[&Declaration],
        common: &'b mut Common,
    ) -> Result<Self, Error> {
        let (mut top, first_variable) = (global.clone(), common.program.variables.len());
        top.seat = seat;
        for declaration in locals {
            top.declare(declaration, &mut common.program)?;
        }
        Ok(Self {
            common,
            scope: top.clone(),
            top,
            first_variable,
            code: Vec::new(),
            at: Position { line: 1, column: 1 },
            temporaries: Vec::new(),
            in_use: 0,
            loops: Vec::new(),
            frames: Vec::new(),
            sections: Vec::new(),
            waits: Waits::default(),
        })
    }

    /// Adds a thread to the program.
    pub fn thread(mut self, name: String, process: &Process) -> Result<(), Error> {
        for declaration in &process.declarations {
            self.scope.declare(declaration, &mut self.common.program)?;
        }
        self.block(&process.body)?;
        self.emit(Op::End);
        let program = &mut self.common.program;
        let own = program.variables[self.first_variable..].iter();
        let locals: Vec<_> = own.filter(|it| !it.shared).map(|it| it.cells()).collect();
        if locals.len() > limits::LOCALS {
            let at = process.name.as_ref().map_or(self.code[0].at, |it| it.at);
            return Err(at.too_many(limits::LOCALS, "locals in one thread and its calls"));
        }
        let waited = self.waits.waited.map(|it| it.first_cell);
        let thread = flow::analyse(name, self.code, locals, waited, &program.memory);
        program.threads.push(thread);
        program.memory.extend([0; Thread::REGISTERS]);
        Ok(())
    }

    pub fn emit(&mut self, op: Op) -> usize {
        self.code.push(Instruction {
            at: self.at,
            op,
            seeking: false,
            idles: false,
            live: Vec::new(),
        });
        self.code.len() - 1
    }

    /// Makes an earlier jump lead to the instruction that comes next.
    pub fn land(&mut self, jump: usize) {
        let here = self.code.len();
        if let Op::Jump(target) | Op::JumpUnless(_, target) = &mut self.code[jump].op {
            *target = here;
        }
    }

    pub fn block(&mut self, statements: &[Statement]) -> Result<(), Error> {
        let outer = self.at;
        for Statement { at, kind } in statements {
            self.at = *at;
            self.statement(kind)?;
        }
        self.at = outer;
        Ok(())
    }

    fn statement(&mut self, kind: &Kind) -> Result<(), Error> {
        self.scope.spend(self.at)?;
        self.free_temporaries();
        match kind {
            Kind::Skip => Ok(()),
            Kind::Noncritical => self.pause("noncritical", Op::Noncritical),
            Kind::Critical(None) => self.pause("critical", Op::Critical(1)),
            Kind::Critical(Some(most)) => {
                let most = self
                    .scope
                    .count(most, "the number admitted", limits::THREADS)?;
                self.pause("critical", Op::Critical(most))
            }
            Kind::CriticalRead => self.pause("critical", Op::Critical(usize::MAX)),
            Kind::Assign(place, value) => {
                self.assign(self.scope.place(place)?, self.scope.expr(value)?)
            }
            Kind::Call(call) => self.action(self.scope.action(call)?, &call.name.text),
            Kind::Await(condition) => self.spin(self.scope.expr(condition)?),
            Kind::Assert(condition, claim) => self.assertion(condition, claim.as_deref()),
            Kind::Atomic(body) => self.atomic(body),
            Kind::Region(name, condition, body) => self.region(name, condition.as_ref(), body),
            Kind::If(condition, yes, no) => self.branch(condition, yes, no),
            Kind::While(condition, body) => self.repeat(&[], condition, body, None),
            Kind::DoWhile(body, condition) => self.repeat(body, condition, &[], None),
            Kind::For(counter, first, more, body) => {
                self.assign(self.scope.place(counter)?, self.scope.expr(first)?)?;
                let next = counter.update(Operator::Add, syntax::Expr::number(self.at, 1));
                self.repeat(&[], more, body, Some(&next))
            }
            Kind::Break => {
                let outside = || self.at.error("`break` must be inside a loop");
                let mut exit = self.loops.pop().ok_or_else(outside)?;
                exit.jumps.push(self.jump_out(exit.sections));
                self.loops.push(exit);
                Ok(())
            }
            Kind::Return(value) => self.give_back(value.as_ref()),
        }
    }

    /// Emits an instruction at which a thread may stay while others run.
    pub fn pause(&mut self, word: &str, op: Op) -> Result<(), Error> {
        self.divisible(word)?;
        self.emit(op);
        Ok(())
    }

    fn action(&mut self, action: Action, word: &str) -> Result<(), Error> {
        let op = match action {
            Action::Evaluate(Expr::Call(at, number, arguments)) => {
                return self.call(at, number, arguments, None);
            }
            Action::Evaluate(value) => return self.private(value).map(drop),
            Action::Swap(a, b) => Op::Swap(self.located(a)?, self.located(b)?),
            Action::P(place) => {
                let place = self.located(place)?;
                self.pause(word, Op::P(place))?;
                return self.waited_from(self.code.len() - 1);
            }
            Action::V(place) => {
                if place.variable.role == Role::Number(Waking::Weak) {
                    self.divisible(word)?;
                }
                Op::V(self.located(place)?)
            }
            Action::Wait(condition, rank) => return self.wait(condition, rank),
            Action::Signal(condition, all) => {
                let op = Op::Signal(self.own_monitor(), self.located(condition)?, all);
                return self.pause(word, op);
            }
            Action::Reach(count, value) => {
                let (count, value) = (Expr::Read(self.located(count)?), self.kept(value)?);
                return self.spin(Expr::Apply(
                    self.at,
                    count.into(),
                    Operator::AtLeast,
                    value.into(),
                ));
            }
        };
        self.emit(op);
        Ok(())
    }

    fn spin(&mut self, condition: Expr) -> Result<(), Error> {
        let start = self.spin_start()?;
        let condition = self.private(condition)?;
        self.emit(Op::Await(condition, start));
        self.waited_from(start)
    }

    fn assertion(&mut self, condition: &syntax::Expr, claim: Option<&str>) -> Result<(), Error> {
        let unnamed = || format!("the assertion on line {}", self.at.line);
        let claim = claim.map_or_else(unnamed, str::to_owned);
        let (number, _) = self.common.program.claims.insert_full(claim);
        self.emit(Op::Assert(self.scope.expr(condition)?, number));
        Ok(())
    }

    /// Emits a jump that is taken unless the condition holds.
    pub fn test(&mut self, condition: &syntax::Expr) -> Result<usize, Error> {
        self.free_temporaries();
        let condition = self.scope.expr(condition)?;
        let known = condition.truth().map(|truth| Expr::Number(truth.into()));
        let condition = self.private(condition)?;
        Ok(self.emit(Op::JumpUnless(known.unwrap_or(condition), 0)))
    }

    fn branch(
        &mut self,
        condition: &syntax::Expr,
        yes: &[Statement],
        no: &[Statement],
    ) -> Result<(), Error> {
        let mut skip = self.test(condition)?;
        self.block(yes)?;
        if !no.is_empty() {
            let past = self.emit(Op::Jump(0));
            self.land(std::mem::replace(&mut skip, past));
            self.block(no)?;
        }
        self.land(skip);
        Ok(())
    }

    /// Every loop is `before`, a test that may leave, `after` and `next`.
    fn repeat(
        &mut self,
        before: &[Statement],
        condition: &syntax::Expr,
        after: &[Statement],
        next: Option<&Kind>,
    ) -> Result<(), Error> {
        // A loop that is endless only for some values of `me` is a wait that never ends.
        let always = self.scope.holds_for_all(condition);
        let endless = always && !before.iter().chain(after).any(|it| it.leaves(false));
        // One that goes on until something shared changes is one wait, however often it sleeps.
        let looks = next.is_none() && !self.scope.expr(condition)?.is_private();
        let retries = !endless && (always || looks);
        let (top, at) = (self.code.len(), self.at);
        if endless {
            self.begin_round()?;
        }
        self.begin_group(retries);
        self.loops.push(self.exit());
        self.block(before)?;
        let mut is_empty = self.code.len() == top;
        if !before.is_empty() {
            self.at = condition.at;
        }
        let test = self.test(condition)?;
        self.at = at;
        self.block(after)?;
        next.map_or(Ok(()), |next| self.statement(next))?;
        is_empty &= self.code.len() == test + 1;
        let breaks = self.loops.pop().map(|it| it.jumps).unwrap_or_default();
        if endless {
            self.emit(Op::Round(top));
            self.end_round(top);
        } else {
            self.emit(Op::Jump(top));
        }
        for jump in breaks.into_iter().chain([test]) {
            self.land(jump);
        }
        if retries && is_empty {
            self.waited_from(top)?;
        }
        self.end_group(retries)
    }

    pub fn exit(&self) -> Exit {
        Exit {
            sections: self.sections.len(),
            jumps: Vec::new(),
        }
    }
}
