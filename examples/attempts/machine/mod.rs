//! Runs a protocol one step at a time.
//!
//! A step is one access to shared memory, with whatever private work follows it. So `s = s - 1`
//! takes two steps, and other threads may run between them. Memory is sequentially consistent.

mod semaphore;

use crate::program::{Error, Expr, Instruction, Op, Place, Program, Thread};

/// How many instructions a thread may run between two steps.
const FUEL: usize = 400_000;

/// Every cell of memory and every register: all that decides what can happen next.
pub type State = Box<[i32]>;

/// What one thread did in one step.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub thread: u8,
    /// Which sleeper a V woke, among the `choices` that it had.
    pub choice: u8,
    pub choices: u8,
    /// It changed shared memory.
    pub writes: bool,
    /// It did more than look and wait, even if that changed nothing.
    pub works: bool,
    /// It left the critical section or, having none ahead, began its work anew.
    pub gets_on: bool,
}

/// A step and what came of it.
pub struct Move {
    pub step: Step,
    pub after: State,
    /// The number of the claim that an assertion found false.
    pub failed: Option<usize>,
    pub line: usize,
    /// What happened in words, if the step was narrated.
    pub action: String,
}

impl Thread {
    /// The instruction that holds this thread's next step.
    pub fn next<'a>(&'a self, state: &[i32]) -> &'a Instruction {
        &self.code[state[self.registers] as usize]
    }
}

impl Program {
    /// Every thread just before its first step.
    pub fn first_state(&self) -> Result<State, Error> {
        let mut state: State = self.memory.as_slice().into();
        for thread in 0..self.threads.len() {
            let mut turn: Turn = Turn::new(self, state, thread);
            turn.may_step = false;
            state = turn.run()?.after;
        }
        Ok(state)
    }

    /// The next step of a thread that has not ended.
    ///
    /// A thread that spins or sleeps takes steps too. They lead back to the same state.
    pub fn step(
        &self,
        state: &[i32],
        thread: usize,
        choice: u8,
        narrate: bool,
    ) -> Result<Move, Error> {
        let mut turn: Turn = Turn::new(self, state.into(), thread);
        (turn.made.step.choice, turn.narrate) = (choice, narrate);
        turn.run()
    }

    /// The threads in the critical section, if they are more than one of them allows.
    pub fn crowd(&self, state: &[i32]) -> Option<Vec<usize>> {
        let (mut inside, mut most): (Vec<usize>, usize) = (Vec::new(), usize::MAX);
        for (number, thread) in self.threads.iter().enumerate() {
            if let Op::Critical(admitted) = thread.next(state).op {
                inside.push(number);
                most = most.min(admitted);
            }
        }
        (inside.len() > most).then_some(inside)
    }
}

/// Why an instruction did not run to its end.
enum Stop {
    /// The rest of it belongs to a later step.
    Later,
    Error(Error),
}

/// One thread's turn on the processor.
struct Turn<'a> {
    program: &'a Program,
    thread: &'a Thread,
    made: Move,
    /// The instruction that runs now, and the one that began the turn.
    here: usize,
    began: usize,
    may_step: bool,
    /// An `await` has failed in this turn.
    retrying: bool,
    narrate: bool,
    /// While an assertion is narrated, the values that it has looked at.
    observed: Option<Vec<String>>,
}

impl<'a> Turn<'a> {
    fn new(program: &'a Program, state: State, number: usize) -> Self {
        let thread: &Thread = &program.threads[number];
        let here: usize = state[thread.registers] as usize;
        let step: Step = Step {
            thread: number as u8,
            choices: 1,
            ..Step::default()
        };
        Self {
            program,
            thread,
            made: Move {
                step,
                after: state,
                failed: None,
                line: thread.code[here].at.line,
                action: String::new(),
            },
            here,
            began: here,
            may_step: true,
            retrying: false,
            narrate: false,
            observed: None,
        }
    }

    fn run(mut self) -> Result<Move, Error> {
        let code: &[Instruction] = &self.thread.code;
        let mut fuel: usize = FUEL;
        loop {
            let instruction: &Instruction = &code[self.here];
            match self.execute(instruction) {
                Ok(next) if fuel == 0 && next <= self.here => {
                    return Err(instruction.at.error("this loop touches nothing shared"));
                }
                Ok(next) => self.here = next,
                Err(Stop::Later) => break,
                Err(Stop::Error(error)) => return Err(error),
            }
            fuel = fuel.saturating_sub(1);
        }
        self.made.step.works = match code[self.began].op {
            Op::Noncritical | Op::Critical(_) | Op::Assign(..) | Op::V(_) | Op::Assert(..) => true,
            _ => self.made.step.writes,
        };
        self.made.after[self.thread.registers] = self.here as i32;
        for &cell in &code[self.here].dead {
            self.made.after[cell] = 0;
        }
        if let Op::Critical(_) = code[self.here].op {
            self.tell(|| ", ENTERS".into());
        }
        Ok(self.made)
    }

    /// Uses up this turn's one step.
    fn act(&mut self, action: impl FnOnce() -> String) -> Result<(), Stop> {
        if !self.may_step {
            return Err(Stop::Later);
        }
        self.may_step = false;
        self.tell(action);
        Ok(())
    }

    fn tell(&mut self, words: impl FnOnce() -> String) {
        if self.narrate {
            self.made.action += &words();
        }
    }

    /// Runs one instruction, and returns the index of the next.
    fn execute(&mut self, instruction: &Instruction) -> Result<usize, Stop> {
        match &instruction.op {
            Op::Noncritical if instruction.seeking => self.act(|| "wants to enter".into())?,
            Op::Noncritical => {
                self.act(|| "goes on".into())?;
                self.made.step.gets_on = true;
            }
            Op::Critical(_) => {
                self.act(|| "leaves".into())?;
                self.made.step.gets_on = true;
            }
            Op::Read(place, copy) => {
                let (cell, value): (usize, i32) = self.load(place)?;
                self.act(|| format!("reads {}", place.variable.show(cell, value)))?;
                self.made.after[*copy] = value;
            }
            Op::TestAndSet(place, copy) => {
                let (cell, value): (usize, i32) = self.load(place)?;
                self.act(|| format!("test_and_set finds {}", place.variable.show(cell, value)))?;
                self.made.after[*copy] = value;
                self.store(place, cell, 1);
            }
            Op::Assign(place, value) => {
                let (value, cell): (i32, usize) = (self.value(value)?, self.cell(place)?);
                if place.variable.shared {
                    self.act(|| format!("writes {}", place.variable.show(cell, value)))?;
                }
                self.store(place, cell, value);
            }
            Op::Swap(a, b) => self.swap(a, b)?,
            Op::P(place) => self.p(place)?,
            Op::V(place) => self.v(place)?,
            Op::Assert(condition, claim) => self.assert(condition, *claim)?,
            Op::Await(condition, start) if self.value(condition)? == 0 => return self.spin(*start),
            Op::JumpUnless(condition, target) if self.value(condition)? == 0 => return Ok(*target),
            Op::Await(..) | Op::JumpUnless(..) => {}
            Op::Jump(target) => return Ok(*target),
            Op::Round(target) => {
                self.made.step.gets_on |= !instruction.seeking;
                return Ok(*target);
            }
            Op::End => return Err(Stop::Later),
        }
        Ok(self.here + 1)
    }

    fn swap(&mut self, a: &Place, b: &Place) -> Result<(), Stop> {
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

    /// Goes back to the `start` of an `await` whose condition is false.
    fn spin(&mut self, start: usize) -> Result<usize, Stop> {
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
        self.act(|| "assertion ".into())?;
        self.observed = self.narrate.then(Vec::new);
        let holds: bool = self.value(condition)? != 0;
        let observed: Vec<String> = self.observed.take().unwrap_or_default();
        if holds {
            self.tell(|| "holds".into());
            return Ok(());
        }
        self.tell(|| match observed.is_empty() {
            true => "FAILS".into(),
            false => format!("FAILS: {}", observed.join(", ")),
        });
        self.made.failed = Some(claim);
        Err(Stop::Later)
    }

    fn value(&mut self, expr: &Expr) -> Result<i32, Stop> {
        match expr {
            Expr::Number(number) => Ok(*number),
            Expr::Read(place) => {
                let (cell, value): (usize, i32) = self.load(place)?;
                if let Some(observed) = &mut self.observed {
                    observed.push(place.variable.show(cell, value));
                }
                Ok(value)
            }
            Expr::TestAndSet(place) => {
                Err(Stop::Error(place.at.error(
                    "an assertion only looks, so it cannot test and set",
                )))
            }
            Expr::Apply(at, left, operator, right) => {
                let left: i32 = self.value(left)?;
                if let Some(result) = operator.shortcut(left) {
                    return Ok(result);
                }
                let result = operator.apply(left, self.value(right)?);
                result.map_err(|cause| Stop::Error(at.error(cause)))
            }
        }
    }

    fn load(&mut self, place: &Place) -> Result<(usize, i32), Stop> {
        let cell: usize = self.cell(place)?;
        Ok((cell, self.made.after[cell]))
    }

    fn store(&mut self, place: &Place, cell: usize, value: i32) {
        self.made.step.writes |= place.variable.shared && self.made.after[cell] != value;
        self.made.after[cell] = value;
    }

    fn cell(&mut self, place: &Place) -> Result<usize, Stop> {
        let (Some(index), Some(length)) = (&place.index, place.variable.length) else {
            return Ok(place.variable.first_cell);
        };
        let index: i32 = self.value(index)?;
        if index >= 0 && (index as usize) < length {
            return Ok(place.variable.first_cell + index as usize);
        }
        // The access itself would be a later step, and something else may go wrong before that.
        if place.variable.shared && !self.may_step && self.here != self.began {
            return Err(Stop::Later);
        }
        let (name, last): (&str, usize) = (&place.variable.name, length - 1);
        let cause: String = format!("`{name}` has no element {index}: they go from 0 to {last}");
        Err(Stop::Error(place.at.error(cause)))
    }
}
