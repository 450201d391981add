//! A model of the futex.
//!
//! It orders no more than the real calls do: calls on one word take one lock, and a wake-up
//! happens before the return of the call that it ends.

use std::cell::Cell;
use std::collections::VecDeque;
use std::num::NonZeroU32;
use std::ptr;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use loom::thread::{self, Thread};

use super::execution::Execution;
use super::{AtomicU32, runner};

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
    bits: NonZeroU32,
    woken: Cell<bool>,
}

pub(crate) fn futex_wait(
    word: &AtomicU32,
    expected: u32,
    bits: NonZeroU32,
    deadline: Option<Instant>,
) -> bool {
    let bucket = Execution::current().bucket(ptr::from_ref(word).addr());
    let me = Rc::new(Sleeper {
        thread: deadline.is_none().then(thread::current),
        bits,
        woken: Cell::new(false),
    });
    {
        let mut sleepers = bucket.lock();
        if word.load(Relaxed) != expected {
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

pub(crate) fn futex_wake(word: &AtomicU32, mut most: u32, bits: NonZeroU32) {
    let bucket = Execution::current().bucket(ptr::from_ref(word).addr());
    bucket.lock().retain(|sleeper| {
        if most == 0 || sleeper.bits.get() & bits.get() == 0 {
            return true;
        }
        most -= 1;
        sleeper.woken.set(true);
        if let Some(thread) = &sleeper.thread {
            thread.unpark();
        }
        false
    });
}
