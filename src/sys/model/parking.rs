//! A model of parking_lot_core's sleeping and waking.
//!
//! It orders no more than the real calls do: calls on one key take one lock, and a wake-up
//! happens before the return of the call that it ends.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Instant;

use loom::thread::{self, Thread};

use super::execution::Execution;
use super::runner;

#[derive(Default)]
pub(super) struct Bucket(loom::sync::Mutex<VecDeque<Rc<Sleeper>>>);

impl Bucket {
    fn lock(&self) -> loom::sync::MutexGuard<'_, VecDeque<Rc<Sleeper>>> {
        self.0.lock().expect("nothing panics under a bucket's lock")
    }
}

struct Sleeper {
    /// `None` for a timed sleeper, which never blocks in loom's eyes and must not be unparked.
    thread: Option<Thread>,
    woken: Cell<bool>,
}

/// # Safety
///
/// None is needed; the signature is that of the real one.
pub(crate) unsafe fn park(
    key: usize,
    should_sleep: impl FnOnce() -> bool,
    deadline: Option<Instant>,
) -> bool {
    let bucket = Execution::current().bucket(key);
    let me = Rc::new(Sleeper {
        thread: deadline.is_none().then(thread::current),
        woken: Cell::new(false),
    });
    {
        let mut sleepers = bucket.lock();
        if !should_sleep() {
            return false;
        }
        sleepers.push_back(me.clone());
    }
    if deadline.is_none() {
        while !me.woken.get() {
            thread::park();
        }
        return false;
    }
    if runner::deadlines_wait_for_others() {
        super::yield_now();
    }
    // The deadline passes here, and loom tries this lock at each step of the other threads.
    bucket.lock().retain(|sleeper| !Rc::ptr_eq(sleeper, &me));
    !me.woken.get()
}

pub(crate) fn unpark_one(key: usize) {
    let bucket = Execution::current().bucket(key);
    let mut sleepers = bucket.lock();
    if let Some(sleeper) = sleepers.pop_front() {
        sleeper.woken.set(true);
        if let Some(thread) = &sleeper.thread {
            thread.unpark();
        }
    }
}
