//! A dispatcher and its workers, who share nothing but two mailboxes.
//!
//! Closing `jobs` is the order to stop, and it reaches a worker only when no job is left. `results`
//! has no limit: if workers could block on it while the dispatcher blocks on `jobs`, all would hang.

use crate::Channel;
use crate::buffered::Mailbox;

pub struct Office<J, R> {
    jobs: Mailbox<J>,
    results: Mailbox<R>,
}

impl<J: Send, R: Send> Office<J, R> {
    pub fn new(backlog: usize) -> Self {
        Self {
            jobs: Mailbox::new(backlog),
            results: Mailbox::unbounded(),
        }
    }

    /// Hands out the jobs, tells the workers to stop, and returns the results as they come.
    pub fn dispatcher(&self, jobs: impl Iterator<Item = J>) -> Vec<R> {
        let mut sent = 0;
        for job in jobs {
            self.jobs.send(job);
            sent += 1;
        }
        self.jobs.close();
        (0..sent).map(|_| self.results.receive()).collect()
    }

    pub fn worker(&self, mut work: impl FnMut(J) -> R) {
        while let Some(job) = self.jobs.collect() {
            self.results.send(work(job));
        }
    }

    /// How many threads are blocked. Only the simulated clock asks.
    pub fn blocked(&self) -> usize {
        self.jobs.blocked() + self.results.blocked()
    }
}
