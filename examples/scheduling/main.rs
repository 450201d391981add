//! Processor scheduling: the same jobs under each classical policy.
//!
//! The policies are in `policies.rs`, a few lines each.

#[macro_use]
extern crate support;

mod cpu;
mod job;
mod policies;
#[cfg(test)]
mod tests;

use std::process::ExitCode;
use std::str::FromStr;

use clap::{Parser, ValueEnum};

use cpu::{Rule, Schedule};
use job::Job;
use support::{Failure, Outcome, Table, Timeline};

const MAX_JOBS: usize = 32;
/// A schedule with more runs than this is charted, but not listed.
const MAX_LISTED: usize = 60;

/// A long job ahead of two short ones.
const CONVOY: &str = "24 3 3";
/// Jobs on which no two policies agree.
const MIXED: &str = "build=14:3 mail=7@1:1 backup=9@2:3 edit=2@5:0 shell=5@6:1";

/// Schedules jobs under each classical policy, and draws the Gantt charts
#[derive(Parser)]
#[command(after_help = "Example: scheduling --policy sjf,srt 8 4@1 9@2 editor=5@3:1")]
struct Args {
    /// [NAME=]BURST[@ARRIVAL][:PRIORITY], where the lowest priority number goes first and both
    /// default to 0. With no jobs, two sample workloads are run. The name of a policy may stand
    /// among them
    #[arg(value_name = "JOB", allow_negative_numbers = true)]
    words: Vec<Word>,
    /// The policies to compare [default: all]
    #[arg(long, visible_alias = "with", value_delimiter = ',')]
    policy: Vec<Policy>,
    /// The time slice, for the policies that have one
    #[arg(long, default_value_t = 4, value_parser = support::between(1, job::LIMIT))]
    quantum: u64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Policy {
    /// First come, first served
    Fcfs,
    /// Shortest job first, never interrupted
    Sjf,
    /// Shortest remaining time first
    Srt,
    /// Best priority first, never interrupted
    Priority,
    /// Best priority first, interrupting a worse one
    PreemptivePriority,
    /// Round robin
    Rr,
    /// A round-robin queue for each priority
    Multilevel,
    /// Three queues, one down for each quantum used up
    Feedback,
    /// Priority that decays with use of the processor
    Unix,
}

impl Policy {
    fn rule(self) -> Rule {
        match self {
            Self::Fcfs => policies::first_come_first_served,
            Self::Sjf => policies::shortest_job_first,
            Self::Srt => policies::shortest_remaining_time,
            Self::Priority => policies::priority,
            Self::PreemptivePriority => policies::preemptive_priority,
            Self::Rr => policies::round_robin,
            Self::Multilevel => policies::multilevel,
            Self::Feedback => policies::feedback,
            Self::Unix => policies::unix,
        }
    }

    fn preempts(self) -> bool {
        !matches!(self, Self::Fcfs | Self::Sjf | Self::Priority)
    }
}

/// A plain argument.
#[derive(Clone)]
enum Word {
    Policies(Vec<Policy>),
    Job(Job),
}

impl FromStr for Word {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let policies = text.split(',').map(|name| Policy::from_str(name, false));
        match policies.collect::<Result<Vec<Policy>, String>>() {
            Ok(policies) => Ok(Self::Policies(policies)),
            Err(_) if text.contains(|c: char| c.is_ascii_digit()) => text.parse().map(Self::Job),
            Err(_) => {
                let names = Policy::value_variants().iter().map(support::name_of);
                let names = support::listed(names);
                Err(format!("a job needs a burst, and the policies are {names}"))
            }
        }
    }
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    let (mut named, mut jobs) = (args.policy, Vec::new());
    for word in args.words {
        match word {
            Word::Policies(policies) => named.extend(policies),
            Word::Job(job) => jobs.push(job),
        }
    }
    let policies = support::chosen(named.clone());
    if jobs.len() > MAX_JOBS {
        return Err(Failure::Usage(format!(
            "at most {MAX_JOBS} jobs fit a chart"
        )));
    }
    if !jobs.is_empty() {
        let jobs = job::named(jobs).map_err(Failure::Usage)?;
        return compare("Your jobs", &jobs, &policies, args.quantum);
    }
    let classic = [Policy::Fcfs, Policy::Sjf, Policy::Rr];
    let few = if named.is_empty() {
        &classic[..]
    } else {
        &policies
    };
    compare(
        "A long job ahead of two short ones",
        &sample(CONVOY),
        few,
        args.quantum,
    )?;
    compare(
        "Jobs that arrive over time",
        &sample(MIXED),
        &policies,
        args.quantum,
    )
}

fn sample(jobs: &str) -> Vec<Job> {
    let jobs = jobs.split(' ').map(str::parse).collect::<Result<_, _>>();
    jobs.and_then(job::named)
        .expect("the samples are well formed")
}

fn compare(title: &str, jobs: &[Job], policies: &[Policy], quantum: u64) -> Outcome {
    support::heading(title);
    let mut table = Table::new(["job", "burst", "arrival", "priority"]);
    for job in jobs {
        table.row(&[&job.name, &job.burst, &job.arrival, &job.priority]);
    }
    say!("{table}\n\nThe quantum is {quantum}. In the charts, # is running and . is waiting.");

    let best = cpu::simulate(jobs, Policy::Srt.rule(), quantum).mean(Schedule::waiting);
    let mut means = Table::new([
        "policy",
        "mean wait",
        "mean turnaround",
        "mean response",
        "switches",
    ]);
    for &policy in policies {
        let name = support::name_of(&policy);
        let schedule = cpu::simulate(jobs, policy.rule(), quantum);
        verify(&schedule, policy)?;
        ensure!(
            best <= schedule.mean(Schedule::waiting),
            "{name} does not beat srt"
        );
        say!("\n{}\n", support::title_of("--policy", &policy));
        draw(&schedule);
        let [wait, turnaround, response] =
            [Schedule::waiting, Schedule::turnaround, Schedule::response]
                .map(|time| format!("{:.2}", schedule.mean(time)));
        means.row(&[
            &name,
            &wait,
            &turnaround,
            &response,
            &(schedule.runs.len() - 1),
        ]);
    }
    say!("\n{means}\n");
    say!("ok: every job ran for its burst after it arrived, and none waited for an idle processor");
    say!("ok: no policy has a lower mean wait than shortest remaining time, {best:.2}");
    Ok(())
}

/// Holds a schedule to what every policy owes its jobs.
fn verify(schedule: &Schedule, policy: Policy) -> Outcome {
    let mut free_since = 0;
    for (job, time) in &schedule.runs {
        ensure!(free_since <= time.start, "one job runs at a time");
        ensure!(
            job.arrival <= time.start,
            "{} runs after it arrives",
            job.name
        );
        let waits = |job| schedule.finish(job) > free_since && job.arrival < time.start;
        let idle = free_since < time.start;
        ensure!(
            !(idle && schedule.jobs.iter().any(waits)),
            "nobody waits for an idle processor"
        );
        free_since = time.end;
    }
    for job in schedule.jobs {
        let runs: Vec<_> = schedule
            .runs_of(job)
            .map(|run| run.end - run.start)
            .collect();
        ensure!(
            runs.iter().sum::<u64>() == job.burst,
            "{} runs for its burst",
            job.name
        );
        ensure!(
            policy.preempts() || runs.len() == 1,
            "{} is not interrupted",
            job.name
        );
    }
    Ok(())
}

fn draw(schedule: &Schedule) {
    let mut chart = Timeline::new("time");
    for job in schedule.jobs {
        chart.span(&job.name, job.arrival..schedule.finish(job), '.');
        schedule
            .runs_of(job)
            .for_each(|run| chart.span(&job.name, run, '#'));
        let (wait, turnaround) = (schedule.waiting(job), schedule.turnaround(job));
        chart.remark(
            &job.name,
            format!("wait {wait:>2}, turnaround {turnaround:>2}"),
        );
    }
    say!("{chart}");
    if schedule.runs.len() <= MAX_LISTED {
        for line in schedule.runs.chunks(6) {
            let runs = line
                .iter()
                .map(|(job, run)| format!("{} {}-{}", job.name, run.start, run.end));
            say!("  {}", runs.collect::<Vec<_>>().join(", "));
        }
    }
}
