//! Shortest job next, by private semaphores. Each job waits on a semaphore of its own, so the job
//! that leaves can choose exactly which one goes next.

use proberen::Semaphore;
use support::Shared;

use crate::jobs::{Allocator, Job, PRINTER, Work};

pub struct Private {
    busy: Shared<bool>,
    waiting: Shared<Vec<Job>>,
    mutex: Semaphore,
    turn: Vec<Semaphore>,
}

impl Private {
    pub fn new(jobs: usize) -> Self {
        Self {
            busy: Shared::new(false),
            waiting: Shared::default(),
            mutex: Semaphore::fair(1),
            turn: (0..jobs).map(|_| Semaphore::fair(0)).collect(),
        }
    }

    /// Gives a free printer to the shortest waiting job. Called with `mutex` held.
    fn dispatch(&self) {
        let (mut busy, mut waiting) = (self.busy.get(), self.waiting.get());
        if !*busy && !waiting.is_empty() {
            waiting.sort_by_key(|job| job.ticks);
            *busy = true;
            self.turn[waiting.remove(0).id].signal();
        }
    }
}

impl Allocator for Private {
    fn serve(&self, job: Job, work: Work) {
        self.mutex.wait();
        self.waiting.get().push(job);
        self.dispatch();
        self.mutex.signal();
        self.turn[job.id].wait();

        work(&[PRINTER]);

        self.mutex.wait();
        *self.busy.get() = false;
        self.dispatch();
        self.mutex.signal();
    }

    fn blocked(&self) -> usize {
        self.turn.iter().map(Semaphore::waiting).sum()
    }
}
