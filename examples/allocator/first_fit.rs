//! Pages to the first request that fits. Small requests can starve a large one.
//!
//! Waiters whose conditions hold may enter a region in any order. So the jobs keep a list, and each
//! waits until it is the oldest there that fits.

use proberen::Region;

use crate::jobs::{Allocator, Job, Page, Work};

struct State {
    free: Vec<Page>,
    /// Oldest first.
    waiting: Vec<Job>,
}

impl State {
    fn is_next(&self, job: Job) -> bool {
        let next: Option<&Job> = self.waiting.iter().find(|it| it.pages <= self.free.len());
        next.is_some_and(|next| next.id == job.id)
    }
}

pub struct FirstFit(Region<State>);

impl FirstFit {
    pub fn new(pages: usize) -> Self {
        Self(Region::new(State {
            free: (0..pages).collect(),
            waiting: Vec::new(),
        }))
    }
}

impl Allocator for FirstFit {
    fn serve(&self, job: Job, work: Work) {
        let mut state = self.0.enter();
        state.waiting.push(job);
        state.resume_when(|state| state.is_next(job));
        state.waiting.retain(|other| other.id != job.id);
        let pages: Vec<Page> = state.free.drain(..job.pages).collect();
        drop(state);

        work(&pages);

        self.0.enter().free.extend(pages);
    }

    fn blocked(&self) -> usize {
        self.0.waiting()
    }
}
