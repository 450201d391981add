//! Runs a protocol one step at a time.
//!
//! A step is one access to shared memory, with whatever private work follows it. So `s = s - 1`
//! takes two steps, and other threads may run between them. Memory is sequentially consistent,
//! unless the threads have store buffers.
//! Only the thread inside a monitor can see its variables, so it needs no step of its own for them.

mod buffer;
mod execute;
mod lines;
mod memory;
mod monitor;
mod semaphore;
mod start;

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
    /// Which sleeper a V woke, among the `choices` that it had, or else [`Step::FLUSH`].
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

impl Step {
    /// The choice by which the oldest write in the thread's store buffer reaches memory.
    pub const FLUSH: u8 = u8::MAX;

    /// Whether it is a step of the thread's store buffer, and not of the thread itself.
    pub fn is_flush(&self) -> bool {
        self.choice == Self::FLUSH
    }
}

/// A step and what came of it.
pub struct Move {
    pub step: Step,
    pub after: State,
    /// The numbers of the claims that assertions found false.
    pub failed: Vec<usize>,
    /// What went wrong later in a step in which an assertion failed. Then `after` means nothing.
    pub fault: Option<Box<Error>>,
    /// It got past a wait in an endless loop.
    pub passes_wait: bool,
    /// It pushed a write out of a store buffer that was full.
    pub overflows: bool,
    pub printed: String,
    /// A measure of the work that it took to compute.
    pub effort: usize,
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
        if choice == Step::FLUSH {
            turn.flush();
        } else if let Err(error) = turn.run() {
            if turn.made.failed.is_empty() {
                return Err(error);
            }
            turn.made.fault = Some(error.into());
        }
        Ok(turn.made)
    }

    /// Whether a condition on the shared variables holds, and how much effort it took to tell.
    pub fn holds(&self, condition: &Expr, state: &[i32]) -> Result<(bool, usize), Error> {
        let mut turn = Turn::onlooker(self, state);
        match turn.known(condition) {
            Ok(value) => Ok((value != 0, turn.made.effort)),
            Err(Stop::Error(error)) => Err(error),
            Err(Stop::Later) => unreachable!("an onlooker takes no step"),
        }
    }

    /// The variables that a condition looks at, with their values, in words.
    pub fn observed(&self, condition: &Expr, state: &[i32]) -> Vec<String> {
        let mut turn = Turn::onlooker(self, state);
        turn.observed = Some(Vec::new());
        // What was seen before an error is still worth showing.
        let _ = turn.value(condition);
        turn.observed.unwrap_or_default()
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
    /// Its reads and writes go through its store buffer.
    buffers: bool,
    narrate: bool,
    /// The line that was narrated last is the action, and not one of the details.
    tells_action: bool,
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
                failed: Vec::new(),
                fault: None,
                passes_wait: false,
                overflows: false,
                printed: String::new(),
                effort: program.memory.len() / 8,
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
            buffers: program.buffer_length > 0,
            narrate: false,
            tells_action: true,
            observed: None,
        }
    }

    /// A turn in which to look at memory itself, past any store buffer.
    fn onlooker(program: &'a Program, state: &[i32]) -> Self {
        Self {
            buffers: false,
            ..Self::new(program, state.into(), 0)
        }
    }

    fn run(&mut self) -> Result<(), Error> {
        let code = &self.thread.code;
        let mut fuel = FUEL;
        support::progress();
        // A fence is a step, so it can only be the first instruction of a turn.
        if self.buffers && self.may_step && buffer::is_fence(&code[self.here].op) {
            self.drain();
        }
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
        self.made.effort += FUEL - fuel;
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
        Ok(())
    }

    /// Uses up this turn's one step.
    fn act(&mut self, action: impl FnOnce() -> String) -> Result<(), Stop> {
        if self.indivisible {
            self.detail(action);
        } else if std::mem::take(&mut self.may_step) {
            if self.narrate {
                self.made.action = action();
            }
            self.tells_action = true;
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
            // A trace ends at an assertion that fails, although the step goes on.
            if self.made.failed.is_empty() {
                self.detail(action);
            }
            return Ok(());
        }
        self.act(action)
    }

    /// Adds words to the last line of the narration.
    fn tell(&mut self, words: impl FnOnce() -> String) {
        if self.narrate {
            let details = self.made.details.last_mut().filter(|_| !self.tells_action);
            let last = details.map(|it| &mut it.1);
            last.unwrap_or(&mut self.made.action).push_str(&words());
        }
    }

    /// Adds a line to the narration.
    fn detail(&mut self, words: impl FnOnce() -> String) {
        if self.narrate {
            self.tells_action = false;
            let details = &mut self.made.details;
            if details.len() == MOST_DETAILS {
                details.pop();
                details[MOST_DETAILS - 2].1 = "...".to_owned();
            }
            details.push((self.thread.code[self.here].at.line, words()));
        }
    }
}
