//! A monitor from semaphores, after Hoare.
//!
//! Whoever stops running inside does one V, and so hands the monitor to exactly one thread.

use proberen::Semaphore;

use crate::var::Var;

/// Threads that wait to be handed the monitor.
pub struct Condition {
    queue: Semaphore,
    count: Var,
}

impl Condition {
    pub fn new() -> Self {
        let (queue, count) = (Semaphore::fair(0), Var::new(0));
        Self { queue, count }
    }

    fn sleep_after(&self, hand_over: impl FnOnce()) {
        self.count.add(1);
        hand_over();
        self.queue.wait();
        self.count.add(-1);
    }
}

pub struct Monitor {
    entry: Semaphore,
    /// Signallers, who go ahead of the threads at the entry.
    urgent: Condition,
}

impl Monitor {
    pub fn new() -> Self {
        let (entry, urgent) = (Semaphore::fair(1), Condition::new());
        Self { entry, urgent }
    }

    pub fn enter(&self) {
        self.entry.wait();
    }

    pub fn leave(&self) {
        match self.urgent.count.get() {
            0 => self.entry.signal(),
            _ => self.urgent.queue.signal(),
        }
    }

    pub fn wait(&self, condition: &Condition) {
        condition.sleep_after(|| self.leave());
    }

    pub fn signal(&self, condition: &Condition) {
        if condition.count.get() > 0 {
            self.urgent.sleep_after(|| condition.queue.signal());
        }
    }
}
