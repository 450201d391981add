//! Direct messages: a sender names a process, and that process takes letters from one sender or
//! from anyone. Each process has a tray, which is a region, so a receiver just says what it wants.

use std::collections::VecDeque;

use proberen::Region;

pub type Process = usize;

pub struct Letter<T> {
    pub from: Process,
    pub text: T,
}

pub struct Post<T> {
    trays: Vec<Region<VecDeque<Letter<T>>>>,
}

impl<T> Post<T> {
    pub fn new(processes: usize) -> Self {
        Self {
            trays: (0..processes).map(|_| Region::default()).collect(),
        }
    }

    /// Buffered: returns at once.
    pub fn send(&self, from: Process, to: Process, text: T) {
        self.trays[to].enter().push_back(Letter { from, text });
    }

    /// By rendezvous: returns when the letter has been received.
    pub fn hand_over(&self, from: Process, to: Process, text: T) {
        let mut tray = self.trays[to].enter();
        tray.push_back(Letter { from, text });
        tray.resume_when(|tray| tray.iter().all(|letter| letter.from != from));
    }

    /// Waits for a letter from `sender`, or from anyone if that is `None`, and takes the oldest.
    pub fn receive(&self, me: Process, sender: Option<Process>) -> Letter<T> {
        let wanted = |letter: &Letter<T>| sender.is_none_or(|sender| sender == letter.from);
        let mut tray = self.trays[me].enter_when(|tray| tray.iter().any(wanted));
        let oldest = tray.iter().position(wanted);
        let letter = oldest.and_then(|place| tray.remove(place));
        letter.expect("the condition holds on entry")
    }

    /// How many threads are blocked. Only the simulated clock asks.
    pub fn blocked(&self) -> usize {
        self.trays.iter().map(Region::waiting).sum()
    }
}
