//! Threads read and write under one readers-writers lock. An operation is one read or write.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::lock::RwLock;
use super::race::{Contender, Shape};
use super::round::{Fault, Pace, Workload};
use super::work::{Counter, Dice, Guarded, Word, work, work_alone};

/// Every thread writes in `writes` percent of its operations, at random, and reads in the rest.
/// Both work `inside` and `outside`.
pub fn entry<L: RwLock<Data = ()>>(name: &'static str) -> Contender {
    Contender::new(name, build::<L, 100>)
}

/// The same, with `writes` in every 100,000 operations.
pub fn rarely_written<L: RwLock<Data = ()>>(name: &'static str) -> Contender {
    Contender::new(name, build::<L, 100_000>)
}

fn build<L: RwLock<Data = ()>, const OUT_OF: u32>(shape: Shape) -> Arc<dyn Workload> {
    Arc::new(Readers::<L, OUT_OF> {
        lock: Guarded::new(L::new(())),
        shape,
        writes: AtomicU64::new(0),
    })
}

/// The two counts differ only while a writer is at work.
#[derive(Default)]
struct Writes {
    begun: Word,
    finished: Counter,
}

struct Readers<L, const OUT_OF: u32> {
    lock: Guarded<L, Writes>,
    shape: Shape,
    /// The threads' own tally, added up as they finish.
    writes: AtomicU64,
}

impl<L: RwLock<Data = ()>, const OUT_OF: u32> Workload for Readers<L, OUT_OF> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Shape {
            inside,
            outside,
            writes: share,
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
                if dice.roll(OUT_OF) < share {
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
