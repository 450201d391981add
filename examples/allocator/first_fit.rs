//! Pages to the first request that fits. Small requests can starve a large one.
//!
//! A region needs no code for this: it lets in the oldest waiter whose condition holds.

use proberen::Region;

use crate::jobs::{Allocator, Job, Page, Work};

pub struct FirstFit(Region<Vec<Page>>);

impl FirstFit {
    pub fn new(pages: usize) -> Self {
        Self(Region::new((0..pages).collect()))
    }
}

impl Allocator for FirstFit {
    fn serve(&self, job: Job, work: Work) {
        let mut free = self.0.enter_when(|free| free.len() >= job.pages);
        let pages: Vec<Page> = free.drain(..job.pages).collect();
        drop(free);

        work(&pages);

        self.0.enter().extend(pages);
    }

    fn blocked(&self) -> usize {
        self.0.waiting()
    }
}
