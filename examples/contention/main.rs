//! Finds the line that makes a small service slow, and shows the gain from changing it.
//!
//! ```text
//! cargo run --features diagnostics --example contention
//! ```
//!
//! The requests that wait are lookups, so an ordinary profile blames those. The contention profile
//! blames the holder that they waited for.

#[macro_use]
extern crate support;

use std::collections::HashMap;
use std::process::ExitCode;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use clap::Parser;
use proberen::Mutex;
use proberen::diagnostics::{self, Profile};

use support::{Outcome, between, heading};

/// Finds the slow holder in a cache of prices, and then runs the service without it.
#[derive(Parser)]
struct Args {
    /// Threads that serve requests
    #[arg(long, default_value_t = 8, value_parser = between(2u64, 64))]
    workers: u64,
    /// Requests for each; every fifth misses the cache
    #[arg(long, default_value_t = 100, value_parser = between(20u64, 1000))]
    requests: u64,
}

type Cache = Mutex<HashMap<u64, u64>>;

/// Stands for a query to a database.
fn fetch(item: u64) -> u64 {
    thread::sleep(Duration::from_millis(2));
    item * 3
}

fn look_up(cache: &Cache, item: u64) -> Option<u64> {
    cache.lock().get(&item).copied()
}

const SLOW_LINE: u32 = line!() + 2;
fn fill_under_the_lock(cache: &Cache, item: u64) -> u64 {
    *cache.lock().entry(item).or_insert_with(|| fetch(item))
}

fn fill_after_fetching(cache: &Cache, item: u64) -> u64 {
    let price = fetch(item);
    *cache.lock().entry(item).or_insert(price)
}

/// Serves all requests, and returns how long that took.
fn serve(args: &Args, fill: fn(&Cache, u64) -> u64) -> Outcome<Duration> {
    let (cache, start) = (&Cache::default(), &Barrier::new(args.workers as usize));
    let work = |worker: u64| {
        start.wait();
        (0..args.requests).all(|request| {
            let item = worker * args.requests + request / 5;
            let price = look_up(cache, item).unwrap_or_else(|| fill(cache, item));
            thread::sleep(Duration::from_micros(100)); // sends the reply
            support::progress();
            price == item * 3
        })
    };
    let began = Instant::now();
    let is_right = thread::scope(|s| {
        let workers = Vec::from_iter((0..args.workers).map(|id| s.spawn(move || work(id))));
        workers.into_iter().all(|it| it.join().is_ok_and(|ok| ok))
    });
    ensure!(is_right, "every price is right");
    Ok(began.elapsed())
}

fn all_waiting(profile: &Profile) -> Duration {
    (profile.holders().iter().map(|it| it.delays().total())).sum()
}

fn main() -> ExitCode {
    support::main(run)
}

fn run(args: Args) -> Outcome {
    heading("contention");
    let slow = serve(&args, fill_under_the_lock)?;
    let profile = diagnostics::contention();
    say!("{profile}");
    check!(
        (profile.holders().first()).is_some_and(|worst| worst.location().line() == SLOW_LINE),
        "the profile blames line {SLOW_LINE}, which fetches while it holds the cache"
    );

    diagnostics::reset_contention();
    let quick = serve(&args, fill_after_fetching)?;
    let before = all_waiting(&profile);
    let after = all_waiting(&diagnostics::contention());
    say!("\n{:24} {:>10} {:>10}", "", "run", "waiting");
    say!(
        "{:24} {slow:>10.1?} {before:>10.1?}",
        "fetching under the lock"
    );
    say!("{:24} {quick:>10.1?} {after:>10.1?}", "fetching first");
    say!(
        "\nThe service runs {:.1} times as fast.",
        slow.div_duration_f64(quick)
    );
    Ok(())
}

#[test]
fn the_slow_holder_is_found() {
    support::test(run, "--requests 20");
}
