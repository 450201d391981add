//! The lines in which threads sleep. Each is named by a cell, and kept in its sleepers' registers.

use super::Turn;

// The registers that follow a thread's next instruction, as offsets.
/// [`AWAKE`], [`WOKEN`], or one more than the cell of the line that it sleeps in.
pub const SLEEP: usize = 1;
/// How many sleepers must be woken before it. At a weak semaphore, none.
pub const AHEAD: usize = 2;
/// The rank with which it waits on a condition.
pub const RANK: usize = 3;
/// After a Mesa signal, 1 if it may go to the entry, and more while other ranks go first.
pub const BATCH: usize = 4;

pub const AWAKE: i32 = 0;
pub const WOKEN: i32 = -1;

impl Turn<'_> {
    pub(super) fn number(&self) -> usize {
        self.made.step.thread.into()
    }

    pub(super) fn register(&self, thread: usize, offset: usize) -> i32 {
        self.made.after[self.program.threads[thread].registers + offset]
    }

    pub(super) fn set_register(&mut self, thread: usize, offset: usize, value: i32) {
        self.made.after[self.program.threads[thread].registers + offset] = value;
    }

    /// The threads that sleep on a cell, first in line first.
    pub(super) fn line(&self, cell: usize) -> Vec<usize> {
        let all = 0..self.program.threads.len();
        let mut line: Vec<usize> = all
            .filter(|&it| self.register(it, SLEEP) == cell as i32 + 1)
            .collect();
        line.sort_by_key(|&it| self.register(it, AHEAD));
        line
    }
}
