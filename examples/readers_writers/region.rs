//! A conditional critical region (after Brinch Hansen), with writers first.
//!
//! A writer announces itself before it waits, which keeps new readers out.

use proberen::Region;

use crate::Solution;

#[derive(Default)]
struct State {
    readers: usize,
    /// Waiting or writing.
    writers: usize,
    writing: bool,
}

#[derive(Default)]
pub struct Conditional(Region<State>);

impl Solution for Conditional {
    fn reader(&self, read: &mut dyn FnMut()) {
        self.0.enter_when(|state| state.writers == 0).readers += 1;
        read();
        self.0.enter().readers -= 1;
    }

    fn writer(&self, write: &mut dyn FnMut()) {
        let mut state = self.0.enter();
        state.writers += 1;
        state.resume_when(|state| state.readers == 0 && !state.writing);
        state.writing = true;
        drop(state);

        write();

        let mut state = self.0.enter();
        state.writing = false;
        state.writers -= 1;
    }

    fn blocked(&self) -> usize {
        self.0.waiting()
    }
}
