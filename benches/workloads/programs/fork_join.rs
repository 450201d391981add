//! A coordinator starts all its workers and waits for them. An operation is one such step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use super::state::{Family, Notify, Side, State};
use crate::barrier::Barrier;
use crate::race::{Contender, Shape};
use crate::round::{Pace, Workload};
use crate::work::{Word, work_alone};

/// How the first thread and the others keep in step. Steps are numbered from 1.
trait Steps: Send + Sync + 'static {
    fn new(workers: usize) -> Self;

    fn fork(&self);

    fn join(&self);

    fn start(&self, step: u64);

    fn finish(&self);
}

/// The workers are started by `notify_all`, and each works `inside`.
pub fn entry<F: Family>(name: &'static str) -> Contender {
    Contender::new(name, build::<Notified<F>>)
}

/// The same with one barrier, at which all meet before and after each step.
pub fn barriers() -> Vec<Contender> {
    vec![
        Contender::new("proberen::Barrier", build::<Met<proberen::Barrier>>),
        Contender::new("std::Barrier", build::<Met<std::sync::Barrier>>),
    ]
}

fn build<S: Steps>(shape: Shape) -> Arc<dyn Workload> {
    Arc::new(ForkJoin {
        steps: CachePadded::new(S::new(shape.threads - 1)),
        done: (1..shape.threads).map(|_| CachePadded::default()).collect(),
        quit: AtomicBool::new(false),
        work: shape.inside,
    })
}

struct ForkJoin<S> {
    steps: CachePadded<S>,
    /// The last step that each worker has done.
    done: Vec<CachePadded<Word>>,
    /// Set before the last fork, which publishes it.
    quit: AtomicBool,
    work: u32,
}

impl<S: Steps> Workload for ForkJoin<S> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Some(worker) = thread.checked_sub(1) else {
            let (mut step, mut in_step) = (0, true);
            pace.repeat(|watch| {
                step += 1;
                self.steps.fork();
                watch.time(|| self.steps.join());
                in_step &= self.done.iter().all(|done| done.get() == step);
            });
            self.quit.store(true, Relaxed);
            self.steps.fork();
            return assert!(in_step, "a join ended before its workers had");
        };
        for step in 1.. {
            self.steps.start(step);
            if self.quit.load(Relaxed) {
                return;
            }
            work_alone(self.work);
            self.done[worker].set(step);
            self.steps.finish();
        }
    }
}

#[derive(Default)]
struct Progress {
    step: u64,
    at_work: usize,
}

struct Notified<F: Family>(F::Of<Progress>, usize);

impl<F: Family> Steps for Notified<F> {
    fn new(workers: usize) -> Self {
        Self(Default::default(), workers)
    }

    fn fork(&self) {
        let fork = |progress: &mut Progress| {
            progress.step += 1;
            progress.at_work = self.1;
            ((), Notify::All(Side::Taking))
        };
        self.0.when(Side::Giving, |_| true, fork);
    }

    fn join(&self) {
        let done = |progress: &Progress| progress.at_work == 0;
        self.0.when(Side::Giving, done, |_| ((), Notify::Nobody));
    }

    fn start(&self, step: u64) {
        let forked = move |progress: &Progress| progress.step >= step;
        self.0.when(Side::Taking, forked, |_| ((), Notify::Nobody));
    }

    fn finish(&self) {
        let finish = |progress: &mut Progress| {
            progress.at_work -= 1;
            match progress.at_work {
                0 => ((), Notify::One(Side::Giving)),
                _ => ((), Notify::Nobody),
            }
        };
        self.0.when(Side::Taking, |_| true, finish);
    }
}

struct Met<B>(B);

impl<B: Barrier> Steps for Met<B> {
    fn new(workers: usize) -> Self {
        Self(B::new(workers + 1))
    }

    fn fork(&self) {
        self.0.wait(0);
    }

    fn join(&self) {
        self.0.wait(0);
    }

    fn start(&self, _step: u64) {
        self.0.wait(1);
    }

    fn finish(&self) {
        self.0.wait(1);
    }
}
