//! Programs that pass numbered jobs through bounded queues. An operation is one job.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use super::state::{Family, Notify, Side, State};
use crate::race::{Contender, Shape};
use crate::round::{Fault, Pace, Workload};
use crate::work::work_alone;

/// The jobs in a queue are those numbered from `taken` up to `put`.
#[derive(Default)]
struct Jobs {
    put: u64,
    taken: u64,
    closed: bool,
}

/// A bounded queue that can be closed, and that checks what its takers got.
pub(super) struct Channel<F: Family> {
    jobs: CachePadded<F::Of<Jobs>>,
    capacity: u64,
    notify: fn(Side) -> Notify,
    /// The sum of the jobs' numbers, from 1, as the takers saw them.
    sum: AtomicU64,
}

impl<F: Family> Channel<F> {
    pub(super) fn new(capacity: u64, notify: fn(Side) -> Notify) -> Self {
        Self {
            jobs: CachePadded::default(),
            capacity,
            notify,
            sum: AtomicU64::new(0),
        }
    }

    #[inline]
    pub(super) fn put(&self) {
        let has_room = |jobs: &Jobs| jobs.put - jobs.taken < self.capacity;
        self.jobs.when(Side::Giving, has_room, |jobs| {
            assert!(has_room(jobs), "the queue overflowed");
            jobs.put += 1;
            ((), (self.notify)(Side::Taking))
        });
    }

    pub(super) fn close(&self) {
        let close = |jobs: &mut Jobs| {
            jobs.closed = true;
            ((), Notify::All(Side::Taking))
        };
        self.jobs.when(Side::Giving, |_| true, close);
    }

    /// Runs `each` for the jobs that this thread gets, until the queue is closed and empty.
    #[inline]
    pub(super) fn serve(&self, each: impl Fn()) {
        let ready = |jobs: &Jobs| jobs.taken < jobs.put || jobs.closed;
        let take = |jobs: &mut Jobs| {
            if jobs.taken == jobs.put {
                assert!(jobs.closed, "the queue underflowed");
                return (None, Notify::Nobody);
            }
            jobs.taken += 1;
            (Some(jobs.taken), (self.notify)(Side::Giving))
        };
        let mut sum = 0_u64;
        while let Some(number) = self.jobs.when(Side::Taking, ready, take) {
            sum = sum.wrapping_add(number);
            each();
        }
        self.sum.fetch_add(sum, Relaxed);
    }

    pub(super) fn check(&self, put: u64) -> Result<(), Fault> {
        check_sum(self.sum.load(Relaxed), put)
    }
}

/// Checks the wrapping sum of the numbers that were taken, if those from 1 to `put` were put.
pub(super) fn check_sum(sum: u64, put: u64) -> Result<(), Fault> {
    let expected = (u128::from(put) * u128::from(put + 1) / 2) as u64;
    (sum == expected)
        .then_some(())
        .ok_or_else(|| format!("lost or repeated some of {put} jobs"))
}

/// The first thread works `outside` on each job and submits it to a queue of 64. The others work
/// `inside` on it.
pub fn workers<F: Family>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        Arc::new(Workers::<F>(Channel::new(64, Notify::One), shape))
    })
}

/// The same with a queue of one, and `notify_all` on both sides.
pub fn one_slot<F: Family>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        Arc::new(Workers::<F>(Channel::new(1, Notify::All), shape))
    })
}

struct Workers<F: Family>(Channel<F>, Shape);

impl<F: Family> Workload for Workers<F> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Self(queue, shape) = self;
        if thread == 0 {
            pace.repeat(|watch| {
                work_alone(shape.outside);
                watch.time(|| queue.put());
            });
            queue.close();
        } else {
            queue.serve(|| work_alone(shape.inside));
        }
    }

    fn check(&self, jobs: u64) -> Result<(), Fault> {
        self.0.check(jobs)
    }
}

/// Each thread is a stage that works `inside` on every job, with queues of 8 between them.
pub fn pipeline<F: Family>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        let queues = (1..shape.threads).map(|_| Channel::new(8, Notify::One));
        Arc::new(Pipeline::<F>(queues.collect(), shape))
    })
}

struct Pipeline<F: Family>(Vec<Channel<F>>, Shape);

impl<F: Family> Workload for Pipeline<F> {
    fn work(&self, stage: usize, pace: &mut Pace) {
        let Self(queues, shape) = self;
        let output = queues.get(stage);
        let pass_on = || output.into_iter().for_each(Channel::put);
        match stage.checked_sub(1) {
            None => pace.repeat(|watch| {
                work_alone(shape.inside);
                watch.time(pass_on);
            }),
            Some(input) => queues[input].serve(|| {
                work_alone(shape.inside);
                pass_on();
            }),
        }
        output.into_iter().for_each(Channel::close);
    }

    fn check(&self, jobs: u64) -> Result<(), Fault> {
        self.0.iter().try_for_each(|queue| queue.check(jobs))
    }
}
