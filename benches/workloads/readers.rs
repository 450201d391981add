//! Threads read and write under one readers-writers lock. An operation is one read or write.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::race::{Contender, Shape};
use super::round::{Fault, Pace, Workload};
use super::work::{Counter, Dice, Guarded, Word, work, work_alone};

pub trait RwLock: Send + Sync + 'static {
    fn new() -> Self;

    fn read(&self) -> impl Sized;

    fn write(&self) -> impl Sized;
}

/// Every thread writes in `writes` percent of its operations, at random, and reads in the rest.
/// Both work `inside` and `outside`.
pub fn entry<L: RwLock>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        Arc::new(Readers {
            lock: Guarded::new(L::new()),
            shape,
            writes: AtomicU64::new(0),
        })
    })
}

/// The two counts differ only while a writer is at work.
#[derive(Default)]
struct Writes {
    begun: Word,
    finished: Counter,
}

struct Readers<L> {
    lock: Guarded<L, Writes>,
    shape: Shape,
    /// The threads' own tally, added up as they finish.
    writes: AtomicU64,
}

impl<L: RwLock> Workload for Readers<L> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Shape {
            inside,
            outside,
            writes: percent,
            ..
        } = self.shape;
        let Guarded {
            primitive: lock,
            data,
        } = &self.lock;
        let mut dice = Dice::new(thread);
        let mut writes = 0;
        pace.repeat(
            #[inline(always)]
            |watch| {
                if dice.roll(100) < percent {
                    let _guard = watch.time(|| lock.write());
                    data.begun.set(data.begun.get() + 1);
                    data.finished.bump(inside);
                    writes += 1;
                } else {
                    let _guard = watch.time(|| lock.read());
                    let finished = data.finished.get();
                    black_box(work(finished, inside));
                    assert!(
                        data.begun.get() == finished,
                        "a reader was inside with a writer"
                    );
                }
                work_alone(outside);
            },
        );
        self.writes.fetch_add(writes, Relaxed);
    }

    fn check(&self, _operations: u64) -> Result<(), Fault> {
        self.lock.data.finished.check(self.writes.load(Relaxed))
    }
}
