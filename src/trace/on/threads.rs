//! The list of threads, and what each is asleep for.

use std::marker::PhantomData;
use std::mem;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, Thread};

use super::slots::{self, Slot, Use};
use super::{Access, Held, Intent, Object, Probe, Standing, lock};
use crate::sys;

pub(crate) struct Record {
    pub(crate) thread: Thread,
    /// Unlike `thread`, it can be compared with the caller's while that is ending.
    id: NonZeroUsize,
    life: sys::ThreadLife,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    slots: Vec<(Use, &'static Slot)>,
    sleep: Option<Asleep>,
    sleeps: u64,
    /// Its thread-local variables are being dropped, or have been.
    is_ending: bool,
}

struct Asleep {
    intent: Intent,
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
static SPARE_SLOTS: Mutex<Vec<&'static Slot>> = Mutex::new(Vec::new());

pub(super) fn register() -> Arc<Record> {
    let record: Arc<Record> = Arc::new(Record {
        thread: thread::current(),
        id: sys::thread_id(),
        life: sys::ThreadLife::current(),
        state: Mutex::default(),
    });
    let mut registry: MutexGuard<'_, Registry> = lock(&REGISTRY);
    if registry.records.len() >= registry.tidy_at {
        registry.records.retain(|record| record.is_needed());
        registry.tidy_at = 2 * registry.records.len();
    }
    registry.records.push(Arc::clone(&record));
    drop(registry);
    crate::diagnostics::watch_if_asked();
    record
}

pub(crate) fn all() -> Vec<Arc<Record>> {
    lock(&REGISTRY).records.clone()
}

/// Erases one hold on a lock that is released by a thread which has no record of it, or is ending
/// and cannot reach its slots. Its own hold goes first, since other readers have the same.
#[cold]
pub(super) fn erase_elsewhere(object: Object, access: Access) {
    let erase = |&(used, slot): &(Use, &Slot)| used == Use::Lock && slot.empty_if(object, access);
    let mut records: Vec<Arc<Record>> = all();
    records.sort_by_key(|record| record.id != sys::thread_id());
    _ = (records.iter()).any(|record| lock(&record.state).slots.iter().any(erase));
}

#[cold]
pub(super) fn forget_kept(object: Object) {
    for record in all() {
        for (_, slot) in (lock(&record.state).slots.iter()).filter(|(used, _)| *used == Use::Kept) {
            slot.empty_if(object, Access::Permits);
        }
    }
}

/// One look at a sleeping thread.
#[derive(Clone, Copy)]
pub(crate) struct Sleeper {
    pub(crate) intent: Intent,
    /// Which of the thread's sleeps it is.
    pub(crate) number: u64,
    /// Its place in the line of a readers-writers lock.
    pub(crate) standing: Option<Standing>,
}

impl Record {
    #[cold]
    pub(super) fn new_slot(&self, used: Use) -> &'static Slot {
        let spare: Option<&'static Slot> = lock(&SPARE_SLOTS).pop();
        let slot: &'static Slot = spare.unwrap_or_else(|| Box::leak(Box::default()));
        lock(&self.state).slots.push((used, slot));
        slot
    }

    pub(super) fn end(&self) {
        let mut state: MutexGuard<'_, State> = lock(&self.state);
        state.is_ending = true;
        (state.slots.iter().filter(|(used, _)| *used == Use::Kept))
            .for_each(|(_, slot)| slot.empty());
    }

    /// Whether the thread runs or still holds something. If it has ended, its empty slots go.
    fn is_needed(&self) -> bool {
        let mut state: MutexGuard<'_, State> = lock(&self.state);
        if state.is_ending {
            let empty = state.slots.extract_if(.., |(_, slot)| slot.is_empty());
            lock(&SPARE_SLOTS).extend(empty.map(|(_, slot)| slot));
        }
        !state.is_ending || !state.slots.is_empty()
    }

    /// `None` while it runs. Once it is ending, whether it is certain to run no more code: until
    /// then, another thread-local variable may yet drop a guard.
    pub(crate) fn has_ended(&self) -> Option<bool> {
        let is_ending: bool = lock(&self.state).is_ending;
        is_ending.then(|| self.life.is_over())
    }

    pub(crate) fn sleeper(&self) -> Option<Sleeper> {
        let state: MutexGuard<'_, State> = lock(&self.state);
        let Asleep { intent, probe } = *state.sleep.as_ref()?;
        let is_at_rwlock: bool = intent.object.primitive() == super::Primitive::RwLock;
        // The thread needs our lock to end its `Sleep`, so the probe is alive.
        let standing: Option<Standing> = is_at_rwlock.then(probe).flatten();
        Some(Sleeper {
            intent,
            number: state.sleeps,
            standing,
        })
    }

    /// What it holds, and for each whether only this thread can release it.
    pub(crate) fn holds(&self) -> Vec<(Held, bool)> {
        let read = |&(used, slot): &(Use, &Slot)| Some((slot.read()?, used == Use::Lock));
        lock(&self.state).slots.iter().filter_map(read).collect()
    }
}

/// Shows the thread's current call to reports, for as long as it lives.
pub(crate) struct Sleep<'a>(Option<Arc<Record>>, PhantomData<Probe<'a>>);

impl<'a> Sleep<'a> {
    /// It must be dropped, and not forgotten.
    pub(crate) fn new(probe: Probe<'a>) -> Self {
        // SAFETY: our destructor takes it out of the record, before the borrow ends.
        let probe = unsafe { mem::transmute::<Probe<'a>, Probe<'static>>(probe) };
        let record = Intent::current().and_then(|intent| {
            let record: Arc<Record> = slots::with(|slots| Arc::clone(&slots.record))?;
            let mut state: MutexGuard<'_, State> = lock(&record.state);
            state.sleeps += 1;
            state.sleep = Some(Asleep { intent, probe });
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
