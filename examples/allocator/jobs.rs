//! Sends jobs through an allocator, and records, checks and draws what they get.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use support::{Cast, Outcome, Timeline, clock};

pub type Page = usize;
pub type Work<'a> = &'a mut dyn FnMut(&[Page]);

/// A resource that only one job can use is a pool of this one page.
pub const PRINTER: Page = 0;
pub const MOST_PAGES: usize = 64;

pub trait Allocator: Sync {
    /// Calls `work` with pages that no other job has.
    fn serve(&self, job: Job, work: Work);
    /// How many threads are blocked. Only the simulated clock asks.
    fn blocked(&self) -> usize;
}

#[derive(Clone, Copy)]
pub struct Job {
    /// The place in the list of jobs.
    pub id: usize,
    pub arrives: u64,
    pub ticks: u64,
    pub pages: usize,
}

impl Job {
    pub fn name(&self) -> char {
        char::from(b'A' + self.id as u8)
    }
}

/// Serves one job. Returns when it started, and whether it got all its pages to itself.
fn serve(allocator: &dyn Allocator, job: Job, in_use: &[AtomicBool]) -> (u64, bool) {
    let mut result = (0, false);
    allocator.serve(job, &mut |pages| {
        let own = pages
            .iter()
            .filter(|&&page| !in_use[page].swap(true, SeqCst));
        result = (clock::now(), own.count() == job.pages);
        clock::sleep(job.ticks);
        pages
            .iter()
            .for_each(|&page| in_use[page].store(false, SeqCst));
    });
    support::progress();
    result
}

/// Has `start` run a thread for each job, which submits it `rounds` times. Returns the start ticks.
fn submit(
    allocator: &dyn Allocator,
    jobs: &[Job],
    rounds: usize,
    start: impl FnOnce(Cast<Vec<(u64, bool)>>) -> Vec<Vec<(u64, bool)>>,
) -> Outcome<Vec<u64>> {
    let in_use = &[const { AtomicBool::new(false) }; MOST_PAGES];
    let mut cast = Cast::new();
    for &job in jobs {
        cast.add(move || {
            clock::sleep_until(job.arrives);
            (0..rounds).map(|_| serve(allocator, job, in_use)).collect()
        });
    }
    let (starts, own): (Vec<u64>, Vec<bool>) = start(cast).into_iter().flatten().unzip();
    ensure!(
        !own.contains(&false),
        "each job has all that it asked for to itself"
    );
    Ok(starts)
}

/// Runs the jobs by the simulated clock, and returns the tick at which each started.
pub fn play(allocator: &dyn Allocator, jobs: &[Job]) -> Outcome<Vec<u64>> {
    submit(allocator, jobs, 1, |cast| cast.play(|| allocator.blocked()))
}

/// Runs each job `rounds` times at full speed, and returns how many were served.
pub fn race(allocator: &dyn Allocator, jobs: &[Job], rounds: usize) -> Outcome<usize> {
    Ok(submit(allocator, jobs, rounds, |cast| cast.race())?.len())
}

pub fn draw(jobs: &[Job], starts: &[u64], size: impl Fn(&Job) -> String) -> Timeline {
    let mut timeline = Timeline::new("tick");
    for (job, &start) in jobs.iter().zip(starts) {
        let lane = format!("{}, {}", job.name(), size(job));
        timeline.span(&lane, job.arrives..start, '.');
        timeline.span(&lane, start..start + job.ticks, '#');
        timeline.remark(&lane, format!("waited {}", start - job.arrives));
    }
    timeline
}
