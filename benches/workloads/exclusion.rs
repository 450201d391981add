//! Threads compete for one lock. An operation is one critical section.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::lock::{Lock, Seat, SeatedLock};
use super::race::{Contender, Shape};
use super::round::{Fault, Pace, Workload};
use super::work::{Guarded, work_alone};

/// Every thread locks, works `inside`, unlocks and works `outside`.
pub fn entry<L: SeatedLock<Data = ()>>(name: &'static str) -> Contender {
    Contender::new(name, build::<L>).seats(L::SEATS)
}

pub fn build<L: SeatedLock<Data = ()>>(shape: Shape) -> Arc<dyn Workload> {
    Arc::new(Exclusion {
        lock: Guarded::new(L::new(())),
        shape,
    })
}

struct Exclusion<L> {
    lock: Guarded<L>,
    shape: Shape,
}

impl<L: SeatedLock<Data = ()>> Workload for Exclusion<L> {
    fn work(&self, _thread: usize, pace: &mut Pace) {
        let Shape {
            inside, outside, ..
        } = self.shape;
        let mut seat = self.lock.primitive.seat();
        pace.repeat(
            #[inline(always)]
            |watch| {
                watch.begin();
                seat.with(
                    #[inline(always)]
                    |()| {
                        watch.end();
                        self.lock.data.bump(inside);
                    },
                );
                work_alone(outside);
            },
        );
    }

    fn check(&self, operations: u64) -> Result<(), Fault> {
        self.lock.data.check(operations)
    }
}

/// The first thread holds the lock for 100 µs and takes it again at once. The others ask now and
/// then, and only their waits are timed.
pub fn greedy<L: Lock<Data = ()>>(name: &'static str) -> Contender {
    Contender::new(name, |_| Arc::new(Greedy(Guarded::new(L::new(())))))
}

struct Greedy<L>(Guarded<L>);

const GREEDY_HOLD: Duration = Duration::from_micros(100);

impl<L: Lock<Data = ()>> Workload for Greedy<L> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Guarded {
            primitive: lock,
            data,
        } = &self.0;
        pace.repeat(|watch| {
            if thread == 0 {
                let _guard = lock.lock();
                let began = Instant::now();
                while began.elapsed() < GREEDY_HOLD {}
                data.bump(0);
            } else {
                // Long enough for the greedy thread to wake and have the lock again.
                thread::sleep(2 * GREEDY_HOLD);
                let _guard = watch.time(|| lock.lock());
                data.bump(0);
            }
        });
    }

    fn check(&self, operations: u64) -> Result<(), Fault> {
        self.0.data.check(operations)
    }
}
