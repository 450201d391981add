//! What shuts other threads out: indivisible steps, monitors and regions.

use super::thread::Compiler;
use crate::protocol::language::flow;
use crate::protocol::language::syntax::{self, Name, Statement};
use crate::protocol::program::{Discipline, Error, Expr, Monitor, Op, Place, Role, Variable};

/// Something that a thread is inside of.
pub struct Section {
    /// The instruction that opened it.
    start: usize,
    /// Nothing for an indivisible step.
    monitor: Option<Monitor>,
    /// For a region, the condition on which its waiters sleep.
    waiters: Option<Place>,
}

impl Compiler<'_, '_> {
    /// Makes one step of what `body` emits.
    pub fn atomic(
        &mut self,
        body: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.open_step().is_some() {
            return body(self);
        }
        let start = self.emit(Op::Begin);
        self.sections.push(Section {
            start,
            monitor: None,
            waiters: None,
        });
        body(self)?;
        self.close(self.sections.len() - 1);
        self.sections.pop();
        Ok(())
    }

    /// Where the indivisible step begins that is being compiled. Nothing opens inside one.
    fn open_step(&self) -> Option<usize> {
        let innermost = self.sections.last()?;
        innermost.monitor.is_none().then_some(innermost.start)
    }

    /// Refuses `word` inside an indivisible step.
    pub fn divisible(&self, word: &str) -> Result<(), Error> {
        match self.open_step() {
            Some(start) => Err(self.at.error(format!(
                "`{word}` cannot be part of the indivisible step on line {}: \
                 move it out, or begin the step with one `await`",
                self.code[start].at.line
            ))),
            None => Ok(()),
        }
    }

    /// Where an `await` that comes next goes back to when it fails.
    pub fn spin_start(&self) -> Result<usize, Error> {
        let here = self.code.len();
        match self.open_step() {
            Some(start) if start + 1 == here && !self.loop_opened_inside() => Ok(start),
            _ => self.divisible("await").map(|()| here),
        }
    }

    fn loop_opened_inside(&self) -> bool {
        let callers = self.frames.iter().flat_map(|frame| &frame.loops);
        let mut loops = callers.chain(&self.loops);
        loops.any(|it| it.sections == self.sections.len())
    }

    pub fn enter(&mut self, monitor: Monitor, waiters: Option<Place>) -> Result<(), Error> {
        let start = self.code.len();
        self.pause(&monitor.lock.name, Op::Enter(monitor.clone()))?;
        self.sections.push(Section {
            start,
            monitor: Some(monitor),
            waiters,
        });
        self.begin_group(true);
        Ok(())
    }

    /// Ends the innermost monitor call or region.
    pub fn leave(&mut self) -> Result<(), Error> {
        self.close(self.sections.len() - 1);
        if let Some(Section {
            start,
            monitor: Some(monitor),
            waiters: None,
        }) = self.sections.pop()
            && monitor.discipline == Discipline::BrinchHansen
        {
            flow::check_signals_are_last(&self.code, start, &monitor)?;
        }
        self.end_group(true)
    }

    /// Emits the end of each open section but the `outer` ones.
    fn close(&mut self, outer: usize) {
        let ends = self.sections[outer..]
            .iter()
            .rev()
            .map(|it| match (&it.monitor, &it.waiters) {
                (None, _) => Op::Commit,
                (Some(monitor), None) => Op::Leave(monitor.clone()),
                (Some(region), Some(waiters)) => Op::Signal(region.clone(), waiters.clone(), true),
            });
        for op in ends.collect::<Vec<Op>>() {
            self.emit(op);
        }
    }

    /// Emits a jump, still to be landed, out of all sections but the `outer` ones.
    pub fn jump_out(&mut self, outer: usize) -> usize {
        self.close(outer);
        self.emit(Op::Jump(0))
    }

    pub fn own_monitor(&self) -> Monitor {
        let number = self.scope.monitor.expect("only a monitor sees a condition");
        self.common.monitors[number].0.clone()
    }

    pub fn wait(&mut self, condition: Place, rank: Expr) -> Result<(), Error> {
        let (condition, mut rank) = self.with_operands(condition, vec![rank])?;
        self.pause(
            "wait",
            Op::Wait(self.own_monitor(), condition, rank.remove(0)),
        )?;
        self.waited_from(self.code.len() - 1)
    }

    /// A region is a monitor whose waiters all test their conditions again, oldest first, whenever
    /// a thread leaves.
    pub fn region(
        &mut self,
        name: &Name,
        condition: Option<&syntax::Expr>,
        body: &[Statement],
    ) -> Result<(), Error> {
        self.divisible("region")?;
        let (region, waiters) = self.region_named(name)?;
        self.enter(region.clone(), Some(waiters.clone()))?;
        if let Some(condition) = condition {
            self.sleep_until(condition, Op::Wait(region, waiters, Expr::Number(0)))?;
        }
        self.block(body)?;
        self.leave()
    }

    /// An `await` that stands in a region gives the region up while it waits. Elsewhere it spins.
    pub fn wait_until(&mut self, condition: &syntax::Expr) -> Result<(), Error> {
        let awaited = self.scope.expr(condition)?;
        let Some(Section {
            start,
            monitor: Some(region),
            waiters: Some(waiters),
        }) = self.sections.last()
        else {
            return self.spin(awaited);
        };
        let (is_first, region, waiters) = (
            start + 1 == self.code.len(),
            region.clone(),
            waiters.clone(),
        );
        let mut done = None;
        if !is_first {
            // What it has done so far may be what others wait for, and they go first.
            let is_false = condition.clone().negated();
            done = Some(self.test(&is_false)?);
            let yielding = Monitor {
                discipline: Discipline::Hoare,
                ..region.clone()
            };
            self.emit(Op::Signal(yielding, waiters.clone(), true));
        }
        let watched = if awaited.only_looks() {
            awaited
        } else {
            Expr::Number(0)
        };
        self.sleep_until(condition, Op::Watch(region, waiters, watched))?;
        if let Some(jump) = done {
            self.land(jump);
        }
        Ok(())
    }

    /// Tests a condition, and does `sleep` before each further test.
    fn sleep_until(&mut self, condition: &syntax::Expr, sleep: Op) -> Result<(), Error> {
        let first_try = self.emit(Op::Jump(0));
        let sleep = self.emit(sleep);
        self.waited_from(sleep)?;
        self.land(first_try);
        let test = self.test(condition)?;
        if let Op::JumpUnless(_, target) = &mut self.code[test].op {
            *target = sleep;
        }
        Ok(())
    }

    fn region_named(&mut self, name: &Name) -> Result<(Monitor, Place), Error> {
        if let Some(known) = self.common.regions.get(&name.text) {
            return Ok(known.clone());
        }
        let title = Name {
            at: name.at,
            text: format!("region {}", name.text),
        };
        let region = self.common.monitor(&title, Discipline::BrinchHansen)?;
        let waiters = Variable {
            shared: true,
            role: Role::Condition,
            ..Variable::default()
        };
        let waiters = self.common.program.allocate(name.at, waiters, &[0])?;
        let made = (region, Place::whole(name.at, &waiters));
        self.common.regions.insert(name.text.clone(), made.clone());
        Ok(made)
    }
}
