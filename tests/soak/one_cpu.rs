//! The second pass, on one CPU.
//!
//! It runs in a new process, so that every thread of it is confined from the start.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

pub const IS_SUPPORTED: bool = cfg!(target_os = "linux");

/// Runs the named mixes in a copy of this program on one CPU, and returns how many passed.
pub fn run(names: &[&str], seed: u64, time: Duration) -> usize {
    #[cfg(target_os = "linux")]
    pin_this_thread();
    let outcome = std::env::current_exe()
        .map_err(|error| format!("this program's path is not known: {error}"))
        .and_then(|program| run_child(&program, names, seed, time));
    outcome.unwrap_or_else(|reason| {
        println!("the pass on one CPU FAILED: {reason}");
        0
    })
}

/// Returns how many mixes passed, or else a failure that the child's own output does not explain.
pub fn run_child(
    program: &Path,
    names: &[&str],
    seed: u64,
    time: Duration,
) -> Result<usize, String> {
    let name = program.display();
    let mut child = Command::new(program)
        .args(["--one-pass", "--exact", "--seed", &seed.to_string()])
        .args(["--seconds", &time.as_secs_f64().to_string()])
        .args(names)
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|error| format!("{name} could not be started: {error}"))?;
    let mut passed: Option<usize> = None;
    for line in BufReader::new(child.stdout.take().expect("it is piped")).lines() {
        let line = line.expect("the output is text");
        match line.split_once(" passed, ").map(|(count, _)| count.parse()) {
            Some(Ok(count)) => passed = Some(count),
            _ => println!("{line}"),
        }
    }
    let status = child.wait().expect("the child can be waited for");
    match passed {
        // Under an emulator, a program that cannot be executed shows only as status 127.
        None => Err(format!(
            "{name} could not start or finish, and ended with {status}"
        )),
        // A sanitizer reports through the exit status, and does not say which mix it blames.
        Some(count) if count == names.len() && !status.success() => {
            Err(format!("every mix passed, but {name} ended with {status}"))
        }
        Some(count) => Ok(count),
    }
}

/// Confines the calling thread, and so the processes that it starts, to the CPU that it is on.
#[cfg(target_os = "linux")]
fn pin_this_thread() {
    // SAFETY: all zeroes is the empty set, `CPU_SET` checks its index, and the size is the set's.
    let failed = unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        let cpu = usize::try_from(libc::sched_getcpu()).expect("the thread is on a CPU");
        libc::CPU_SET(cpu, &mut set);
        libc::sched_setaffinity(0, size_of_val(&set), &set)
    };
    assert_eq!(failed, 0, "{}", std::io::Error::last_os_error());
}
