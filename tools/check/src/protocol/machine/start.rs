//! The state in which a search begins.

use super::{State, Turn};
use crate::protocol::program::{Error, Op, Program};

/// How much effort `main` may take to set things up.
const SETUP_EFFORT: usize = 5_000_000;

impl Program {
    /// Every thread just before its first step.
    pub fn first_state(&self) -> Result<State, Error> {
        let mut state: State = self.memory.as_slice().into();
        for thread in 0..self.threads.len() {
            state = self.ready(state, thread)?;
        }
        Ok(state)
    }

    /// Runs the private work that comes before a thread's first step.
    fn ready(&self, state: State, thread: usize) -> Result<State, Error> {
        let mut turn = Turn::new(self, state, thread);
        turn.may_step = false;
        turn.run()?;
        Ok(turn.made.after)
    }

    /// Runs the last thread, which is `main`, by itself up to its [`Op::Join`]. What it leaves in
    /// memory is what every run starts with.
    pub fn set_up(&mut self) -> Result<(), Error> {
        let main = self.threads.len() - 1;
        let mut state = self.ready(self.memory.as_slice().into(), main)?;
        let mut effort = 0;
        loop {
            let next = self.threads[main].next(&state);
            if matches!(next.op, Op::Join) {
                break;
            }
            if effort > SETUP_EFFORT {
                return Err(next.at.error(
                    "this runs alone before the threads start, and it does not end: \
                     put it in a thread, between `cobegin` and `coend`",
                ));
            }
            let made = self.step(&state, main, 0, false)?;
            if !made.failed.is_empty() {
                return Err(next
                    .at
                    .error("this assertion is false before any thread starts"));
            }
            effort += made.effort + 50;
            self.asserted_at_start.extend(made.asserted);
            self.printed_at_start.push_str(&made.printed);
            state = made.after;
        }
        self.memory = state.into();
        Ok(())
    }
}
