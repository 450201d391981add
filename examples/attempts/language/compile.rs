//! From syntax to code for each thread, in which no instruction touches shared memory twice.

use std::rc::Rc;

use super::flow;
use super::scope::{Scope, Seat};
use super::syntax::{self, Declaration, Kind, Process, Protocol, Statement};
use crate::program::{
    Error, Expr, Instruction, Op, Operator, Place, Position, Program, Variable, Waking,
};

/// A set of threads must fit in the bits of a word, and few protocols can be searched for more.
const MOST_THREADS: usize = 16;

pub fn program(protocol: &Protocol) -> Result<Program, Error> {
    let mut program: Program = Program {
        variables: Vec::new(),
        memory: Vec::new(),
        threads: Vec::new(),
        claims: Vec::new(),
    };
    let mut global: Scope = Scope::default();
    let is_local = |declaration: &&Declaration| matches!(declaration, Declaration::Local(_));
    let (locals, others): (Vec<&Declaration>, Vec<&Declaration>) =
        protocol.declarations.iter().partition(is_local);
    for declaration in others {
        global.declare(declaration, &mut program)?;
    }
    for (index, process) in protocol.processes.iter().enumerate() {
        check_process(process, &protocol.processes[..index])?;
        let count: Option<usize> = count(protocol, process, &global, program.threads.len())?;
        for me in 0..count.unwrap_or(1) {
            let mut scope: Scope = global.clone();
            scope.seat = count.map(|count| Seat { me, count });
            for declaration in locals.iter().copied().chain(&process.declarations) {
                scope.declare(declaration, &mut program)?;
            }
            let name: String = match (&process.name, count) {
                (Some(name), None) => name.text.clone(),
                (Some(name), Some(_)) => format!("{} {me}", name.text),
                (None, _) => format!("thread {me}"),
            };
            Compiler::thread(name, &process.body, &scope, &mut program)?;
        }
    }
    Ok(program)
}

fn check_process(process: &Process, earlier: &[Process]) -> Result<(), Error> {
    let mut names = earlier.iter().filter_map(|process| process.name.as_ref());
    if let Some(name) = &process.name
        && names.any(|other| other.text == name.text)
    {
        return Err(name.at.error(format!("`{}` is declared twice", name.text)));
    }
    let misplaced = process.declarations.iter().find_map(|it| match it {
        Declaration::Threads(count) => Some(count.at),
        Declaration::Shared(_, definition) => Some(definition.name.at),
        Declaration::Constant(..) | Declaration::Local(_) => None,
    });
    misplaced.map_or(Ok(()), |at| {
        Err(at.error("a process declares only `local` and `const`: move this above the processes"))
    })
}

/// How many threads run a process, unless it is a single one without a number.
fn count(
    protocol: &Protocol,
    process: &Process,
    scope: &Scope,
    so_far: usize,
) -> Result<Option<usize>, Error> {
    let mut stated = protocol.declarations.iter().filter_map(|it| match it {
        Declaration::Threads(count) => Some(count),
        _ => None,
    });
    let count = |expr: &syntax::Expr| scope.count(expr, "the number of threads", MOST_THREADS);
    match (&process.name, stated.next(), stated.next()) {
        (_, _, Some(again)) => Err(again.at.error("`threads` is given twice")),
        (None, threads, _) => threads.map_or(Ok(2), count).map(Some),
        (Some(_), Some(threads), _) => Err(threads
            .at
            .error("leave out `threads`: each process has a count, as in `process p[2]`")),
        (Some(name), None, _) => {
            let count: Option<usize> = process.count.as_ref().map(count).transpose()?;
            if so_far + count.unwrap_or(1) > MOST_THREADS {
                let cause: String = format!("there can be at most {MOST_THREADS} threads in all");
                return Err(name.at.error(cause));
            }
            Ok(count)
        }
    }
}

struct Compiler<'a> {
    scope: &'a Scope,
    program: &'a mut Program,
    code: Vec<Instruction>,
    /// Where the statement being compiled stands.
    at: Position,
    /// Private cells for what a statement has read so far, and how many of them it uses.
    temporaries: Vec<Rc<Variable>>,
    in_use: usize,
    /// For each loop around this statement, the jumps that leave it.
    exits: Vec<Vec<usize>>,
}

impl<'a> Compiler<'a> {
    fn thread(
        name: String,
        body: &[Statement],
        scope: &'a Scope,
        program: &'a mut Program,
    ) -> Result<(), Error> {
        let mut compiler: Self = Self {
            scope,
            program,
            code: Vec::new(),
            at: Position { line: 1, column: 1 },
            temporaries: Vec::new(),
            in_use: 0,
            exits: Vec::new(),
        };
        compiler.block(body)?;
        compiler.emit(Op::End);
        let Self { code, program, .. } = compiler;
        // This thread's locals and temporaries follow the previous thread's registers.
        let shared = program.variables.iter().filter(|it| it.shared);
        let start: usize = match program.threads.last() {
            Some(previous) => previous.registers + 3,
            None => shared.map(|it| it.cells().len()).sum(),
        };
        let private = start..program.memory.len();
        program.threads.push(flow::analyse(name, code, private));
        program.memory.extend([0; 3]);
        Ok(())
    }

    fn emit(&mut self, op: Op) -> usize {
        self.code.push(Instruction {
            at: self.at,
            op,
            seeking: false,
            dead: Vec::new(),
        });
        self.code.len() - 1
    }

    /// Makes an earlier jump lead to the instruction that comes next.
    fn land(&mut self, jump: usize) {
        let here: usize = self.code.len();
        if let Op::Jump(target) | Op::JumpUnless(_, target) = &mut self.code[jump].op {
            *target = here;
        }
    }

    fn block(&mut self, statements: &[Statement]) -> Result<(), Error> {
        let outer: Position = self.at;
        for Statement { at, kind } in statements {
            self.at = *at;
            self.statement(kind)?;
        }
        self.at = outer;
        Ok(())
    }

    fn statement(&mut self, kind: &Kind) -> Result<(), Error> {
        self.in_use = 0;
        let (scope, start): (&Scope, usize) = (self.scope, self.code.len());
        let op: Op = match kind {
            Kind::Skip => return Ok(()),
            Kind::Noncritical => Op::Noncritical,
            Kind::Critical(None) => Op::Critical(1),
            Kind::Critical(Some(most)) => {
                Op::Critical(scope.count(most, "the number admitted", MOST_THREADS)?)
            }
            Kind::CriticalRead => Op::Critical(usize::MAX),
            Kind::Assign(place, value) => {
                let (place, value): (Place, Expr) = (scope.place(place)?, scope.expr(value)?);
                let value: Expr = self.private(value);
                Op::Assign(self.located(place), value)
            }
            Kind::Swap(a, b) => {
                Op::Swap(self.located(scope.place(a)?), self.located(scope.place(b)?))
            }
            Kind::Await(condition) => Op::Await(self.private(scope.expr(condition)?), start),
            Kind::Assert(condition, claim) => self.assertion(condition, claim.as_deref())?,
            Kind::P(place) => Op::P(self.located(scope.shared_place(place)?)),
            Kind::V(place) => Op::V(self.located(scope.shared_place(place)?)),
            Kind::If(condition, yes, no) => return self.branch(condition, yes, no),
            Kind::While(condition, body) => return self.repeat(&[], condition, body, None),
            Kind::DoWhile(body, condition) => return self.repeat(body, condition, &[], None),
            Kind::For(counter, first, more, body) => {
                self.statement(&Kind::Assign(counter.clone(), first.clone()))?;
                let next: Kind = counter.update(Operator::Add, syntax::Expr::number(self.at, 1));
                return self.repeat(&[], more, body, Some(&next));
            }
            Kind::Break => {
                let outside = || self.at.error("`break` must be inside a loop");
                self.exits.last_mut().ok_or_else(outside)?.push(start);
                Op::Jump(0)
            }
        };
        self.emit(op);
        Ok(())
    }

    fn assertion(&mut self, condition: &syntax::Expr, claim: Option<&str>) -> Result<Op, Error> {
        let unnamed = || format!("the assertion on line {}", self.at.line);
        let claim: String = claim.map_or_else(unnamed, str::to_owned);
        let claims: &mut Vec<String> = &mut self.program.claims;
        let number: usize = claims.iter().take_while(|&known| *known != claim).count();
        if number == claims.len() {
            claims.push(claim);
        }
        Ok(Op::Assert(self.scope.expr(condition)?, number))
    }

    /// Emits a jump that is taken unless the condition holds.
    fn test(&mut self, condition: &syntax::Expr) -> Result<usize, Error> {
        self.in_use = 0;
        let condition: Expr = self.scope.expr(condition)?;
        let known: Option<Expr> = condition.truth().map(|truth| Expr::Number(truth.into()));
        let condition: Expr = self.private(condition);
        Ok(self.emit(Op::JumpUnless(known.unwrap_or(condition), 0)))
    }

    fn branch(
        &mut self,
        condition: &syntax::Expr,
        yes: &[Statement],
        no: &[Statement],
    ) -> Result<(), Error> {
        let mut skip: usize = self.test(condition)?;
        self.block(yes)?;
        if !no.is_empty() {
            let past: usize = self.emit(Op::Jump(0));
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
        let (top, at): (usize, Position) = (self.code.len(), self.at);
        self.exits.push(Vec::new());
        self.block(before)?;
        if !before.is_empty() {
            self.at = condition.at;
        }
        let test: usize = self.test(condition)?;
        self.at = at;
        self.block(after)?;
        next.map_or(Ok(()), |next| self.statement(next))?;
        let breaks: Vec<usize> = self.exits.pop().unwrap_or_default();
        // A loop that is endless only for some values of `me` is a wait that never ends.
        let endless: bool = breaks.is_empty() && self.scope.holds_for_all(condition);
        self.emit(if endless {
            Op::Round(top)
        } else {
            Op::Jump(top)
        });
        for jump in breaks.into_iter().chain([test]) {
            self.land(jump);
        }
        Ok(())
    }

    /// Emits one read for each shared variable in `expr`, from left to right, and returns what is
    /// left to work out in private.
    fn private(&mut self, expr: Expr) -> Expr {
        let is_shared = |variable: &Variable| variable.shared;
        match expr {
            Expr::Number(_) => expr,
            Expr::Read(place) if !place.variable.shared => Expr::Read(self.located(place)),
            Expr::Read(place) => self.fetch(place, Op::Read),
            Expr::TestAndSet(place) => self.fetch(place, Op::TestAndSet),
            Expr::Apply(at, left, operator @ (Operator::And | Operator::Or), right)
                if right.reads(&is_shared) =>
            {
                let compare = |expr: Expr, operator: Operator| {
                    Expr::Apply(at, expr.into(), operator, Expr::Number(0).into())
                };
                let left: Expr = self.private(*left);
                let (result, settled): (Place, bool) = (self.temporary(), operator == Operator::Or);
                self.emit(Op::Assign(result.clone(), Expr::Number(settled.into())));
                let open: Expr = match settled {
                    true => compare(left, Operator::Equal),
                    false => left,
                };
                let skip: usize = self.emit(Op::JumpUnless(open, 0));
                let right: Expr = compare(self.private(*right), Operator::Unequal);
                self.emit(Op::Assign(result.clone(), right));
                self.land(skip);
                Expr::Read(result)
            }
            Expr::Apply(at, left, operator, right) => {
                let (left, right): (Expr, Expr) = (self.private(*left), self.private(*right));
                Expr::Apply(at, left.into(), operator, right.into())
            }
        }
    }

    /// The same place, once the reads that its index needs have been emitted.
    fn located(&mut self, place: Place) -> Place {
        let index: Option<Box<Expr>> = place.index.map(|index| self.private(*index).into());
        Place { index, ..place }
    }

    fn fetch(&mut self, place: Place, op: fn(Place, usize) -> Op) -> Expr {
        let (place, copy): (Place, Place) = (self.located(place), self.temporary());
        self.emit(op(place, copy.variable.first_cell));
        Expr::Read(copy)
    }

    fn temporary(&mut self) -> Place {
        if self.in_use == self.temporaries.len() {
            self.temporaries.push(Rc::new(Variable {
                name: String::new(),
                shared: false,
                first_cell: self.program.memory.len(),
                length: None,
                boolean: false,
                waking: Waking::Fair,
            }));
            self.program.memory.push(0);
        }
        self.in_use += 1;
        Place {
            at: self.at,
            variable: Rc::clone(&self.temporaries[self.in_use - 1]),
            index: None,
        }
    }
}
