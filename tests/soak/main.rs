//! The soak test: random mixes of blocking, trying, timing out, cancelling and panicking.
//!
//! ```text
//! cargo test --release --test soak -- --seconds 600 --seed 7 [FILTER]
//! ```
//!
//! Endless traffic would hide a lost wake-up, because the next release wakes the forgotten thread.
//! So the work comes in short episodes, each on a fresh primitive, and every thread must finish one
//! before any starts the next. A lost wake-up stops everything, and the watchdog says where.
//!
//! The checks use plain memory and relaxed counters. Only the primitive under test orders them, so
//! ThreadSanitizer sees an ordering that is missing. The seed fixes each thread's random choices,
//! but not the scheduler's: a rare failure may take a long run to come back.
//! `docs/verification.md` has the sanitizers' commands.

mod mixes;
mod plain;
mod player;
mod round;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Parser;
use fastrand::Rng;
use fixtures::one_cpu;

use mixes::Mix;

#[derive(Parser)]
#[command(about = "Runs every blocking primitive under random load")]
struct Options {
    /// How long to run, shared among the mixes
    #[arg(long, default_value = "3", value_parser = seconds)]
    seconds: Duration,
    /// Fixes the random choices
    #[arg(long, default_value_t = 1965)]
    seed: u64,
    /// Run only the mixes whose names hold one of these
    filters: Vec<String>,
    /// Leave out the mixes whose names hold this
    #[arg(long)]
    skip: Vec<String>,
    /// Match whole names
    #[arg(long)]
    exact: bool,
    /// Print the names of the mixes
    #[arg(long)]
    list: bool,
    /// Spend all of the time on the CPUs given, with no second pass on one
    #[arg(long)]
    one_pass: bool,
    #[command(flatten)]
    libtest: Libtest,
}

/// What `cargo test` may pass to every test binary.
#[derive(clap::Args)]
struct Libtest {
    /// No mix is ignored, so this runs nothing.
    #[arg(long, hide = true)]
    ignored: bool,
    #[arg(long, short, hide = true, action = clap::ArgAction::Count, aliases = [
        "nocapture", "no-capture", "show-output", "include-ignored", "test", "bench", "report-time",
    ])]
    quiet: u8,
    #[arg(long, short = 'Z', hide = true, aliases = ["test-threads", "color", "logfile"])]
    format: Vec<String>,
}

fn seconds(text: &str) -> Result<Duration, Box<dyn std::error::Error + Send + Sync>> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}

impl Options {
    fn selects(&self, name: &str) -> bool {
        let matches = |filter: &String| name == filter || (!self.exact && name.contains(filter));
        (self.filters.is_empty() || self.filters.iter().any(matches))
            && !self.skip.iter().any(matches)
            && !self.libtest.ignored
    }
}

/// Plays rounds of `mix` for about `time`, and says what was done or what went wrong.
fn soak(mix: &Mix, seed: u64, time: Duration) -> Result<String, String> {
    // Seeded by name too, so that a mix makes the same choices when it is run alone.
    let mut rng = Rng::with_seed(mix.name.bytes().fold(seed, |seed, byte| {
        seed.wrapping_mul(31).wrapping_add(byte.into())
    }));
    let (start, mut episodes, mut most) = (Instant::now(), 0, 0);
    for round in 0.. {
        // Few threads make the closest races and many the longest queues. Every run sees both ends.
        let threads = match round {
            0 => 2,
            1 => 256,
            _ if rng.u8(..16) > 0 => rng.usize(2..=5),
            _ => 2_f64.powf(2.0 + 6.0 * rng.f64()).round() as usize,
        };
        let threads = threads.min(mix.most_threads);
        episodes += round::play(mix, threads, rng.fork())
            .map_err(|fault| format!("round {round}, {threads} threads: {fault}"))?;
        most = most.max(threads);
        if round > 1 && start.elapsed() >= time {
            break;
        }
    }
    Ok(format!("{episodes} episodes, 2 to {most} threads"))
}

fn main() -> ExitCode {
    let options = Options::parse();
    let mut mixes = mixes::all();
    mixes.retain(|mix| options.selects(mix.name));
    if options.list {
        mixes.iter().for_each(|mix| println!("{}: test", mix.name));
        return ExitCode::SUCCESS;
    }

    // All the mixes are sound, so any deadlock that it finds or suspects is a false alarm or a bug.
    #[cfg(feature = "diagnostics")]
    let _watcher = proberen::diagnostics::watch_suspected(Duration::from_micros(100), |report| {
        println!("FAILED: the watcher reports\n{report}");
        std::process::exit(1);
    });

    let cpus = std::thread::available_parallelism().map_or(1, usize::from);
    let two_passes = one_cpu::IS_SUPPORTED && cpus > 1 && !options.one_pass && !mixes.is_empty();
    let (seed, time) = (
        options.seed,
        options.seconds / if two_passes { 2 } else { 1 },
    );
    println!("soak: seed {seed}, {time:?} on {cpus} CPU(s)");

    let (start, mut passed, mut failed) = (Instant::now(), 0, 0);
    for (done, mix) in mixes.iter().enumerate() {
        let share = time.saturating_sub(start.elapsed()) / (mixes.len() - done) as u32;
        match soak(mix, seed, share) {
            Ok(summary) => {
                passed += 1;
                println!("{} ... ok ({summary})", mix.name);
            }
            Err(fault) => {
                failed += 1;
                println!("{} ... FAILED with --seed {seed} in {fault}", mix.name);
            }
        }
    }
    if two_passes {
        let names: Vec<_> = mixes.iter().map(|mix| mix.name).collect();
        let passed_there = one_cpu::run(&names, seed, time);
        passed += passed_there;
        failed += names.len() - passed_there;
    }

    println!("{passed} passed, {failed} failed");
    ExitCode::from(u8::from(failed > 0))
}
