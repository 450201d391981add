//! What each policy should do, worked out by one thread, to check the real runs against.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::jobs::Job;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    InOrder,
    ShortestNext,
    FirstFit,
    LargestFit,
}

impl Policy {
    pub fn words(self) -> &'static str {
        match self {
            Self::InOrder => "the oldest job always went next",
            Self::ShortestNext => "the shortest waiting job always went next",
            Self::FirstFit => "the oldest job that fitted always went next",
            Self::LargestFit => "the largest job that fitted always went next",
        }
    }

    /// Which of the waiting jobs, oldest first, starts now.
    fn pick(self, waiting: &[Job], free: usize) -> Option<usize> {
        let mut fitting = (0..waiting.len()).filter(|&place| waiting[place].pages <= free);
        match self {
            Self::InOrder => fitting.next().filter(|&place| place == 0),
            Self::ShortestNext => fitting.min_by_key(|&place| waiting[place].ticks),
            Self::FirstFit => fitting.next(),
            Self::LargestFit => fitting.min_by_key(|&place| Reverse(waiting[place].pages)),
        }
    }

    /// The tick at which each job starts. Events of one tick happen in the order of the jobs.
    pub fn starts(self, jobs: &[Job], mut free: usize) -> Vec<u64> {
        let mut starts = vec![None; jobs.len()];
        let mut events: BTreeSet<_> = jobs.iter().map(|job| (job.arrives, job.id)).collect();
        let mut waiting = Vec::new();
        while let Some((tick, id)) = events.pop_first() {
            match starts[id] {
                None => waiting.push(jobs[id]),
                Some(_) => free += jobs[id].pages,
            }
            while let Some(place) = self.pick(&waiting, free) {
                let job = waiting.remove(place);
                free -= job.pages;
                starts[job.id] = Some(tick);
                events.insert((tick + job.ticks, job.id));
            }
        }
        starts.into_iter().flatten().collect()
    }
}
