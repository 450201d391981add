//! The statements of one thread.

use std::rc::Rc;

use super::Common;
use super::calls::Frame;
use super::sections::Section;
use super::waits::Waits;
use crate::protocol::language::builtin::Action;
use crate::protocol::language::scope::{Layer, Meaning, Scope, Seat};
use crate::protocol::language::syntax::{
    self, Declaration, Definition, First, Kind, Name, Process, Statement,
};
use crate::protocol::language::{flow, names};
use crate::protocol::limits;
use crate::protocol::program::{
    Error, Expr, Instruction, Op, Operator, Piece, Position, Thread, Variable, Waking,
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
    /// When the thread may be left waiting, once it has declared that.
    idle: Option<Expr>,
    /// The thread was given a number of its own, which it may pass to `critical` as a label.
    has_identity: bool,
}

/// The way out of a loop or a procedure.
pub struct Exit {
    /// How many sections were open outside it.
    pub sections: usize,
    pub jumps: Vec<usize>,
    /// The jumps to the end of a loop's round.
    pub continues: Vec<usize>,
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
        let mut compiler = Self {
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
            idle: None,
            has_identity: false,
        };
        for declaration in locals {
            if let Declaration::Idle(at, condition) = declaration {
                compiler.may_idle(*at, condition.as_ref())?;
            }
        }
        Ok(compiler)
    }

    /// Adds a thread to the program. A process that is written with a range knows its `index`.
    pub fn thread(
        mut self,
        name: String,
        process: &Process,
        index: Option<(&Name, i32)>,
    ) -> Result<(), Error> {
        self.scope = self.scope.inner(Layer::default());
        self.has_identity = process.is_started || index.is_some();
        if let Some((name, value)) = index {
            self.scope.bind(name, Meaning::Argument(value))?;
        }
        for declaration in &process.declarations {
            match declaration {
                Declaration::Local(_) => {
                    self.scope.declare(declaration, &mut self.common.program)?
                }
                _ => self.declare(std::slice::from_ref(declaration))?,
            }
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
        let mut thread = flow::analyse(name, self.code, locals, waited, &program.memory);
        thread.idle = self.idle;
        thread.process = process
            .name
            .as_ref()
            .map_or("the protocol", |it| &it.text)
            .to_owned();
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

    /// Compiles statements whose declarations end with them.
    pub fn block(&mut self, statements: &[Statement]) -> Result<(), Error> {
        let outer = self.scope.clone();
        self.statements(statements)?;
        self.scope = outer;
        Ok(())
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<(), Error> {
        let outer = self.at;
        if statements
            .iter()
            .any(|it| matches!(it.kind, Kind::Declare(_)))
        {
            self.scope = self.scope.inner(Layer::default());
        }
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
            Kind::Noncritical => self.section(names::Section::Noncritical),
            Kind::Critical(None) => self.section(names::Section::Critical),
            Kind::Critical(Some(most)) => self.critical(most),
            Kind::CriticalRead => self.pause("critical", Op::Critical(usize::MAX)),
            Kind::Assign(place, value) if self.scope.introduces(place, value) => {
                let note = format!(
                    "`{}` is not declared, so each thread has its own",
                    place.name.text
                );
                self.common.notes.insert(note);
                self.scope = self.scope.inner(Layer::default());
                let definition = Definition::new(place.name.clone(), First::Each(value.clone()));
                self.declare(&[Declaration::Automatic(definition)])
            }
            Kind::Assign(place, value) => {
                self.assign(self.scope.place(place)?, self.scope.expr(value)?)
            }
            Kind::Call(call) => self.action(self.scope.action(call)?, &call.name.text),
            Kind::Await(condition) => self.wait_until(condition),
            Kind::Assert(condition, claim) => self.assertion(condition, claim.as_deref()),
            Kind::Atomic(body) => self.atomic(|this| this.block(body)),
            Kind::Region(name, condition, body) => self.region(name, condition.as_ref(), body),
            Kind::If(condition, yes, no) => self.branch(condition, yes, no),
            Kind::While(condition, body) => self.repeat(&[], condition, body, &[]),
            Kind::DoWhile(body, condition) => self.repeat(body, condition, &[], &[]),
            Kind::For(first, more, next, body) => {
                let outer = self.scope.clone();
                self.statements(first)?;
                self.repeat(&[], more, body, next)?;
                self.scope = outer;
                Ok(())
            }
            Kind::Block(body) => self.block(body),
            Kind::Declare(declarations) => self.declare(declarations),
            Kind::Remark(section) => self.remark(*section),
            Kind::Parallel(_) => Err(self.at.error(
                "threads are started once, by a `cobegin` that stands in the main program \
                 outside any loop or branch",
            )),
            Kind::Join => self.pause("cobegin", Op::Join),
            Kind::Break => self.jump_in_loop(true),
            Kind::Continue => self.jump_in_loop(false),
            Kind::Return(value) => self.give_back(value.as_ref()),
        }
    }

    fn section(&mut self, section: names::Section) -> Result<(), Error> {
        match section {
            names::Section::Critical => self.pause("critical", Op::Critical(1)),
            names::Section::Noncritical => self.pause("noncritical", Op::Noncritical),
        }
    }

    /// A comment, or a procedure's name, that stands for a section if the program has no `critical`.
    pub fn remark(&mut self, section: names::Section) -> Result<(), Error> {
        match self.common.reads_remarks {
            true => self.section(section),
            false => Ok(()),
        }
    }

    /// `critical(2)` admits two threads, but in `critical(i)` a thread only says who it is.
    fn critical(&mut self, most: &syntax::Expr) -> Result<(), Error> {
        let line = self.at.line;
        if self.has_identity && self.scope.same_for_all(most).is_none() {
            self.scope.expr(most)?;
            self.common.notes.insert(format!(
                "line {line}: the argument of `critical` is read as a label"
            ));
            return self.section(names::Section::Critical);
        }
        let most = self
            .scope
            .count(most, "the number admitted", limits::THREADS)?;
        if self.has_identity && most > 1 {
            self.common.notes.insert(format!(
                "line {line}: `critical({most})` admits {most} threads at once"
            ));
        }
        self.pause("critical", Op::Critical(most))
    }

    /// Notes an `idle` declaration.
    pub fn may_idle(
        &mut self,
        at: Position,
        condition: Option<&syntax::Expr>,
    ) -> Result<(), Error> {
        let declared = match condition {
            Some(condition) => self.common.observed(&self.scope, condition, "idle when")?,
            None => Expr::Number(1),
        };
        match self.idle.replace(declared) {
            Some(_) => {
                Err(at.error("this thread declares `idle` twice: join the conditions with `or`"))
            }
            None => Ok(()),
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
                if place.variable.role.waking() == Waking::Weak {
                    self.divisible(word)?;
                }
                Op::V(self.located(place)?)
            }
            Action::Wait(condition, rank) => return self.wait(condition, rank),
            Action::Signal(condition, all) => {
                let op = Op::Signal(self.own_monitor(), self.located(condition)?, all);
                return self.pause(word, op);
            }
            Action::Set(place, value) => return self.assign(place, value),
            Action::Section(section) => return self.section(section),
            Action::Fence => Op::Fence,
            Action::Print(pieces) => {
                let ready = pieces.into_iter().map(|piece| match piece {
                    Piece::Value(value) => self.kept(value).map(Piece::Value),
                    text => Ok(text),
                });
                Op::Print(ready.collect::<Result<_, _>>()?)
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

    pub fn spin(&mut self, condition: Expr) -> Result<(), Error> {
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
}
