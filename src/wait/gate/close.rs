//! Emptying the line of a primitive that has been closed.

use super::{Cause, Entrant, Gate, Rule};
use crate::wait::Signal;

impl<R: Rule> Gate<R> {
    /// Takes every sleeper out of line, and wakes it with nothing. The caller has first given them
    /// a reason not to lie down again. Those who are awake already will find that for themselves.
    pub(crate) fn dismiss_sleepers(&self) {
        let mut lines = self.lock();
        while let Some(sleeper) = lines.front(self.load()).sleeper {
            let sleeper: *const Entrant<R> = sleeper;
            // SAFETY: we have just found it in line, and the signal is our last use of it.
            unsafe {
                lines.shift(&*sleeper, None);
                lines.queue.send(sleeper, Signal::Woken);
            }
            lines.queue.make_room();
        }
        lines.serve(Cause::Other);
    }
}
