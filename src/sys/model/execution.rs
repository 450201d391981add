//! The state of one execution of a model.
//!
//! loom runs all of a model's threads on one real thread and switches between them only inside
//! its own calls, so plain cells do for bookkeeping that the model must not see.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::parking::Sleeper;

/// Slots that every execution makes, and slots that one makes when it runs out of those.
const FIRST_SLOTS: usize = 32;
const SPARE_SLOTS: usize = 1024;

/// What stands behind one atomic or cell.
///
/// loom treats making an atomic as a write that must happen before every use, so one made at
/// first use would race. Slots are made ahead, in a lazy static, which orders its maker first.
pub(super) struct Slot {
    pub(super) atomic: loom::sync::atomic::AtomicU64,
    pub(super) cell: loom::cell::UnsafeCell<()>,
    pub(super) retired: Cell<bool>,
}

fn slots(count: usize) -> Vec<Slot> {
    let slot = |_| Slot {
        atomic: loom::sync::atomic::AtomicU64::new(0),
        cell: loom::cell::UnsafeCell::new(()),
        retired: Cell::new(false),
    };
    (0..count).map(slot).collect()
}

loom::lazy_static! {
    static ref EXECUTION: Execution = Execution::new();
    static ref SPARE: Vec<Slot> = slots(SPARE_SLOTS);
}

pub(super) struct Execution {
    /// Tells this execution from every other. Never 0.
    pub(super) epoch: u32,
    slots: Vec<Slot>,
    slots_used: Cell<usize>,
    spins: Cell<usize>,
    clock_readings: Cell<usize>,
    threads: Cell<usize>,
    /// How often a waiter has waited for an offer to expire.
    pub(super) pauses: Cell<usize>,
    /// The threads in a futex, oldest first.
    pub(super) sleepers: RefCell<Vec<Rc<Sleeper>>>,
    globals: RefCell<BTreeMap<usize, Box<dyn Any>>>,
}

impl Execution {
    fn new() -> Self {
        static EPOCHS: AtomicU32 = AtomicU32::new(1);
        Self {
            epoch: EPOCHS.fetch_add(1, Relaxed),
            slots: slots(FIRST_SLOTS),
            slots_used: Cell::new(0),
            spins: Cell::new(0),
            clock_readings: Cell::new(0),
            threads: Cell::new(0),
            pauses: Cell::new(0),
            sleepers: RefCell::default(),
            globals: RefCell::default(),
        }
    }

    pub(super) fn current() -> &'static Self {
        &EXECUTION
    }

    pub(super) fn claim_slot(&self) -> usize {
        let index = post_increment(&self.slots_used);
        assert!(
            index < FIRST_SLOTS + SPARE_SLOTS,
            "this model uses more than {index} of proberen's atomics in one execution"
        );
        index
    }

    pub(super) fn slot(&self, index: usize) -> &Slot {
        (self.slots.get(index)).unwrap_or_else(|| &SPARE[index - FIRST_SLOTS])
    }

    /// Counts a thread and returns how many came before it.
    pub(super) fn count_thread(&self) -> usize {
        post_increment(&self.threads)
    }

    /// Counts a spin and returns how many came before it.
    pub(super) fn count_spin(&self) -> usize {
        post_increment(&self.spins)
    }

    /// Counts a look at the clock and returns how many came before it.
    pub(super) fn count_clock_reading(&self) -> usize {
        post_increment(&self.clock_readings)
    }
}

/// Whether loom has given up on the execution and is unwinding its threads. Their guards are
/// dropped all the same, and a call into loom from there would turn the failure into an abort.
pub(super) fn is_abandoned() -> bool {
    std::thread_local!(static ABANDONED: Cell<bool> = const { Cell::new(false) });
    // loom has no way to ask, other than a call that panics.
    let loom_is_gone = || std::panic::catch_unwind(loom::thread::current).is_err();
    ABANDONED.set(std::thread::panicking() && (ABANDONED.get() || loom_is_gone()));
    ABANDONED.get()
}

fn post_increment(counter: &Cell<usize>) -> usize {
    counter.replace(counter.get() + 1)
}

/// A `static` that each execution has to itself. Unlike a lazy static, it orders nothing.
pub(crate) struct Global<T> {
    make: fn() -> T,
}

impl<T> Global<T> {
    pub(crate) const fn new(make: fn() -> T) -> Self {
        Self { make }
    }
}

impl<T: 'static> Deref for Global<T> {
    type Target = T;

    fn deref(&self) -> &T {
        let mut globals = Execution::current().globals.borrow_mut();
        let boxed = (globals.entry(std::ptr::from_ref(self).addr()))
            .or_insert_with(|| Box::new((self.make)()));
        let value: *const T = boxed.downcast_ref().expect("a global has one type");
        // SAFETY: the box stays in the map until the execution ends, as a lazy static's value
        // does, and no call of ours outlives its execution.
        unsafe { &*value }
    }
}
