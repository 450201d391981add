//! Pages to the largest request that fits, by a Hoare monitor with one condition for each size.
//!
//! A signalled job takes its pages before `signal` returns, so the loop sees what is really left.

use proberen::{Condition, Monitor};

use crate::jobs::{Allocator, Job, Page, Work};

pub struct LargestFit {
    free: Monitor<Vec<Page>>,
    fits: Vec<Condition>,
}

impl LargestFit {
    pub fn new(pages: usize) -> Self {
        Self {
            free: Monitor::new((0..pages).collect()),
            fits: (0..=pages).map(|_| Condition::new()).collect(),
        }
    }
}

impl Allocator for LargestFit {
    fn serve(&self, job: Job, work: Work) {
        let mut free = self.free.enter();
        if free.len() < job.pages {
            self.fits[job.pages].wait(&mut free);
        }
        let pages: Vec<Page> = free.drain(..job.pages).collect();
        drop(free);

        work(&pages);

        let mut free = self.free.enter();
        free.extend(pages);
        while let Some(largest) = self.fits[..=free.len()]
            .iter()
            .rfind(|size| size.waiting() > 0)
        {
            largest.signal(&mut free);
        }
    }

    fn blocked(&self) -> usize {
        self.fits.iter().map(Condition::waiting).sum()
    }
}
