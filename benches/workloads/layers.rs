//! The types that are built from others, each beside its peer: `WaitGroup`, and the cell and the
//! condition variable for tasks.

use std::collections::VecDeque;
use std::hint::black_box;
use std::pin::pin;
use std::sync::Arc;

use crossbeam_utils::sync::WaitGroup as CrossbeamGroup;
use proberen::{WaitGroup, task};

use crate::programs::task_queue::{self, CAPACITY, TaskQueue};
use crate::race::Contender;
use crate::round::{Pace, TaskWorkload, Workload};

/// Threads that each repeat one operation on something that they share.
struct Repeat<S, F>(S, F);

impl<S: Send + Sync, F: Fn(&S) + Send + Sync> Workload for Repeat<S, F> {
    fn work(&self, _thread: usize, pace: &mut Pace) {
        pace.repeat(|_| self.1(&self.0));
    }
}

/// An operation is a member that enters a shared group and leaves. As crossbeam's, it borrows nothing.
pub fn members() -> Vec<Contender> {
    vec![
        Contender::new("proberen::WaitGroup", |_| {
            let visit = |group: &Arc<WaitGroup>| drop(black_box(group.enter_owned()));
            Arc::new(Repeat(Arc::default(), visit))
        }),
        Contender::new("crossbeam::WaitGroup", |_| {
            let visit = |group: &CrossbeamGroup| drop(black_box(group.clone()));
            Arc::new(Repeat(CrossbeamGroup::new(), visit))
        }),
    ]
}

/// An operation makes a group, gives a member to each of two new threads, and waits for them.
pub fn groups() -> Vec<Contender> {
    fn spawn_two<M: Send + 'static>(enter: impl Fn() -> M) {
        for member in [enter(), enter()] {
            std::thread::spawn(move || drop(member));
        }
    }
    vec![
        Contender::new("proberen::WaitGroup", |_| {
            Arc::new(Repeat((), |(): &()| {
                let group = Arc::new(WaitGroup::new());
                spawn_two(|| group.enter_owned());
                group.wait();
            }))
        }),
        Contender::new("crossbeam::WaitGroup", |_| {
            Arc::new(Repeat((), |(): &()| {
                let group = CrossbeamGroup::new();
                spawn_two(|| group.clone());
                group.wait();
            }))
        }),
    ]
}

/// A task that asks a cell for its value `uses` times, and then starts on a new cell.
struct Cells<C> {
    uses: u64,
    cell: fn() -> C,
}

macro_rules! cells {
    ($($name:literal = $cell:ty),*) => {
        $(impl TaskWorkload for Cells<$cell> {
            fn tasks(&self) -> usize {
                1
            }

            async fn work(&self, _task: usize, pace: &mut Pace) {
                loop {
                    let cell = (self.cell)();
                    for number in 0..self.uses {
                        let value = black_box(&cell).get_or_init(|| async move { number }).await;
                        assert!(*value == 0, "a cell changed its value");
                        if !pace.count() {
                            return;
                        }
                    }
                }
            }
        })*

        /// An operation is one use. Each cell is used `inside` times.
        pub fn cells() -> Vec<Contender> {
            vec![$(Contender::with_runner($name, |shape, round| {
                let uses = shape.inside.max(1).into();
                round.run_tasks(Cells { uses, cell: <$cell>::new }, 1)
            })),*]
        }
    };
}

cells!(
    "proberen::task::OnceCell" = task::OnceCell<u64>,
    "tokio::OnceCell" = tokio::sync::OnceCell<u64>
);

/// The queue of [`task_queue`] on a mutex and two condition variables. tokio has none, so it gets
/// what a programmer would build from its `Notify`.
pub fn monitors() -> Vec<Contender> {
    vec![
        task_queue::entry::<WithCondvars>("proberen::task::Condvar"),
        task_queue::entry::<WithNotifies>("tokio::Notify"),
    ]
}

const ROOM: usize = 0;
const JOB: usize = 1;

#[derive(Default)]
struct WithCondvars(task::Mutex<VecDeque<u64>>, [task::Condvar; 2]);

impl TaskQueue for WithCondvars {
    fn new() -> Self {
        Self::default()
    }

    async fn put(&self, job: u64) {
        let is_full = |jobs: &mut VecDeque<u64>| jobs.len() == CAPACITY;
        (self.1[ROOM].wait_while(self.0.lock().await, is_full).await).push_back(job);
        self.1[JOB].notify_one();
    }

    async fn take(&self) -> u64 {
        let is_empty = |jobs: &mut VecDeque<u64>| jobs.is_empty();
        let job = (self.1[JOB].wait_while(self.0.lock().await, is_empty).await).pop_front();
        self.1[ROOM].notify_one();
        job.expect("the queue underflowed")
    }
}

#[derive(Default)]
struct WithNotifies(tokio::sync::Mutex<VecDeque<u64>>, [tokio::sync::Notify; 2]);

impl WithNotifies {
    async fn lock_when(
        &self,
        side: usize,
        is_ready: impl Fn(usize) -> bool,
    ) -> tokio::sync::MutexGuard<'_, VecDeque<u64>> {
        loop {
            let jobs = self.0.lock().await;
            if is_ready(jobs.len()) {
                return jobs;
            }
            let mut notified = pin!(self.1[side].notified());
            notified.as_mut().enable();
            drop(jobs);
            notified.await;
        }
    }
}

impl TaskQueue for WithNotifies {
    fn new() -> Self {
        Self::default()
    }

    async fn put(&self, job: u64) {
        self.lock_when(ROOM, |len| len < CAPACITY)
            .await
            .push_back(job);
        self.1[JOB].notify_one();
    }

    async fn take(&self) -> u64 {
        let job = self.lock_when(JOB, |len| len > 0).await.pop_front();
        self.1[ROOM].notify_one();
        job.expect("the queue underflowed")
    }
}
