//! A model of the futex.
//!
//! Each call is one step on its word. It orders nothing, except that a wake-up happens before the
//! return of the untimed call that it ends.

use std::cell::Cell;
use std::num::NonZeroU32;
use std::ptr;
use std::rc::Rc;
use std::time::Instant;

use loom::thread::{self, Thread};

use super::execution::Execution;
use super::{AtomicU32, runner};

pub(super) struct Sleeper {
    word: *const AtomicU32,
    /// `None` for a timed sleeper, which never blocks in loom's eyes and must not be unparked.
    thread: Option<Thread>,
    bits: NonZeroU32,
    woken: Cell<bool>,
}

pub(crate) fn futex_wait(
    word: &AtomicU32,
    expected: u32,
    bits: NonZeroU32,
    deadline: Option<Instant>,
) -> bool {
    if word.latest() != expected {
        return false;
    }
    let me = Rc::new(Sleeper {
        word,
        thread: deadline.is_none().then(thread::current),
        bits,
        woken: Cell::new(false),
    });
    Execution::current().sleepers.borrow_mut().push(me.clone());
    if deadline.is_none() {
        while !me.woken.get() {
            thread::park();
        }
        return false;
    }
    if runner::deadlines_wait_for_others() {
        super::yield_now();
    }
    // The deadline passes here, and loom tries this step on either side of each wake-up.
    word.latest();
    (Execution::current().sleepers.borrow_mut()).retain(|sleeper| !Rc::ptr_eq(sleeper, &me));
    !me.woken.get()
}

pub(crate) fn futex_wake(word: &AtomicU32, most: u32, bits: NonZeroU32) {
    word.latest();
    let is_meant = |sleeper: &mut Rc<Sleeper>| {
        ptr::eq(sleeper.word, word) && sleeper.bits.get() & bits.get() != 0
    };
    let mut sleepers = Execution::current().sleepers.borrow_mut();
    for sleeper in sleepers.extract_if(.., is_meant).take(most as usize) {
        sleeper.woken.set(true);
        if let Some(thread) = &sleeper.thread {
            thread.unpark();
        }
    }
}
