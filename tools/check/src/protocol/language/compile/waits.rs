//! Marks the waits of an endless loop, so that the search can tell when a thread is at the first.
//!
//! A hidden local is cleared at the top of the loop and set after each wait. A *group* is a monitor
//! call, a region or a loop that tries again: it counts as one wait, however often it sleeps.

use std::ops::Range;
use std::rc::Rc;

use super::thread::Compiler;
use crate::protocol::program::{Error, Op, Variable};

#[derive(Default)]
pub struct Waits {
    /// The hidden local, once it is needed.
    pub waited: Option<Rc<Variable>>,
    /// The waits that no endless loop has claimed yet.
    found: Vec<Range<usize>>,
    /// How many groups are open, and whether there was a wait in the outermost.
    groups: usize,
    group_waits: bool,
    /// The same two, as they were outside each open endless loop.
    outer: Vec<(usize, bool)>,
}

impl Compiler<'_, '_> {
    /// Begins an endless loop.
    pub fn begin_round(&mut self) -> Result<(), Error> {
        let waits = &mut self.waits;
        waits.outer.push((waits.groups, waits.group_waits));
        (waits.groups, waits.group_waits) = (0, false);
        self.set_waited(false)
    }

    /// Ends the loop that began at `top`.
    pub fn end_round(&mut self, top: usize) {
        let waits = &mut self.waits;
        (waits.groups, waits.group_waits) = waits.outer.pop().expect("the loop began");
        for index in waits.found.extract_if(.., |it| it.start > top).flatten() {
            self.code[index].idles = true;
        }
    }

    /// Notes that the code from `start` up to here is a wait.
    pub fn waited_from(&mut self, start: usize) -> Result<(), Error> {
        let waits = &mut self.waits;
        // A spin that changes memory is after a lock, and not after work.
        let takes = |op: &Op| matches!(op, Op::Primitive(..) | Op::Swap(..));
        if !waits.group_waits && !self.code[start..].iter().any(|it| takes(&it.op)) {
            waits.found.push(start..self.code.len());
        }
        waits.group_waits = waits.groups > 0;
        match waits.groups {
            0 => self.set_waited(true),
            _ => Ok(()),
        }
    }

    pub fn begin_group(&mut self, is_group: bool) {
        self.waits.groups += usize::from(is_group);
    }

    pub fn end_group(&mut self, is_group: bool) -> Result<(), Error> {
        self.waits.groups -= usize::from(is_group);
        if self.waits.groups == 0 && std::mem::take(&mut self.waits.group_waits) {
            return self.set_waited(true);
        }
        Ok(())
    }

    fn set_waited(&mut self, value: bool) -> Result<(), Error> {
        if self.waits.outer.is_empty() {
            return Ok(());
        }
        let waited = match self.waits.waited.take() {
            Some(waited) => waited,
            None => self.local(Variable::default())?,
        };
        self.emit(Op::Waited(waited.first_cell, value));
        self.waits.waited = Some(waited);
        Ok(())
    }
}
