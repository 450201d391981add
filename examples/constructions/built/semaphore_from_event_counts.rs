//! A semaphore from an event count and a sequencer, after Reed and Kanodia.
//!
//! The nth P goes on once there have been n Vs, counting the first value as so many Vs.

use proberen::{EventCount, Sequencer};

use super::Pv;

pub struct Semaphore {
    ps: Sequencer,
    vs: EventCount,
}

impl Semaphore {
    pub fn new(value: usize) -> Self {
        let (ps, vs) = (Sequencer::new(), EventCount::new());
        vs.advance_by(value as u64);
        Self { ps, vs }
    }
}

impl Pv for Semaphore {
    fn p(&self) {
        self.vs.wait(self.ps.ticket() + 1);
    }

    fn v(&self) {
        self.vs.advance();
    }
}
