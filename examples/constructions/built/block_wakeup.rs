//! Saltzer's block and wakeup from a monitor.
//!
//! A wakeup that comes before the block sets the process's wakeup-waiting switch, so it is not
//! lost. The switch is one bit, so a second early wakeup is.

use proberen::{Condition, Monitor};

#[derive(Default)]
pub struct Process {
    wakeup_waiting: Monitor<bool>,
    blocked: Condition,
}

impl Process {
    /// Called by the process itself.
    pub fn block(&self) {
        let mut wakeup_waiting = self.wakeup_waiting.enter();
        if !*wakeup_waiting {
            self.blocked.wait(&mut wakeup_waiting);
        }
        *wakeup_waiting = false;
    }

    /// Called by anyone.
    pub fn wakeup(&self) {
        let mut wakeup_waiting = self.wakeup_waiting.enter();
        *wakeup_waiting = true;
        self.blocked.signal_and_leave(wakeup_waiting);
    }
}
