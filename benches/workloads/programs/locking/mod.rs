//! Programs that only take locks, around real data. Every thread repeats one operation on the data
//! and then works `outside`.

pub mod maps;
pub mod mutexes;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use crate::race::{Contender, Shape};
use crate::round::{Fault, Pace, Watch, Workload};
use crate::work::{Dice, work_alone};

/// Data under its locks. It keeps a total, which must match what the threads say they added.
pub trait Store: Send + Sync + 'static {
    fn new(shape: Shape) -> Self;

    /// Returns one thread's operation, which returns what it added to the total.
    fn operation(&self, shape: Shape) -> impl FnMut(&mut Dice, &mut Watch) -> u64;

    fn total(&self) -> u64;
}

pub fn entry<S: Store>(name: &'static str) -> Contender {
    Contender::new(name, build::<S>)
}

pub fn build<S: Store>(shape: Shape) -> Arc<dyn Workload> {
    Arc::new(Locking {
        store: CachePadded::new(S::new(shape)),
        shape,
        added: AtomicU64::new(0),
    })
}

struct Locking<S> {
    store: CachePadded<S>,
    shape: Shape,
    /// The threads' own tally, added up as they finish.
    added: AtomicU64,
}

impl<S: Store> Workload for Locking<S> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let (shape, mut dice, mut added) = (self.shape, Dice::new(thread), 0);
        let mut operate = self.store.operation(shape);
        pace.repeat(
            #[inline(always)]
            |watch| {
                added += operate(&mut dice, watch);
                work_alone(shape.outside);
            },
        );
        self.added.fetch_add(added, Relaxed);
    }

    fn check(&self, _operations: u64) -> Result<(), Fault> {
        let (found, added) = (self.store.total(), self.added.load(Relaxed));
        (found == added)
            .then_some(())
            .ok_or_else(|| format!("lost updates: the data adds up to {found}, not {added}"))
    }
}
