//! The list of threads, and what each is asleep for.

use std::marker::PhantomData;
use std::mem;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};

use super::slots::{self, Slot, Slots};
use super::{Claim, Held, Intent, Probe, Site, Standing, calls, lock};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedUsize};

pub(crate) struct Record {
    pub(crate) thread: Thread,
    /// Unlike `thread`, it can be compared with the caller's while that is ending.
    pub(crate) id: NonZeroUsize,
    /// They go to another thread when this is dropped.
    pub(super) slots: &'static Slots,
    life: sys::ThreadLife,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    sleep: Option<Asleep>,
    sleeps: u64,
    /// Its thread-local variables are being dropped, or have been.
    is_ending: bool,
}

struct Asleep {
    intent: Intent,
    tokio: u64,
    probe: Probe<'static>,
}

// SAFETY: the probe is alive for as long as this is in its record, and may run on any thread.
unsafe impl Send for Asleep {}

struct Registry {
    records: Vec<Arc<Record>>,
    /// The number of records at which those of ended threads are next cleared out.
    tidy_at: usize,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry {
    records: Vec::new(),
    tidy_at: 0,
});
static SPARE_SLOTS: Mutex<Vec<&'static Slots>> = Mutex::new(Vec::new());
static COUNT: UnorderedUsize = UnorderedUsize::new(0);

pub(super) fn register() -> Arc<Record> {
    let spare = lock(&SPARE_SLOTS).pop();
    let record: Arc<Record> = Arc::new(Record {
        thread: thread::current(),
        id: sys::thread_id(),
        slots: spare.unwrap_or_else(|| Box::leak(Box::new(Slots::new()))),
        life: sys::ThreadLife::current(),
        state: Mutex::default(),
    });
    let mut registry = lock(&REGISTRY);
    if registry.records.len() >= registry.tidy_at {
        registry.records.retain(|record| record.is_needed());
        registry.tidy_at = 2 * registry.records.len();
    }
    registry.records.push(Arc::clone(&record));
    COUNT.store(registry.records.len(), Relaxed);
    record
}

pub(crate) fn all() -> Vec<Arc<Record>> {
    lock(&REGISTRY).records.clone()
}

/// About how many records there are.
pub(super) fn count() -> usize {
    COUNT.load(Relaxed)
}

pub(super) fn for_each_hold(mut visit: impl FnMut(Held)) {
    for record in lock(&REGISTRY).records.iter() {
        record.slots.for_each(&mut visit);
    }
}

/// Erases one hold on a lock that is released by a thread which has no record of it, or is ending
/// and cannot reach its slots. Its own hold goes first, since other readers have the same.
#[cold]
pub(super) fn erase_elsewhere(claim: Claim) -> Option<Site> {
    let mut records = all();
    records.sort_by_key(|record| record.id != sys::thread_id());
    records.iter().find_map(|record| {
        let _seen_by_reports = lock(&record.state);
        record.slots.erase(claim)
    })
}

#[cold]
pub(super) fn forget_kept(permits: Claim) {
    for record in all() {
        for slot in record.slots.kept.iter() {
            slot.empty_if(permits);
        }
    }
}

/// One look at a sleeping thread.
#[derive(Clone, Copy)]
pub(crate) struct Sleeper {
    pub(crate) intent: Intent,
    /// The number of the tokio task that made the call, or 0.
    pub(crate) tokio: u64,
    /// Which of the thread's sleeps it is.
    pub(crate) number: u64,
    /// Its place in the queue of a readers-writers lock.
    pub(crate) standing: Option<Standing>,
}

impl Record {
    pub(super) fn end(&self) {
        lock(&self.state).is_ending = true;
        self.slots.kept.iter().for_each(Slot::empty);
    }

    /// Whether the thread runs or still holds something.
    fn is_needed(&self) -> bool {
        let is_ending = lock(&self.state).is_ending;
        !is_ending || !self.holds().is_empty()
    }

    /// `None` while it runs. Once it is ending, whether it is certain to run no more code: until
    /// then, another thread-local variable may yet drop a guard.
    pub(crate) fn has_ended(&self) -> Option<bool> {
        let is_ending = lock(&self.state).is_ending;
        is_ending.then(|| self.life.is_over())
    }

    pub(crate) fn sleeper(&self) -> Option<Sleeper> {
        let state = lock(&self.state);
        let Asleep {
            intent,
            tokio,
            probe,
        } = *state.sleep.as_ref()?;
        let is_at_rwlock = intent.object.primitive() == super::Primitive::RwLock;
        // The thread needs our lock to end its `Sleep`, so the probe is alive.
        let standing = is_at_rwlock.then(probe).flatten();
        Some(Sleeper {
            intent,
            tokio,
            number: state.sleeps,
            standing,
        })
    }

    pub(crate) fn holds(&self) -> Vec<Held> {
        let _state = lock(&self.state);
        let mut holds = Vec::new();
        self.slots.for_each(|held| holds.push(held));
        holds
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        lock(&SPARE_SLOTS).push(self.slots);
    }
}

/// Shows the thread's current call to reports, for as long as it lives.
pub(crate) struct Sleep<'a>(Option<Arc<Record>>, PhantomData<Probe<'a>>);

impl<'a> Sleep<'a> {
    /// It must be dropped, and not forgotten.
    pub(crate) fn new(probe: Probe<'a>) -> Self {
        // SAFETY: our destructor takes it out of the record, before the borrow ends.
        let probe = unsafe { mem::transmute::<Probe<'a>, Probe<'static>>(probe) };
        let record = calls::before_sleep().and_then(|intent| {
            let record = slots::record()?;
            let tokio = sys::tokio_task();
            let mut state = lock(&record.state);
            state.sleeps += 1;
            state.sleep = Some(Asleep {
                intent,
                tokio,
                probe,
            });
            drop(state);
            Some(record)
        });
        Self(record, PhantomData)
    }
}

impl Drop for Sleep<'_> {
    fn drop(&mut self) {
        if let Some(record) = &self.0 {
            lock(&record.state).sleep = None;
        }
    }
}
