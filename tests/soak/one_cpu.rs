//! The second pass, on one CPU.
//!
//! The crate counts its CPUs once, to decide whether to spin, so this needs a new process.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::time::Duration;

pub const IS_SUPPORTED: bool = cfg!(target_os = "linux");

/// Runs the named mixes in a copy of this program on one CPU, and returns how many passed.
pub fn run(names: &[&str], seed: u64, time: Duration) -> usize {
    #[cfg(target_os = "linux")]
    pin_this_thread();
    let mut child = Command::new(std::env::current_exe().expect("the program has a path"))
        .args(["--one-pass", "--exact", "--seed", &seed.to_string()])
        .args(["--seconds", &time.as_secs_f64().to_string()])
        .args(names)
        .stdout(Stdio::piped())
        .spawn()
        .expect("the program can start itself");
    let mut passed = 0;
    for line in BufReader::new(child.stdout.take().expect("it is piped")).lines() {
        let line = line.expect("the output is text");
        match line.split_once(" passed, ").map(|(count, _)| count.parse()) {
            Some(Ok(count)) => passed = count,
            _ => println!("{line}"),
        }
    }
    let status = child.wait().expect("the child can be waited for");
    if !status.success() && passed == names.len() {
        // A sanitizer reports through the exit status, and does not say which mix it blames.
        println!("the pass on one CPU ended with {status}");
        return 0;
    }
    passed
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
