//! Runs a protocol one step at a time.
//!
//! A step is one access to shared memory, with whatever private work follows it. So `s = s - 1`
//! takes two steps, and the other thread may run between them. Memory is sequentially consistent.

use crate::language::{Expr, Kind, Op, Place, Program, Variable};

/// How many instructions a thread may run between two steps.
const FUEL: usize = 100_000;

/// Everything that decides what can happen next.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    memory: Vec<i32>,
    threads: [Thread; 2],
    /// The property named by an assertion that has just failed.
    pub failed: Option<String>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Thread {
    next: usize,
    /// The (cell, value) pairs that the current instruction has read so far.
    seen: Vec<(usize, i32)>,
    status: Status,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Status {
    #[default]
    Running,
    AsleepOn(usize),
    Woken,
}

/// Where a thread is, as far as the properties care.
#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Noncritical,
    Protocol,
    Critical,
    Finished,
}

/// What one thread did in one step.
#[derive(Clone)]
pub struct Step {
    pub thread: usize,
    pub line: usize,
    pub action: String,
    pub writes: bool,
}

impl State {
    /// Both threads just before their first step.
    pub fn first(program: &Program) -> Result<Self, String> {
        let mut state = Self {
            memory: program.memory.clone(),
            threads: Default::default(),
            failed: None,
        };
        for me in 0..2 {
            Turn::new(program, &mut state, me, false).run()?;
        }
        Ok(state)
    }

    pub fn section(&self, program: &Program, thread: usize) -> Section {
        let next = program.code.get(self.threads[thread].next);
        match next.map(|instruction| &instruction.op) {
            Some(Op::Noncritical) => Section::Noncritical,
            Some(Op::Critical) => Section::Critical,
            Some(_) => Section::Protocol,
            None => Section::Finished,
        }
    }

    /// The step that `thread` takes next and the state after it, unless the thread has finished.
    ///
    /// A thread that spins or sleeps takes steps too. They lead back to the same state.
    pub fn step(&self, program: &Program, thread: usize) -> Result<Option<(Step, Self)>, String> {
        let mut after = self.clone();
        let Some(mut step) = Turn::new(program, &mut after, thread, true).run()? else {
            return Ok(None);
        };
        step.writes = after.memory != self.memory;
        if after.section(program, thread) == Section::Critical {
            step.action += ", ENTERS";
        }
        Ok(Some((step, after)))
    }
}

/// Why an instruction did not run to its end.
enum Stop {
    /// The rest of it belongs to a later step.
    Later,
    Error(String),
}

/// One thread's turn on the processor.
struct Turn<'a> {
    program: &'a Program,
    state: &'a mut State,
    me: usize,
    may_step: bool,
    step: Option<Step>,
    /// While an assertion is being evaluated, the values that it has looked at.
    observed: Option<Vec<String>>,
}

impl<'a> Turn<'a> {
    fn new(program: &'a Program, state: &'a mut State, me: usize, may_step: bool) -> Self {
        Self {
            program,
            state,
            me,
            may_step,
            step: None,
            observed: None,
        }
    }

    fn thread(&mut self) -> &mut Thread {
        &mut self.state.threads[self.me]
    }

    fn line(&self) -> usize {
        self.program.code[self.state.threads[self.me].next].line
    }

    fn run(mut self) -> Result<Option<Step>, String> {
        let mut fuel = FUEL;
        while let Some(instruction) = self.program.code.get(self.thread().next) {
            let line = instruction.line;
            match self.execute(&instruction.op) {
                Ok(_) if fuel == 0 => {
                    return Err(format!("line {line}: this loop touches nothing shared"));
                }
                Ok(next) => self.thread().next = next,
                Err(Stop::Later) => break,
                Err(Stop::Error(cause)) => return Err(format!("line {line}: {cause}")),
            }
            self.thread().seen.clear();
            fuel -= 1;
        }
        Ok(self.step)
    }

    /// Uses up this turn's one step.
    fn act(&mut self, action: impl Into<String>) -> Result<(), Stop> {
        if !std::mem::take(&mut self.may_step) {
            return Err(Stop::Later);
        }
        self.step = Some(Step {
            thread: self.me,
            line: self.line(),
            action: action.into(),
            writes: false,
        });
        Ok(())
    }

    /// Runs one instruction, and returns the index of the next.
    fn execute(&mut self, op: &Op) -> Result<usize, Stop> {
        let here = self.thread().next;
        match op {
            Op::Noncritical => self.act("wants to enter")?,
            Op::Critical => self.act("leaves")?,
            Op::Assign(place, value) => self.assign(place, value)?,
            Op::Await(condition) => self.spin(condition)?,
            Op::Assert(condition, property) => self.assert(condition, property)?,
            Op::P(place) => self.p(place)?,
            Op::V(place) => self.v(place)?,
            Op::SkipUnless(condition, _) if self.value(condition)? != 0 => {}
            Op::SkipUnless(_, count) => return Ok(here + 1 + count),
            Op::Back(count) => return Ok(here - count),
        }
        Ok(here + 1)
    }

    fn assign(&mut self, place: &Place, value: &Expr) -> Result<(), Stop> {
        let value = self.value(value)?;
        let cell = self.cell(place)?;
        if self.variable(cell).kind != Kind::Local {
            self.act(format!("writes {}", self.show(cell, value)))?;
        }
        self.state.memory[cell] = value;
        Ok(())
    }

    fn spin(&mut self, condition: &Expr) -> Result<(), Stop> {
        if self.value(condition)? != 0 {
            return Ok(());
        }
        if self.thread().seen.is_empty() {
            self.act("spins")?;
        } else if let Some(step) = &mut self.step {
            step.action += ", spins";
        }
        self.thread().seen.clear();
        Err(Stop::Later)
    }

    /// An assertion is no part of the protocol, so it sees all of memory in one step.
    fn assert(&mut self, condition: &Expr, property: &str) -> Result<(), Stop> {
        if !self.may_step {
            return Err(Stop::Later);
        }
        self.observed = Some(Vec::new());
        let holds = self.value(condition)? != 0;
        let observed = self.observed.take().unwrap_or_default().join(", ");
        if holds {
            return self.act("assertion holds");
        }
        self.state.failed = Some(property.to_owned());
        self.act(format!("assertion FAILS: {observed}"))
    }

    fn p(&mut self, place: &Place) -> Result<(), Stop> {
        let cell = self.semaphore(place)?;
        let name = self.name(cell);
        match self.state.threads[self.me].status {
            Status::Running if self.state.memory[cell] > 0 => {
                self.act(format!("P({name})"))?;
                self.state.memory[cell] -= 1;
                Ok(())
            }
            Status::Running => {
                self.act(format!("P({name}), falls asleep"))?;
                self.thread().status = Status::AsleepOn(cell);
                Err(Stop::Later)
            }
            Status::AsleepOn(_) => self
                .act(format!("sleeps in P({name})"))
                .and(Err(Stop::Later)),
            Status::Woken => {
                self.act(format!("wakes from P({name})"))?;
                self.thread().status = Status::Running;
                Ok(())
            }
        }
    }

    fn v(&mut self, place: &Place) -> Result<(), Stop> {
        let cell = self.semaphore(place)?;
        self.act(format!("V({})", self.name(cell)))?;
        let other = &mut self.state.threads[1 - self.me];
        if other.status == Status::AsleepOn(cell) {
            other.status = Status::Woken;
        } else {
            self.state.memory[cell] = self.state.memory[cell]
                .checked_add(1)
                .ok_or_else(overflow)?;
        }
        Ok(())
    }

    fn semaphore(&mut self, place: &Place) -> Result<usize, Stop> {
        let cell = self.cell(place)?;
        match self.variable(cell).kind {
            Kind::Local => Err(Stop::Error(format!("`{}` is local", place.name))),
            Kind::Shared | Kind::Array => Ok(cell),
        }
    }

    /// Evaluates from the start at every step, taking what it has read before from `seen`.
    fn value(&mut self, expr: &Expr) -> Result<i32, Stop> {
        Ok(match expr {
            Expr::Number(number) => *number,
            Expr::Me => self.me as i32,
            Expr::Other => 1 - self.me as i32,
            Expr::Read(place) => self.read(place)?,
            Expr::And(a, b) => (self.value(a)? != 0 && self.value(b)? != 0).into(),
            Expr::Or(a, b) => (self.value(a)? != 0 || self.value(b)? != 0).into(),
            Expr::Apply(a, f, b) => f(self.value(a)?, self.value(b)?).ok_or_else(overflow)?,
        })
    }

    fn read(&mut self, place: &Place) -> Result<i32, Stop> {
        let cell = self.cell(place)?;
        if let Some(&(_, value)) = self.thread().seen.iter().find(|seen| seen.0 == cell) {
            return Ok(value);
        }
        let value = self.state.memory[cell];
        let shown = self.show(cell, value);
        if let Some(observed) = &mut self.observed {
            observed.push(shown);
        } else if self.variable(cell).kind != Kind::Local {
            self.act(format!("reads {shown}"))?;
            self.thread().seen.push((cell, value));
        }
        Ok(value)
    }

    fn cell(&mut self, Place { name, index }: &Place) -> Result<usize, Stop> {
        let error = |cause: &str| Stop::Error(format!("`{name}` {cause}"));
        let mut variables = self.program.variables.iter();
        let variable = variables.find(|variable| variable.name == *name);
        let Variable { kind, cells, .. } = variable.ok_or_else(|| error("is not declared"))?;
        match (kind, index) {
            (Kind::Shared, None) => Ok(cells.start),
            (Kind::Local, None) => Ok(cells.start + self.me),
            (Kind::Array, Some(index)) => {
                let index = self.value(index)?;
                let cell = usize::try_from(index)
                    .ok()
                    .and_then(|i| cells.clone().nth(i));
                cell.ok_or_else(|| error(&format!("has no element {index}")))
            }
            (Kind::Array, None) => Err(error("is an array and needs an index")),
            (_, Some(_)) => Err(error("is not an array")),
        }
    }

    fn variable(&self, cell: usize) -> &'a Variable {
        let mut variables = self.program.variables.iter();
        let owner = variables.find(|variable| variable.cells.contains(&cell));
        owner.expect("every cell belongs to a variable")
    }

    fn name(&self, cell: usize) -> String {
        let variable = self.variable(cell);
        match variable.kind {
            Kind::Array => format!("{}[{}]", variable.name, cell - variable.cells.start),
            Kind::Shared | Kind::Local => variable.name.clone(),
        }
    }

    fn show(&self, cell: usize, value: i32) -> String {
        match self.variable(cell).boolean {
            true => format!("{} = {}", self.name(cell), value != 0),
            false => format!("{} = {value}", self.name(cell)),
        }
    }
}

fn overflow() -> Stop {
    Stop::Error("the result is too large".to_owned())
}
