//! Tasks on tokio take and release one primitive. A shape's `threads` is the number of tasks.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tokio::task::yield_now;

use super::race::{Contender, Shape};
use super::round::{Fault, Pace, TaskWorkload};
use super::work::{Dice, Guarded, work, work_alone};

/// A task that never has to wait would keep its worker for ever. tokio's own primitives make it
/// yield after 128 operations, and this does the same for all.
const YIELD_EVERY: u64 = 128;

/// A mutex, a semaphore or a readers-writers lock for tasks.
pub trait AsyncLock: Send + Sync + 'static {
    /// Whether [`read`](Self::read) lets several in.
    const HAS_READERS: bool = false;

    /// Only a semaphore has a use for `permits`.
    fn new(permits: usize) -> Self;

    /// Takes the lock for itself, or one permit, until the result is dropped.
    fn take(&self) -> impl Future<Output = impl Send> + Send;

    fn read(&self) -> impl Future<Output = impl Send> + Send {
        self.take()
    }
}

/// A workload that any [`AsyncLock`] can enter.
pub trait ForAsyncLocks {
    fn entry<L: AsyncLock>(name: &'static str) -> Contender;
}

/// The lock, or a semaphore's only permit, is released without a yield. A readers-writers lock is
/// written in `writes` percent of the operations.
pub struct TakeAndRelease;

impl ForAsyncLocks for TakeAndRelease {
    fn entry<L: AsyncLock>(name: &'static str) -> Contender {
        Contender::with_runner(name, |shape, round| {
            let taking = Taking {
                lock: Guarded::new(L::new(1)),
                shape,
                writes: AtomicU64::new(0),
            };
            round.run_tasks(taking, shape.workers)
        })
    }
}

struct Taking<L> {
    lock: Guarded<L>,
    shape: Shape,
    /// The tasks' own tally, added up as they finish.
    writes: AtomicU64,
}

impl<L: AsyncLock> TaskWorkload for Taking<L> {
    fn tasks(&self) -> usize {
        self.shape.threads
    }

    async fn work(&self, task: usize, pace: &mut Pace) {
        let (lock, data, shape) = (&self.lock.primitive, &self.lock.data, self.shape);
        let mut dice = Dice::new(task);
        let mut writes = 0;
        for operation in 1_u64.. {
            if L::HAS_READERS && dice.roll(100) >= shape.writes {
                let _guard = lock.read().await;
                let seen = data.get();
                black_box(work(seen, shape.inside));
                assert!(data.get() == seen, "a reader was inside with a writer");
            } else {
                let _guard = lock.take().await;
                data.bump(shape.inside);
                writes += 1;
            }
            work_alone(shape.outside);
            if !pace.count() {
                break;
            }
            if operation.is_multiple_of(YIELD_EVERY) {
                yield_now().await;
            }
        }
        self.writes.fetch_add(writes, Relaxed);
    }

    fn check(&self, _operations: u64) -> Result<(), Fault> {
        self.lock.data.check(self.writes.load(Relaxed))
    }
}
