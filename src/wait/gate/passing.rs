//! Readers that pass a sleeping writer.
//!
//! A writer at the head keeps new readers out. But readers that have just been let in from the line
//! would then read once each and sleep again. So later readers may *pass* the writer behind those,
//! within its patience and for as long as more read than wait.

use super::turn::{PATIENCE, State};
use super::word::{LINE, LOOK_NOW, RESERVED, WOKEN};
use super::{Entrant, Lines, Rule, Turn};

impl<R: Rule> Lines<'_, R> {
    /// For one that has got in and left the line, and goes on to serve it. A head whose clock has
    /// started has been passed or overtaken before.
    #[inline]
    pub(super) fn let_readers_pass(&self) {
        let count: i64 = self.gate.count();
        if R::readers(count) > 0
            && !self.gate.is_strict()
            && let Some(head) = self.head(count).filter(|head| head.is_task)
            && !R::admits(count, head.data.want.get())
            && !head.data.is_woken()
            && head.data.since.get().is_none()
        {
            head.data.state.set(State::Passed);
            head.data.make_owed();
            // Its clock starts now, and so does the count of overtakes.
            head.data.age(head.clock());
            self.gate
                .give(|word| Some(word.with_line(word.0 & LINE | LOOK_NOW)));
        }
    }

    /// For a look at a head that sleeps.
    pub(super) fn stop_readers_if_due(&self, head: &Entrant<R>, count: i64) {
        let turn: &Turn<R::Want> = &head.data;
        if turn.state.get() == State::Passed
            && (R::readers(count) <= self.gate.waiting() || turn.age(head.clock()) >= PATIENCE)
        {
            turn.state.set(State::Asleep);
        }
    }

    /// How the word treats newcomers while `head` sleeps.
    #[inline]
    pub(super) fn flags_for_sleeper(head: &Entrant<R>) -> u64 {
        match head.data.state.get() {
            State::Passed => WOKEN | LOOK_NOW,
            _ => RESERVED,
        }
    }
}
