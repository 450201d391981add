//! Hoare's monitor, in which nobody starves.
//!
//! A new reader waits behind a waiting writer, and a writer that leaves lets in all waiting readers.
//! Without the first of those rules it puts readers first, and writers can starve.

use proberen::{Condition, Monitor};

use crate::Solution;

#[derive(Default)]
struct State {
    readers: usize,
    writing: bool,
}

#[derive(Default)]
pub struct Hoare {
    state: Monitor<State>,
    ok_to_read: Condition,
    ok_to_write: Condition,
    readers_first: bool,
}

impl Hoare {
    pub fn readers_first() -> Self {
        Self {
            readers_first: true,
            ..Self::default()
        }
    }
}

impl Solution for Hoare {
    fn reader(&self, read: &mut dyn FnMut()) {
        let mut state = self.state.enter();
        if state.writing || (!self.readers_first && self.ok_to_write.waiting() > 0) {
            self.ok_to_read.wait(&mut state);
        }
        state.readers += 1;
        self.ok_to_read.signal_and_leave(state); // Each reader lets in the next.

        read();

        let mut state = self.state.enter();
        state.readers -= 1;
        if state.readers == 0 {
            self.ok_to_write.signal_and_leave(state);
        }
    }

    fn writer(&self, write: &mut dyn FnMut()) {
        let mut state = self.state.enter();
        if state.writing || state.readers > 0 {
            self.ok_to_write.wait(&mut state);
        }
        state.writing = true;
        drop(state);

        write();

        let mut state = self.state.enter();
        state.writing = false;
        if self.ok_to_read.waiting() > 0 {
            self.ok_to_read.signal_and_leave(state);
        } else {
            self.ok_to_write.signal_and_leave(state);
        }
    }

    fn blocked(&self) -> usize {
        self.ok_to_read.waiting() + self.ok_to_write.waiting()
    }
}
