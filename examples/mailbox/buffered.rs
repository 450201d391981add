//! A mailbox belongs to no process: any number of threads send to it and receive from it.
//!
//! Closing refuses new messages but keeps the old ones, so receivers finish the work and then stop.

use std::collections::VecDeque;

use proberen::{Condition, Monitor};

use crate::Channel;

pub struct Mailbox<T> {
    state: Monitor<State<T>>,
    not_full: Condition,
    not_empty: Condition,
    capacity: usize,
}

struct State<T> {
    messages: VecDeque<T>,
    open: bool,
}

impl<T> Mailbox<T> {
    pub fn new(capacity: usize) -> Self {
        Self {
            state: Monitor::new(State {
                messages: VecDeque::new(),
                open: true,
            }),
            not_full: Condition::new(),
            not_empty: Condition::new(),
            capacity,
        }
    }

    pub fn unbounded() -> Self {
        Self::new(usize::MAX)
    }

    /// Waits for room. A closed mailbox gives the message back.
    pub fn post(&self, message: T) -> Result<(), T> {
        let mut state = self.state.enter();
        self.not_full.wait_while(&mut state, |state| {
            state.open && state.messages.len() == self.capacity
        });
        if !state.open {
            return Err(message);
        }
        state.messages.push_back(message);
        self.not_empty.notify_one(&state);
        Ok(())
    }

    /// Waits for a message. Returns `None` once the mailbox is closed and empty.
    pub fn collect(&self) -> Option<T> {
        let mut state = self.state.enter();
        self.not_empty
            .wait_while(&mut state, |state| state.open && state.messages.is_empty());
        let message = state.messages.pop_front()?;
        self.not_full.notify_one(&state);
        Some(message)
    }

    pub fn close(&self) {
        let mut state = self.state.enter();
        state.open = false;
        self.not_full.notify_all(&state);
        self.not_empty.notify_all(&state);
    }
}

/// For a mailbox that is never closed.
impl<T: Send> Channel<T> for Mailbox<T> {
    fn send(&self, message: T) {
        assert!(self.post(message).is_ok(), "the mailbox is closed");
    }

    fn receive(&self) -> T {
        self.collect().expect("the mailbox is closed")
    }

    fn blocked(&self) -> usize {
        self.not_full.waiting() + self.not_empty.waiting()
    }
}
