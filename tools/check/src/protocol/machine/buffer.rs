//! Store buffers, which give total store order (TSO), the memory model of x86.
//!
//! A write waits in its thread's buffer, where only that thread's reads find it. The writes reach
//! memory oldest first, each in a step of its own. A buffer is a row of entries of two cells: one
//! more than the cell that is written, or 0 if the entry is free, and then the value.

use super::{Stop, Turn};
use crate::protocol::program::{Op, Place, Program, Thread};

const ENTRY: usize = 2;

impl Program {
    /// Gives each thread a store buffer that holds `length` writes.
    pub fn add_store_buffers(&mut self, length: usize) {
        self.buffer_length = length;
        for thread in &mut self.threads {
            thread.buffer = self.memory.len();
            self.memory.resize(thread.buffer + ENTRY * length, 0);
        }
    }

    /// Whether some write of this thread has not reached memory.
    pub fn has_buffered(&self, thread: &Thread, state: &[i32]) -> bool {
        self.buffer_length > 0 && state[thread.buffer] != 0
    }
}

/// Whether an instruction empties the store buffer first, as a locked instruction of x86 does.
pub(super) fn is_fence(op: &Op) -> bool {
    matches!(
        op,
        Op::Fence
            | Op::Primitive(..)
            | Op::Swap(..)
            | Op::P(_)
            | Op::V(_)
            | Op::Begin
            | Op::Enter(_)
            | Op::Leave(_)
            | Op::Wait(..)
            | Op::Watch(..)
            | Op::Signal(..)
    )
}

impl Turn<'_> {
    fn buffer(&mut self) -> &mut [i32] {
        &mut self.made.after[self.thread.buffer..][..ENTRY * self.program.buffer_length]
    }

    /// The latest value that this thread's buffer has for a cell.
    pub(super) fn buffered(&mut self, cell: usize) -> Option<i32> {
        let mut entries = self.buffer().rchunks(ENTRY);
        entries.find(|it| it[0] == cell as i32 + 1).map(|it| it[1])
    }

    /// Writes to a shared variable.
    pub(super) fn write(&mut self, place: &Place, cell: usize, value: i32) -> Result<(), Stop> {
        // Nobody else can see a monitor's variable before this thread has passed a fence.
        let is_direct = !self.buffers || self.indivisible || place.variable.guarded;
        let verb = if is_direct { "writes" } else { "buffers" };
        self.touch(place, || {
            format!("{verb} {}", place.variable.show(cell, value))
        })?;
        self.made.step.works = true;
        if is_direct {
            self.store(place, cell, value);
            return Ok(());
        }
        if self.buffer().chunks(ENTRY).all(|it| it[0] != 0) {
            self.made.overflows = true;
            let words = self.write_oldest();
            self.detail(|| words);
        }
        let free = self.buffer().chunks_mut(ENTRY).find(|it| it[0] == 0);
        free.expect("there is room now")
            .copy_from_slice(&[cell as i32 + 1, value]);
        Ok(())
    }

    /// The step in which the oldest write reaches memory.
    pub(super) fn flush(&mut self) {
        self.made.action = self.write_oldest();
        self.made.step.works = true;
    }

    /// Lets every write in the buffer reach memory.
    pub(super) fn drain(&mut self) {
        while self.buffer()[0] != 0 {
            let words = self.write_oldest();
            self.detail(|| words);
        }
    }

    /// Moves the oldest write to memory, and says so if the step is narrated.
    fn write_oldest(&mut self) -> String {
        let buffer = self.buffer();
        let (cell, value) = (buffer[0] as usize - 1, buffer[1]);
        buffer[..ENTRY].fill(0);
        buffer.rotate_left(ENTRY);
        self.made.step.writes |= self.made.after[cell] != value;
        self.made.after[cell] = value;
        if !self.narrate {
            return String::new();
        }
        let mut variables = self.program.variables.iter();
        let variable = variables.find(|it| it.cells().contains(&cell));
        let shown = variable.expect("a variable was written").show(cell, value);
        format!("{shown} reaches memory")
    }
}
