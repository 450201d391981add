//! One simulated processor, on which switching between jobs takes no time.

use std::ops::Range;

use crate::job::Job;

/// A job that has arrived and not finished.
pub struct Task<'a> {
    pub job: &'a Job,
    /// The time that it still needs.
    pub left: u64,
    /// The time that it has run since the policy last set this to zero.
    pub slice: u64,
    /// Its queue, under the feedback policy.
    pub level: u32,
    /// Its decaying count of ticks, under the UNIX policy.
    pub usage: u64,
}

impl Task<'_> {
    pub fn has_started(&self) -> bool {
        self.left < self.job.burst
    }
}

#[derive(Clone, Copy)]
pub struct Clock {
    pub now: u64,
    pub quantum: u64,
}

/// Reorders a queue that is not empty. The task left in front runs for one unit of time.
pub type Rule = fn(&mut [Task], Clock);

/// Who ran when, in order of time.
pub struct Schedule<'a> {
    pub jobs: &'a [Job],
    pub runs: Vec<(&'a Job, Range<u64>)>,
}

pub fn simulate(jobs: &[Job], rule: Rule, quantum: u64) -> Schedule<'_> {
    let mut runs: Vec<(&Job, Range<u64>)> = Vec::new();
    let mut queue = Vec::new();
    let last_arrival = jobs.iter().map(|job| job.arrival).max().unwrap_or(0);
    for now in 0.. {
        queue.extend(
            jobs.iter()
                .filter(|job| job.arrival == now)
                .map(|job| Task {
                    job,
                    left: job.burst,
                    slice: 0,
                    level: 0,
                    usage: 0,
                }),
        );
        match queue.is_empty() {
            true if now >= last_arrival => break,
            true => continue,
            false => rule(&mut queue, Clock { now, quantum }),
        }
        let task = &mut queue[0];
        task.left -= 1;
        task.slice += 1;
        match runs.last_mut() {
            Some((job, time)) if *job == task.job => time.end += 1,
            _ => runs.push((task.job, now..now + 1)),
        }
        if task.left == 0 {
            queue.remove(0);
        }
    }
    Schedule { jobs, runs }
}

impl Schedule<'_> {
    pub fn runs_of(&self, job: &Job) -> impl Iterator<Item = Range<u64>> {
        let own = self.runs.iter().filter(move |(runner, _)| *runner == job);
        own.map(|(_, time)| time.clone())
    }

    pub fn finish(&self, job: &Job) -> u64 {
        self.runs_of(job).last().map_or(job.arrival, |run| run.end)
    }

    /// From arrival to first running.
    pub fn response(&self, job: &Job) -> u64 {
        self.runs_of(job)
            .next()
            .map_or(0, |run| run.start - job.arrival)
    }

    /// From arrival to finish.
    pub fn turnaround(&self, job: &Job) -> u64 {
        self.finish(job) - job.arrival
    }

    /// The part of the turnaround that was spent in the queue.
    pub fn waiting(&self, job: &Job) -> u64 {
        self.turnaround(job) - job.burst
    }

    pub fn mean(&self, time: fn(&Self, &Job) -> u64) -> f64 {
        let total: u64 = self.jobs.iter().map(|job| time(self, job)).sum();
        total as f64 / self.jobs.len() as f64
    }
}
