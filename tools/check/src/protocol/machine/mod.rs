//! Runs a protocol one step at a time.
//!
//! A step is one access to shared memory, with whatever private work follows it. So `s = s - 1`
//! takes two steps, and other threads may run between them. Memory is sequentially consistent.
//! Only the thread inside a monitor can see its variables, so it needs no step of its own for them.

mod lines;
mod memory;
mod monitor;
mod semaphore;

use crate::protocol::program::{Error, Expr, Instruction, Op, Place, Program, Thread};

/// How many instructions a thread may run between two steps.
const FUEL: usize = 400_000;

/// How many lines the narration of one step may have after its first.
const MOST_DETAILS: usize = 40;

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
    /// It entered or left a monitor, or waited or signalled there.
    pub visits: bool,
    /// It left the critical section or, having none ahead, began its work anew.
    pub gets_on: bool,
}

/// A step and what came of it.
pub struct Move {
    pub step: Step,
    pub after: State,
    /// The number of the claim that an assertion found false.
    pub failed: Option<usize>,
    /// The numbers of the claims that assertions looked at.
    pub asserted: Vec<usize>,
    pub line: usize,
    /// What happened in words, if the step was narrated.
    pub action: String,
    /// What else happened in the same step, and on which lines.
    pub details: Vec<(usize, String)>,
}

impl Thread {
    /// The instruction that holds this thread's next step.
    pub fn next<'a>(&'a self, state: &[i32]) -> &'a Instruction {
        &self.code[state[self.registers] as usize]
    }

    /// Whether it is at the first wait of its endless loop.
    pub fn waits_for_work(&self, state: &[i32]) -> bool {
        let is_first = self
            .service
            .as_ref()
            .is_some_and(|it| state[it.waited] == 0);
        is_first && self.next(state).idles
    }
}

impl Program {
    /// Every thread just before its first step.
    pub fn first_state(&self) -> Result<State, Error> {
        let mut state: State = self.memory.as_slice().into();
        for thread in 0..self.threads.len() {
            let mut turn = Turn::new(self, state, thread);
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
        let mut turn = Turn::new(self, state.into(), thread);
        (turn.made.step.choice, turn.narrate) = (choice, narrate);
        turn.run()
    }

    /// The threads in the critical section, if they are more than one of them allows.
    pub fn crowd(&self, state: &[i32]) -> Option<Vec<usize>> {
        let (mut inside, mut most) = (Vec::new(), usize::MAX);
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
    /// It is inside `atomic`.
    indivisible: bool,
    /// It has jumped back in this turn.
    looped: bool,
    /// An `await` has failed in this turn.
    retrying: bool,
    narrate: bool,
    /// While an assertion is narrated, the values that it has looked at.
    observed: Option<Vec<String>>,
}

impl<'a> Turn<'a> {
    fn new(program: &'a Program, state: State, number: usize) -> Self {
        let thread = &program.threads[number];
        let here = state[thread.registers] as usize;
        let step = Step {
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
                asserted: Vec::new(),
                line: thread.code[here].at.line,
                action: String::new(),
                details: Vec::new(),
            },
            here,
            began: here,
            may_step: true,
            indivisible: false,
            looped: false,
            retrying: false,
            narrate: false,
            observed: None,
        }
    }

    fn run(mut self) -> Result<Move, Error> {
        let code = &self.thread.code;
        let mut fuel = FUEL;
        support::progress();
        loop {
            let instruction = &code[self.here];
            match self.execute(instruction) {
                Ok(next) if fuel == 0 && next <= self.here => {
                    return Err(instruction.at.error(match self.indivisible {
                        true => {
                            "this loop does not end, and no other thread runs during \
                            an indivisible step: begin the step with `await` instead"
                        }
                        false => {
                            "this loop touches nothing shared and does not end: \
                            give it a step or a way out"
                        }
                    }));
                }
                Ok(next) => {
                    self.looped |= next <= self.here;
                    self.here = next;
                }
                Err(Stop::Later) => break,
                Err(Stop::Error(error)) => return Err(error),
            }
            fuel = fuel.saturating_sub(1);
        }
        self.made.step.works |= self.made.step.writes;
        self.made.after[self.thread.registers] = self.here as i32;
        for (cells, &live) in self.thread.locals.iter().zip(&code[self.here].live) {
            if !live {
                self.made.after[cells.clone()].fill(0);
            }
        }
        if let Op::Critical(_) = code[self.here].op {
            self.tell(|| ", ENTERS".into());
        }
        Ok(self.made)
    }

    /// Uses up this turn's one step.
    fn act(&mut self, action: impl FnOnce() -> String) -> Result<(), Stop> {
        if self.indivisible {
            self.detail(action);
        } else if std::mem::take(&mut self.may_step) {
            self.tell(action);
        } else {
            return Err(Stop::Later);
        }
        Ok(())
    }

    /// Is `act` for a step that does more than look and wait.
    fn work(&mut self, action: impl FnOnce() -> String) -> Result<(), Stop> {
        self.act(action)?;
        self.made.step.works = true;
        Ok(())
    }

    /// Is `act` for an access to a shared variable.
    fn touch(&mut self, place: &Place, action: impl FnOnce() -> String) -> Result<(), Stop> {
        // A loop takes a step each time round, so that spinning inside a monitor is a wait.
        if place.variable.guarded && !self.may_step && !self.looped {
            self.detail(action);
            return Ok(());
        }
        self.act(action)
    }

    /// Adds words to the last line of the narration.
    fn tell(&mut self, words: impl FnOnce() -> String) {
        if self.narrate {
            let last = self.made.details.last_mut().map(|it| &mut it.1);
            last.unwrap_or(&mut self.made.action).push_str(&words());
        }
    }

    /// Adds a line to the narration.
    fn detail(&mut self, words: impl FnOnce() -> String) {
        if self.narrate {
            let details = &mut self.made.details;
            if details.len() == MOST_DETAILS {
                details.pop();
                details[MOST_DETAILS - 2].1 = "...".to_owned();
            }
            details.push((self.thread.code[self.here].at.line, words()));
        }
    }

    /// Runs one instruction, and returns the index of the next.
    fn execute(&mut self, instruction: &Instruction) -> Result<usize, Stop> {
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
                    self.touch(place, || {
                        format!("writes {}", place.variable.show(cell, value))
                    })?;
                    self.made.step.works = true;
                }
                self.store(place, cell, value);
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
            Op::Signal(monitor, condition, all) => self.signal(monitor, condition, *all)?,
            Op::Assert(condition, claim) => self.assert(condition, *claim)?,
            Op::Await(condition, start) if self.value(condition)? == 0 => return self.spin(*start),
            Op::JumpUnless(condition, target) if self.value(condition)? == 0 => return Ok(*target),
            Op::Await(..) | Op::JumpUnless(..) => {}
            Op::Jump(target) => return Ok(*target),
            Op::Round(target) => {
                self.made.step.gets_on |= !instruction.seeking;
                return Ok(*target);
            }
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
        let holds = self.value(condition)? != 0;
        let observed = self.observed.take().unwrap_or_default();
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
}
