//! Passing the baton (Andrews), with either readers or writers first.
//!
//! The three semaphores are one split binary semaphore. Whoever passes any of them holds the baton,
//! and with it the state. `pass` hands it to a thread that can go on, so nobody has to look twice.

use proberen::Semaphore;
use support::Shared;

use crate::Solution;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum First {
    Readers,
    #[default]
    Writers,
}

#[derive(Clone, Copy, Default)]
struct State {
    first: First,
    readers: usize,
    writing: bool,
    delayed_readers: usize,
    delayed_writers: usize,
}

impl State {
    // These two conditions are the whole policy.
    fn may_read(&self) -> bool {
        let gives_way = self.first == First::Writers && self.delayed_writers > 0;
        !self.writing && !gives_way
    }

    fn may_write(&self) -> bool {
        let gives_way = self.first == First::Readers && self.delayed_readers > 0;
        !self.writing && self.readers == 0 && !gives_way
    }
}

pub struct Baton {
    state: Shared<State>,
    entry: Semaphore,
    reader_turn: Semaphore,
    writer_turn: Semaphore,
}

impl Baton {
    pub fn new(first: First) -> Self {
        Self {
            state: Shared::new(State {
                first,
                ..State::default()
            }),
            entry: Semaphore::fair(1),
            reader_turn: Semaphore::fair(0),
            writer_turn: Semaphore::fair(0),
        }
    }

    fn pass(&self) {
        let state = *self.state.get();
        if state.delayed_writers > 0 && state.may_write() {
            self.state.get().delayed_writers -= 1;
            self.writer_turn.signal();
        } else if state.delayed_readers > 0 && state.may_read() {
            self.state.get().delayed_readers -= 1;
            self.reader_turn.signal();
        } else {
            self.entry.signal();
        }
    }
}

impl Solution for Baton {
    fn reader(&self, read: &mut dyn FnMut()) {
        self.entry.wait();
        if !self.state.get().may_read() {
            self.state.get().delayed_readers += 1;
            self.entry.signal();
            self.reader_turn.wait();
        }
        self.state.get().readers += 1;
        self.pass();

        read();

        self.entry.wait();
        self.state.get().readers -= 1;
        self.pass();
    }

    fn writer(&self, write: &mut dyn FnMut()) {
        self.entry.wait();
        if !self.state.get().may_write() {
            self.state.get().delayed_writers += 1;
            self.entry.signal();
            self.writer_turn.wait();
        }
        self.state.get().writing = true;
        self.pass();

        write();

        self.entry.wait();
        self.state.get().writing = false;
        self.pass();
    }

    fn blocked(&self) -> usize {
        self.reader_turn.waiting() + self.writer_turn.waiting()
    }
}
