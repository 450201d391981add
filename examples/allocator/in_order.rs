//! Pages in order of arrival. Nobody starves, but pages lie idle behind a large request.
//!
//! A job takes all its pages in one step. Two jobs that took them one by one could deadlock.

use proberen::Pool;

use crate::jobs::{Allocator, Job, Page, Work};

pub struct InOrder(Pool<Page>);

impl InOrder {
    pub fn new(pages: usize) -> Self {
        Self(Pool::fair(0..pages))
    }
}

impl Allocator for InOrder {
    fn serve(&self, job: Job, work: Work) {
        let leases = self.0.take_many(job.pages);
        let pages: Vec<Page> = leases.iter().map(|lease| **lease).collect();
        work(&pages);
    }

    fn blocked(&self) -> usize {
        self.0.waiting()
    }
}
