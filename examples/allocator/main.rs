//! Allocators: solutions that choose who goes next, instead of leaving that to a queue.
//!
//! Each solution has a file of its own. `jobs.rs` and `scenes.rs` run and draw them, and
//! `policy.rs` says what the result should be.

#[macro_use]
extern crate support;

mod alarm_clock;
mod first_fit;
mod in_order;
mod jobs;
mod largest_fit;
mod nested;
mod policy;
mod scenes;
mod shortest_private;
mod shortest_ranked;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use jobs::{Allocator, Job, MOST_PAGES};
use policy::Policy;
use support::{Choice, Failure, Outcome, between, heading, title_of};

/// Jobs on which every policy does something different.
const JOBS: &str = "0:5:7,1:6:3,2:4:6,3:3:2,4:2:1,4:1:4";

/// Shortest job next, a pool of pages, an alarm clock, and the nested-monitor trap.
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    show: Choice<Show>,
    /// Up to 26 jobs, each as ARRIVES:TICKS:PAGES; shortest job next ignores the pages
    #[arg(long, value_delimiter = ',', default_value = JOBS, value_parser = parse_job)]
    jobs: Vec<[u64; 3]>,
    /// Pages in the pool
    #[arg(long, default_value_t = 8, value_parser = between(1, MOST_PAGES))]
    pages: usize,
    /// How often each job comes back in the run at full speed
    #[arg(long, default_value_t = 50, value_parser = between(1usize, 100_000))]
    rounds: usize,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Show {
    /// Shortest job next, by a ranked wait
    ShortestRanked,
    /// Shortest job next, by private semaphores
    ShortestPrivate,
    /// Pages in order of arrival
    InOrder,
    /// Pages to the first request that fits
    FirstFit,
    /// Pages to the largest request that fits
    LargestFit,
    /// An alarm clock
    AlarmClock,
    /// The nested-monitor trap and its remedies
    NestedMonitors,
}

fn parse_job(text: &str) -> Result<[u64; 3], String> {
    support::fields(
        text,
        [
            ("ARRIVES", 0, 10_000),
            ("TICKS", 1, 10_000),
            ("PAGES", 1, MOST_PAGES as u64),
        ],
    )
}

impl Args {
    fn jobs(&self) -> Outcome<Vec<Job>> {
        if self.jobs.len() > 26 {
            return Err(Failure::Usage(
                "jobs are named A to Z, so give at most 26".into(),
            ));
        }
        let job = |(id, &[arrives, ticks, pages]): (usize, &[u64; 3])| Job {
            id,
            arrives,
            ticks,
            pages: pages as usize,
        };
        let jobs: Vec<Job> = self.jobs.iter().enumerate().map(job).collect();
        let shown = self.show.or_all();
        let uses_pool = [Show::InOrder, Show::FirstFit, Show::LargestFit]
            .iter()
            .any(|pool| shown.contains(pool));
        match jobs.iter().find(|job| uses_pool && job.pages > self.pages) {
            Some(job) => Err(Failure::Usage(format!(
                "job {} wants {} pages, but the pool has only {}",
                job.name(),
                job.pages,
                self.pages
            ))),
            None => Ok(jobs),
        }
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let (jobs, pages) = (&args.jobs()?, args.pages);
    let printer = |allocator: &dyn Allocator| shortest_next(allocator, jobs, args.rounds);
    let pool = |allocator: &dyn Allocator, policy| {
        say!("The pool has {pages} pages. A job waits (.) and then uses its pages (#).\n");
        let size = |job: &Job| support::count(job.pages as u64, "page");
        allocate(allocator, policy, jobs, pages, args.rounds, size)
    };
    for show in args.show.or_all() {
        heading(title_of("allocator", &show));
        match show {
            Show::ShortestRanked => printer(&shortest_ranked::Ranked::default()),
            Show::ShortestPrivate => printer(&shortest_private::Private::new(jobs.len())),
            Show::InOrder => pool(&in_order::InOrder::new(pages), Policy::InOrder),
            Show::FirstFit => pool(&first_fit::FirstFit::new(pages), Policy::FirstFit),
            Show::LargestFit => pool(&largest_fit::LargestFit::new(pages), Policy::LargestFit),
            Show::AlarmClock => scenes::alarm_clocks(),
            Show::NestedMonitors => scenes::nested_monitors(),
        }?;
    }
    Ok(())
}

fn shortest_next(allocator: &dyn Allocator, jobs: &[Job], rounds: usize) -> Outcome {
    say!("There is one printer. A job waits (.) and then prints (#).\n");
    let jobs: Vec<_> = jobs.iter().map(|&job| Job { pages: 1, ..job }).collect();
    allocate(allocator, Policy::ShortestNext, &jobs, 1, rounds, |job| {
        support::count(job.ticks, "tick")
    })?;
    let in_order = jobs::play(&in_order::InOrder::new(1), &jobs)?;
    say!(
        "In order of arrival, the mean wait would be {:.2}.",
        mean_wait(&jobs, &in_order)
    );
    Ok(())
}

/// Draws the jobs' way through an allocator, checks it against the policy, and then races them.
fn allocate(
    allocator: &dyn Allocator,
    policy: Policy,
    jobs: &[Job],
    pages: usize,
    rounds: usize,
    size: fn(&Job) -> String,
) -> Outcome {
    let starts = jobs::play(allocator, jobs)?;
    say!("{}\n", jobs::draw(jobs, &starts, size));
    check!(starts == policy.starts(jobs, pages), "{}", policy.words());
    let served = jobs::race(allocator, jobs, rounds)?;
    say!("ok: nothing was given to two jobs at once, here or in {served} jobs at full speed");
    say!("The mean wait is {:.2}.", mean_wait(jobs, &starts));
    Ok(())
}

fn mean_wait(jobs: &[Job], starts: &[u64]) -> f64 {
    let waits = jobs
        .iter()
        .zip(starts)
        .map(|(job, start)| start - job.arrives);
    waits.sum::<u64>() as f64 / jobs.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_solution_passes_its_checks() {
        for show in Show::value_variants() {
            support::test(run, &format!("{} --rounds 20", support::name_of(show)));
        }
    }

    #[test]
    fn jobs_that_tie_or_come_out_of_order_pass_too() {
        support::test(
            run,
            "--rounds 2 --pages 4 --jobs 2:2:4,0:2:2,0:2:2,0:2:3,2:1:1,2:1:3,0:4:1",
        );
    }

    #[test]
    fn the_default_jobs_tell_the_policies_apart() {
        let jobs = Args::parse_from(["allocator"]).jobs().unwrap();
        let starts = |policy: Policy| policy.starts(&jobs, 8);
        assert_eq!(starts(Policy::InOrder), [0, 5, 11, 11, 14, 15]);
        assert_eq!(starts(Policy::FirstFit), [0, 5, 11, 5, 4, 8]);
        assert_eq!(starts(Policy::LargestFit), [0, 9, 5, 6, 4, 9]);
    }

    #[test]
    fn jobs_that_cannot_run_are_refused() {
        for arguments in ["--pages 6", "--jobs 1:2", "--jobs 0:0:1", "--jobs 0:1:9"] {
            support::test_refusal(run, arguments);
        }
    }
}
