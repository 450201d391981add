//! One task hands numbered jobs to many, through a queue of 64. An operation is one job.
//!
//! The producer yields after each job, as one that reads them from a socket would, so most of a
//! shape's `threads` consumers are idle at any time. A job is `inside` units of work.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;
use proberen::Region;
use tokio::sync::mpsc;
use tokio::task::yield_now;

use super::queues::check_sum;
use crate::race::{Contender, Shape};
use crate::round::{Fault, Pace, TaskWorkload};
use crate::work::work_alone;

pub(crate) const CAPACITY: usize = 64;

/// The job that ends the consumer that takes it.
const QUIT: u64 = 0;

pub trait TaskQueue: Send + Sync + 'static {
    fn new() -> Self;

    fn put(&self, job: u64) -> impl Future<Output = ()> + Send;

    fn take(&self) -> impl Future<Output = u64> + Send;
}

pub fn field() -> Vec<Contender> {
    vec![
        entry::<Region<VecDeque<u64>>>("proberen::Region"),
        entry::<Locked<tokio::sync::Mutex<_>>>("tokio::Mutex/mpsc"),
        entry::<Locked<async_lock::Mutex<_>>>("async_lock::Mutex/mpsc"),
    ]
}

pub fn entry<Q: TaskQueue>(name: &'static str) -> Contender {
    Contender::with_runner(name, |shape, round| {
        let consumers = Consumers {
            queue: CachePadded::new(Q::new()),
            shape,
            sum: AtomicU64::new(0),
        };
        round.run_tasks(consumers, shape.workers)
    })
}

struct Consumers<Q> {
    queue: CachePadded<Q>,
    shape: Shape,
    /// The sum of the jobs' numbers, as the consumers saw them.
    sum: AtomicU64,
}

impl<Q: TaskQueue> Consumers<Q> {
    async fn produce(&self, pace: &mut Pace) {
        for job in QUIT + 1.. {
            pace.watch().begin();
            self.queue.put(job).await;
            pace.watch().end();
            if !pace.count() {
                break;
            }
            yield_now().await;
        }
        for _ in 0..self.shape.threads {
            self.queue.put(QUIT).await;
        }
    }

    async fn consume(&self) {
        let mut sum = 0_u64;
        while let job = self.queue.take().await
            && job != QUIT
        {
            sum = sum.wrapping_add(job);
            work_alone(self.shape.inside);
        }
        self.sum.fetch_add(sum, Relaxed);
    }
}

impl<Q: TaskQueue> TaskWorkload for Consumers<Q> {
    fn tasks(&self) -> usize {
        self.shape.threads + 1
    }

    async fn work(&self, task: usize, pace: &mut Pace) {
        match task {
            0 => self.produce(pace).await,
            _ => self.consume().await,
        }
    }

    fn check(&self, jobs: u64) -> Result<(), Fault> {
        check_sum(self.sum.load(Relaxed), jobs)
    }
}

impl TaskQueue for Region<VecDeque<u64>> {
    fn new() -> Self {
        Self::new(VecDeque::with_capacity(CAPACITY))
    }

    async fn put(&self, job: u64) {
        let mut jobs = self.enter_when_async(|jobs| jobs.len() < CAPACITY).await;
        assert!(jobs.len() < CAPACITY, "the queue overflowed");
        jobs.push_back(job);
    }

    async fn take(&self) -> u64 {
        let mut jobs = self.enter_when_async(|jobs| !jobs.is_empty()).await;
        jobs.pop_front().expect("the queue underflowed")
    }
}

/// tokio's channel, whose one receiver the consumers share through a mutex.
struct Locked<M>(mpsc::Sender<u64>, M);

macro_rules! locked {
    ($($mutex:ty),*) => {$(
        impl TaskQueue for Locked<$mutex> {
            fn new() -> Self {
                let (sender, receiver) = mpsc::channel(CAPACITY);
                Self(sender, <$mutex>::new(receiver))
            }

            async fn put(&self, job: u64) {
                self.0.send(job).await.expect("the receiver remains");
            }

            async fn take(&self) -> u64 {
                self.1.lock().await.recv().await.expect("the sender remains")
            }
        }
    )*};
}

locked!(
    tokio::sync::Mutex<mpsc::Receiver<u64>>,
    async_lock::Mutex<mpsc::Receiver<u64>>
);
