//! A counter with a race in it, and the threads that run into it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use proberen::Barrier;

/// The value is atomic only so that the race is a wrong answer and not undefined behaviour.
/// Every access is relaxed: any order among the threads is the lock's doing.
pub struct Counter {
    value: AtomicU64,
    preempt: u64,
}

impl Counter {
    /// What `value += 1` compiles to. Returns the value that it loaded.
    pub fn increment(&self) -> u64 {
        let loaded = self.value.load(Relaxed);
        if (loaded + 1).is_multiple_of(self.preempt) {
            thread::yield_now();
        }
        self.value.store(loaded + 1, Relaxed);
        loaded
    }

    /// The load and the store as one instruction.
    pub fn increment_atomically(&self) -> u64 {
        self.value.fetch_add(1, Relaxed)
    }
}

#[derive(Clone, Copy)]
pub struct Race {
    pub threads: usize,
    pub times: usize,
    /// A thread is interrupted between its load and its store once in so many values; 0 for never.
    pub preempt: u64,
}

pub struct Tally {
    /// What the counter says at the end.
    pub count: u64,
    /// For each thread, the values that it loaded.
    pub loads: Vec<Vec<u64>>,
}

impl Race {
    /// Has every thread call `step` again and again.
    pub fn run(self, step: impl Fn(&Counter) -> u64 + Sync) -> Tally {
        self.run_seated(|| (), |(), counter| step(counter))
    }

    /// Like `run`, for a lock of which each thread needs its own part.
    pub fn run_seated<S>(
        self,
        sit: impl Fn() -> S + Sync,
        step: impl Fn(&mut S, &Counter) -> u64 + Sync,
    ) -> Tally {
        let counter = Counter {
            value: AtomicU64::new(0),
            preempt: self.preempt,
        };
        let loads = self.on_every_thread(&|start| {
            let mut seat = sit();
            start.wait();
            let steps = (0..self.times).map(|_| step(&mut seat, &counter));
            steps.inspect(|_| support::progress()).collect()
        });
        let count = counter.value.into_inner();
        Tally { count, loads }
    }

    fn on_every_thread(self, work: &(dyn Fn(&Barrier) -> Vec<u64> + Sync)) -> Vec<Vec<u64>> {
        let start = Barrier::new(self.threads);
        thread::scope(|scope| {
            let threads = (0..self.threads).map(|_| scope.spawn(|| work(&start)));
            let threads: Vec<_> = threads.collect();
            threads.into_iter().map(|t| t.join().unwrap()).collect()
        })
    }
}
