//! What Linux says a thread is doing, for the states that no primitive reports.

// No binary uses all of it.
#![allow(dead_code)]

use std::fs;
use std::time::Duration;

/// A running thread of this process.
#[derive(Clone, Copy)]
pub struct Task {
    id: libc::pid_t,
    clock: libc::clockid_t,
}

impl Task {
    pub fn current() -> Task {
        let mut clock = 0;
        // SAFETY: the calling thread is alive, and `clock` is there to be written.
        let failed = unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) };
        assert_eq!(failed, 0, "a thread has a CPU clock");
        // SAFETY: `gettid` asks nothing of its caller.
        let id = unsafe { libc::gettid() };
        Task { id, clock }
    }

    pub fn cpu_time(self) -> Duration {
        let mut time = libc::timespec::default();
        // SAFETY: `time` is there to be written.
        let failed = unsafe { libc::clock_gettime(self.clock, &mut time) };
        assert_eq!(failed, 0, "the thread is still running");
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }

    pub fn is_asleep(self) -> bool {
        self.status("State:").starts_with('S')
    }

    /// How often the thread has left a CPU, by sleeping, yielding or being preempted.
    pub fn switches(self) -> u64 {
        ["voluntary_ctxt_switches:", "nonvoluntary_ctxt_switches:"]
            .map(|field| self.status(field).parse::<u64>().expect("a count"))
            .iter()
            .sum()
    }

    fn status(self, field: &str) -> String {
        let status = fs::read_to_string(format!("/proc/self/task/{}/status", self.id))
            .expect("the thread is still running");
        let value = status.lines().find_map(|line| line.strip_prefix(field));
        value.expect("Linux reports the field").trim().to_owned()
    }
}
