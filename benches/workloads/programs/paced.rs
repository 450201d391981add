//! Items come at a set pace to consumers that have nothing else to do. An operation is one item,
//! and the figure that matters is the CPU time that the consumers spend on waiting for it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::queues::Channel;
use super::state::{Family, Notify};
use crate::workloads::race::{Contender, Shape};
use crate::workloads::round::{Fault, Pace, Workload};
use crate::workloads::work::Dice;

/// The first thread sends an item every `outside` nanoseconds.
pub fn steadily<F: Family>(name: &'static str) -> Contender {
    Contender::new(name, |shape| Paced::<F>::workload(shape, |_| 1.0))
}

/// The same on average, with gaps that are exponentially distributed.
pub fn at_random<F: Family>(name: &'static str) -> Contender {
    const SIDES: u32 = 1 << 16;
    Contender::new(name, |shape| {
        Paced::<F>::workload(shape, |dice| {
            -(f64::from(dice.roll(SIDES) + 1) / f64::from(SIDES)).ln()
        })
    })
}

struct Paced<F: Family> {
    queue: Channel<F>,
    mean_gap: Duration,
    /// The next gap, over the mean.
    factor: fn(&mut Dice) -> f64,
}

impl<F: Family> Paced<F> {
    fn workload(shape: Shape, factor: fn(&mut Dice) -> f64) -> Arc<dyn Workload> {
        Arc::new(Self {
            queue: Channel::new(64, Notify::One),
            mean_gap: Duration::from_nanos(shape.outside.into()),
            factor,
        })
    }
}

impl<F: Family> Workload for Paced<F> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        if thread != 0 {
            return self.queue.serve(|| {});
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
        self.queue.close();
    }

    fn is_charged(&self, thread: usize) -> bool {
        thread != 0
    }

    fn check(&self, items: u64) -> Result<(), Fault> {
        self.queue.check(items)
    }
}
