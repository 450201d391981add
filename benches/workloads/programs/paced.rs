//! Items come at a set pace to consumers that have nothing else to do. An operation is one item,
//! and the figure that matters is the CPU time that the consumers spend on waiting for it.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use proberen::Semaphore;

use super::queues::{Channel, check_sum};
use super::state::{Family, Notify};
use crate::race::{Contender, Shape};
use crate::round::{Fault, Pace, Workload};
use crate::work::Dice;

/// How the items reach the consumers. Every [`Family`] has a way, through a queue of 64.
trait Feed: Send + Sync + 'static {
    fn new() -> Self;

    fn put(&self);

    fn close(&self, consumers: usize);

    /// Takes items until the feed is closed and empty.
    fn consume(&self);

    fn check(&self, items: u64) -> Result<(), Fault>;
}

impl<F: Family> Feed for Channel<F> {
    fn new() -> Self {
        Self::new(64, Notify::One)
    }

    fn put(&self) {
        self.put();
    }

    fn close(&self, _consumers: usize) {
        self.close();
    }

    fn consume(&self) {
        self.serve(|| {});
    }

    fn check(&self, items: u64) -> Result<(), Fault> {
        self.check(items)
    }
}

/// The items that a semaphore counts. A permit with no item behind it ends a consumer.
#[derive(Default)]
struct Counted {
    put: AtomicU64,
    taken: AtomicU64,
    sum: AtomicU64,
}

impl Feed for CachePadded<(Semaphore, Counted)> {
    fn new() -> Self {
        (Semaphore::new(0), Counted::default()).into()
    }

    fn put(&self) {
        self.1.put.fetch_add(1, Relaxed);
        self.0.signal();
    }

    fn close(&self, consumers: usize) {
        self.0.signal_many(consumers);
    }

    fn consume(&self) {
        let (items, counts) = &**self;
        let mut sum = 0_u64;
        loop {
            items.wait();
            // Pairs with itself, so that the nth consumer here sees the puts behind n permits.
            let number = counts.taken.fetch_add(1, AcqRel) + 1;
            if number > counts.put.load(Relaxed) {
                break;
            }
            sum = sum.wrapping_add(number);
        }
        counts.sum.fetch_add(sum, Relaxed);
    }

    fn check(&self, items: u64) -> Result<(), Fault> {
        check_sum(self.1.sum.load(Relaxed), items)
    }
}

/// The first thread sends an item every `outside` nanoseconds.
pub fn steadily<F: Family>(name: &'static str) -> Contender {
    Contender::new(name, |shape| Paced::<Channel<F>>::workload(shape, |_| 1.0))
}

/// The same on average, with gaps that are exponentially distributed.
pub fn at_random<F: Family>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        Paced::<Channel<F>>::workload(shape, exponential)
    })
}

/// The two above, on a semaphore.
pub fn semaphores() -> [Contender; 2] {
    type OnSemaphore = Paced<CachePadded<(Semaphore, Counted)>>;
    let name = "proberen::Semaphore";
    [
        Contender::new(name, |shape| OnSemaphore::workload(shape, |_| 1.0)),
        Contender::new(name, |shape| OnSemaphore::workload(shape, exponential)),
    ]
}

fn exponential(dice: &mut Dice) -> f64 {
    const SIDES: u32 = 1 << 16;
    -(f64::from(dice.roll(SIDES) + 1) / f64::from(SIDES)).ln()
}

struct Paced<Q> {
    queue: Q,
    consumers: usize,
    mean_gap: Duration,
    /// The next gap, over the mean.
    factor: fn(&mut Dice) -> f64,
}

impl<Q: Feed> Paced<Q> {
    fn workload(shape: Shape, factor: fn(&mut Dice) -> f64) -> Arc<dyn Workload> {
        Arc::new(Self {
            queue: Q::new(),
            consumers: shape.threads - 1,
            mean_gap: Duration::from_nanos(shape.outside.into()),
            factor,
        })
    }
}

impl<Q: Feed> Workload for Paced<Q> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        if thread != 0 {
            return self.queue.consume();
        }
        let mut dice = Dice::new(thread);
        let mut last = Instant::now();
        pace.repeat(|watch| {
            // No sleep is exact enough. A producer that was held up does not catch up in a burst.
            let due = last + self.mean_gap.mul_f64((self.factor)(&mut dice));
            while last < due {
                last = Instant::now();
            }
            watch.time(|| self.queue.put());
        });
        self.queue.close(self.consumers);
    }

    fn is_charged(&self, thread: usize) -> bool {
        thread != 0
    }

    fn check(&self, items: u64) -> Result<(), Fault> {
        self.queue.check(items)
    }
}
