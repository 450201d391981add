//! What a `Region` does once a woken thread has not come in time.

use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use fixtures::stall::Stallable;
use proberen::Region;
use support::{Probe, until, watchdog};

use crate::stage::line_up;

/// A little less than an offer lasts.
const PROMPT: Duration = Duration::from_millis(3);

/// A little more than a region remembers a late thread for.
const MEMORY: Duration = Duration::from_millis(300);

/// The machine may be so slow that an attempt shows nothing.
const ATTEMPTS: usize = 100;

/// The number of jobs that wait for a worker.
type Jobs = Region<usize>;

fn worker<'s>(scope: &'s Scope<'s, '_>, jobs: &'s Jobs) -> Stallable<'s, Instant> {
    let work = || {
        *jobs.enter_when(|jobs| *jobs > 0) -= 1;
        Instant::now()
    };
    Stallable::asleep(scope, || jobs.waiting(), work)
}

/// Returns how long a worker waits for a job behind one that is stalled.
fn delay_behind_a_stalled_worker(jobs: &Jobs) -> Duration {
    thread::scope(|s| {
        let [stalled, behind] = [(); 2].map(|()| worker(s, jobs));
        let _stall = stalled.stall();
        let start = Instant::now();
        *jobs.enter() = 2;
        behind.thread.join().unwrap() - start
    })
}

#[test]
fn a_region_waits_for_one_late_thread_but_not_for_the_next() {
    watchdog(|| {
        assert!((0..ATTEMPTS).any(|_| {
            let jobs = Jobs::new(0);
            assert!(delay_behind_a_stalled_worker(&jobs) >= PROMPT);
            delay_behind_a_stalled_worker(&jobs) < PROMPT
        }));
    });
}

#[test]
fn a_region_keeps_its_order_again_when_no_thread_has_been_late_for_a_while() {
    watchdog(|| {
        let jobs = Jobs::new(0);
        delay_behind_a_stalled_worker(&jobs);
        thread::sleep(MEMORY);
        assert!(delay_behind_a_stalled_worker(&jobs) >= PROMPT);
    });
}

#[test]
fn a_late_thread_does_not_make_one_job_wake_a_whole_pool() {
    const WORKERS: usize = 16;
    let woken_for_one_job = || {
        let jobs = &Jobs::new(0);
        thread::scope(|s| {
            delay_behind_a_stalled_worker(jobs);
            let workers = [(); WORKERS].map(|()| worker(s, jobs));
            // The first cannot take the job, and so cannot cut short the wake-ups of the others.
            let stall = workers[0].stall();
            let before = workers.each_ref().map(Stallable::sleeps);
            *jobs.enter() = 1;
            until(|| workers.iter().any(|it| it.thread.is_finished()));
            thread::sleep(PROMPT);
            let has_run = |&each: &usize| workers[each].sleeps() != before[each];
            let woken = (1..WORKERS).filter(has_run).count();
            drop(stall);
            *jobs.enter() += WORKERS - 1;
            woken
        })
    };
    // Three beside the first, and one that watches their offers.
    watchdog(move || assert!((0..ATTEMPTS).any(|_| (2..=4).contains(&woken_for_one_job()))));
}

#[test]
fn a_thread_that_loses_a_race_is_served_while_others_come_late() {
    watchdog(|| {
        let jobs = &Jobs::new(0);
        thread::scope(|s| {
            delay_behind_a_stalled_worker(jobs);
            let waiter = worker(s, jobs);
            let mut held = jobs.enter();
            *held = 1;
            let mut overtakes = 0;
            while *held == 1 {
                // It is woken, finds the region taken again, and goes back to sleep.
                let (stall, sleeps) = (waiter.stall(), waiter.sleeps());
                drop(held);
                let again = jobs.try_enter();
                drop(stall);
                held = again.unwrap_or_else(|| jobs.enter());
                until(|| *held == 0 || waiter.sleeps() != sleeps && waiter.is_asleep());
                thread::sleep(PROMPT);
                overtakes += 1;
                assert!(overtakes < 16, "the waiter starves");
            }
        });
    });
}

#[test]
fn nobody_waits_for_a_woken_thread_to_run_while_threads_come_late() {
    let is_overtaken_throughout = || {
        let jobs = &Jobs::new(0);
        thread::scope(|s| {
            delay_behind_a_stalled_worker(jobs);
            let _stall = worker(s, jobs).stall();
            *jobs.enter() = 1;
            let start = Instant::now();
            while start.elapsed() < PROMPT {
                jobs.try_enter().map(drop)?;
            }
            Some(())
        })
    };
    watchdog(move || assert!((0..ATTEMPTS).any(|_| is_overtaken_throughout().is_some())));
}

#[test]
fn threads_sleep_behind_a_reservation_while_threads_come_late() {
    let cpu_time_behind_one = || {
        let jobs = &Jobs::new(0);
        thread::scope(|s| {
            delay_behind_a_stalled_worker(jobs);
            let mut held = jobs.enter();
            let overdue = worker(s, jobs);
            let behind = line_up(s, jobs, || {
                drop(jobs.enter_when(|jobs| *jobs > 0));
                Probe::of_this_thread().unwrap().cpu_time()
            });
            let _stall = overdue.stall();
            thread::sleep(PROMPT);
            *held = 1;
            drop(held);
            behind.join().unwrap()
        })
    };
    // A thread that spun for the whole reservation could still be given little CPU time, now and then.
    let is_cheap = move |_: &usize| cpu_time_behind_one() < PROMPT / 2;
    watchdog(move || assert!((0..20).filter(is_cheap).count() > 10));
}

#[test]
fn readers_are_not_woken_beside_a_writer_while_threads_come_late() {
    watchdog(|| {
        let jobs = &Jobs::new(0);
        thread::scope(|s| {
            delay_behind_a_stalled_worker(jobs);
            let _stall = worker(s, jobs).stall();
            let reader = line_up(s, jobs, || drop(jobs.read_when(|jobs| *jobs > 0)));
            let start = Instant::now();
            *jobs.enter() = 1;
            reader.join().unwrap();
            assert!(start.elapsed() >= PROMPT);
        });
    });
}

#[test]
fn a_race_that_a_thread_lost_long_ago_does_not_make_it_late() {
    let keeps_its_offer = || {
        let jobs = &Jobs::new(0);
        thread::scope(|s| {
            let read = || drop(jobs.read_when(|jobs| *jobs > 0));
            let readers = [(); 2].map(|()| Stallable::asleep(s, || jobs.waiting(), read));
            let stalls = readers.each_ref().map(Stallable::stall);
            *jobs.enter() = 1;
            let held = jobs.try_enter()?;
            drop(stalls);
            until(|| readers.iter().all(Stallable::is_asleep));
            thread::sleep(2 * PROMPT);
            let _stall = readers[1].stall();
            drop(held);
            until(|| readers[0].thread.is_finished());
            // These look at the clock, and so would end an offer that had run out.
            (0..100).for_each(|_| drop(jobs.try_read()));
            (jobs.waiting() == 1).then_some(())
        })
    };
    // A reader that has not lost its race yet when it is stalled also keeps its offer.
    let is_kept = move |_: &usize| keeps_its_offer().is_some();
    watchdog(move || assert!((0..40).filter(is_kept).count() > 10));
}
