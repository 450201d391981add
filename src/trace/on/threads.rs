//! The list of threads, and what each is asleep for.

use std::marker::PhantomData;
use std::mem;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::thread::Thread;

use super::slot::Slot;
use super::slots::{self, Slots};
use super::{Claim, Held, Intent, Probe, Queued, Stack, Standing, calls};
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, RecordLock, UnorderedU64, UnorderedUsize};

pub(crate) struct Record {
    pub(crate) thread: Thread,
    /// Unlike `thread`, it can be compared with the caller's while that is ending.
    pub(crate) id: NonZeroUsize,
    /// They go to another thread when this is dropped.
    pub(super) slots: &'static Slots,
    life: sys::ThreadLife,
    /// That of the last process in which its thread is known to have run.
    generation: UnorderedU64,
    state: RecordLock<State>,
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
    stack: Option<Stack>,
    probe: Probe<'static>,
    waiter: &'static dyn Queued,
}

// SAFETY: the probe and the waiter are alive for as long as this is in its record, and may be asked on
// any thread. In a forked child, no record has one of the parent's.
unsafe impl Send for Asleep {}

#[derive(Default)]
struct Registry {
    records: Vec<Arc<Record>>,
    /// The number of records at which those of ended threads are next cleared out.
    tidy_at: usize,
}

static REGISTRY: RecordLock<Registry> = RecordLock::inherited(Registry {
    records: Vec::new(),
    tidy_at: 0,
});
static SPARE_SLOTS: RecordLock<Vec<&'static Slots>> = RecordLock::inherited(Vec::new());
static COUNT: UnorderedUsize = UnorderedUsize::new(0);

/// Makes the calling thread's record, unless it is too late in its life for that.
pub(super) fn register() -> Option<Arc<Record>> {
    let thread = sys::current_thread()?;
    let spare = SPARE_SLOTS.lock().pop();
    let record: Arc<Record> = Arc::new(Record {
        thread,
        id: sys::thread_id(),
        slots: spare.unwrap_or_else(|| Box::leak(Box::new(Slots::new()))),
        life: sys::ThreadLife::current(),
        generation: UnorderedU64::new(sys::generation().into()),
        state: RecordLock::per_process(State::default()),
    });
    let mut registry = REGISTRY.lock();
    if registry.records.len() >= registry.tidy_at {
        registry.records.retain(|record| record.is_needed());
        registry.tidy_at = 2 * registry.records.len();
    }
    registry.records.push(Arc::clone(&record));
    COUNT.store(registry.records.len(), Relaxed);
    Some(record)
}

/// Lists the record of the thread that forked, in case the child has lost the parent's list.
#[cold]
fn register_again(record: &Arc<Record>) {
    record.generation.store(sys::generation().into(), Relaxed);
    let mut registry = REGISTRY.lock();
    if !registry.records.iter().any(|it| Arc::ptr_eq(it, record)) {
        registry.records.push(Arc::clone(record));
    }
}

pub(crate) fn all() -> Vec<Arc<Record>> {
    REGISTRY.lock().records.clone()
}

/// About how many records there are.
pub(super) fn count() -> usize {
    COUNT.load(Relaxed)
}

/// Stamps each hold of a thread, and visits it.
pub(super) fn look_at_holds(mut visit: impl FnMut(Held)) {
    for record in REGISTRY.lock().records.iter() {
        record.slots.look(&mut visit);
    }
}

/// Erases one hold on a lock that is released by a thread which has no record of it, or is ending
/// and cannot reach its slots. Its own hold goes first, since other readers have the same.
#[cold]
pub(super) fn erase_elsewhere(claim: Claim) -> Option<Held> {
    let mut records = all();
    records.sort_by_key(|record| record.id != sys::thread_id());
    records.iter().find_map(|record| {
        let _seen_by_reports = record.state.lock();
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
#[derive(Clone)]
pub(crate) struct Sleeper {
    pub(crate) intent: Intent,
    /// The number of the tokio task that made the call, or 0.
    pub(crate) tokio: u64,
    /// Which of the thread's sleeps it is.
    pub(crate) number: u64,
    /// Its place in the queue of a readers-writers lock.
    pub(crate) standing: Option<Standing>,
    /// See [`Marks`](super::Marks).
    pub(crate) missing: Option<u64>,
    pub(crate) is_granted: bool,
    pub(crate) stack: Option<Stack>,
}

impl Record {
    pub(super) fn end(&self) {
        self.state.lock().is_ending = true;
        self.slots.kept.iter().for_each(Slot::empty);
    }

    /// Whether the thread runs or still holds something.
    fn is_needed(&self) -> bool {
        let is_ending = self.is_left_behind() || self.state.lock().is_ending;
        !is_ending || !self.holds().is_empty()
    }

    /// Whether its thread is one of the parent's, which a `fork` did not copy.
    fn is_left_behind(&self) -> bool {
        !self.is_of_this_process() && !sys::is_forker(self.id)
    }

    fn is_of_this_process(&self) -> bool {
        self.generation.load(Relaxed) == u64::from(sys::generation())
    }

    /// `None` while it runs. Once it is ending, whether it is certain to run no more code: until
    /// then, another thread-local variable may yet drop a guard.
    pub(crate) fn has_ended(&self) -> Option<bool> {
        if self.is_left_behind() {
            return Some(true);
        }
        let is_ending = self.state.lock().is_ending;
        is_ending.then(|| self.life.is_over())
    }

    pub(crate) fn sleeper(&self) -> Option<Sleeper> {
        let state = self.state.lock();
        let sleep = state.sleep.as_ref()?;
        let is_at_rwlock = sleep.intent.object.primitive() == super::Primitive::RwLock;
        // The thread needs our lock to end its `Sleep`, so the probe and the waiter are alive.
        Some(Sleeper {
            intent: sleep.intent,
            tokio: sleep.tokio,
            number: state.sleeps,
            standing: is_at_rwlock.then(sleep.probe).flatten(),
            missing: sleep.waiter.marks().missing(),
            is_granted: sleep.waiter.is_granted(),
            stack: sleep.stack.clone(),
        })
    }

    pub(crate) fn holds(&self) -> Vec<Held> {
        let _state = self.state.lock();
        let mut holds = Vec::new();
        self.slots.look(|held| holds.push(held));
        holds
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        SPARE_SLOTS.lock().push(self.slots);
    }
}

/// Shows the thread's current call to reports, for as long as it lives.
pub(crate) struct Sleep<'a>(Option<Arc<Record>>, PhantomData<Probe<'a>>);

impl<'a> Sleep<'a> {
    /// It must be dropped, and not forgotten.
    pub(crate) fn new(probe: Probe<'a>, waiter: &'a dyn Queued) -> Self {
        type Borrowed<'a> = (Probe<'a>, &'a dyn Queued);
        // SAFETY: our destructor takes them out of the record, before the borrow ends.
        let (probe, waiter) =
            unsafe { mem::transmute::<Borrowed<'a>, Borrowed<'static>>((probe, waiter)) };
        let record = calls::before_sleep().and_then(|intent| {
            let record = slots::record()?;
            if !record.is_of_this_process() {
                register_again(&record);
            }
            let sleep = Asleep {
                intent,
                tokio: sys::tokio_task(),
                stack: Stack::if_wanted(),
                probe,
                waiter,
            };
            let mut state = record.state.lock();
            state.sleeps += 1;
            state.sleep = Some(sleep);
            drop(state);
            Some(record)
        });
        Self(record, PhantomData)
    }
}

impl Drop for Sleep<'_> {
    fn drop(&mut self) {
        if let Some(record) = &self.0 {
            let _dropped_outside_the_lock = record.state.lock().sleep.take();
        }
    }
}
