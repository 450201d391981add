//! What Linux says that a thread is doing, for the states that no primitive reports.

use std::fs;
use std::path::PathBuf;

/// A handle on one thread of this process.
pub struct Probe {
    status: PathBuf,
    #[cfg(target_os = "linux")]
    clock: libc::clockid_t,
}

impl Probe {
    /// A probe of the calling thread, on systems that offer one (Linux).
    pub fn of_this_thread() -> Option<Self> {
        Some(Self {
            status: fs::canonicalize("/proc/thread-self/status").ok()?,
            #[cfg(target_os = "linux")]
            clock: {
                let mut clock = 0;
                // SAFETY: the calling thread is alive, and `clock` is there to be written.
                let error =
                    unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) };
                (error == 0).then_some(clock)?
            },
        })
    }

    /// Whether the thread is asleep, rather than running or ready to run. `None` if it has ended.
    pub fn is_asleep(&self) -> Option<bool> {
        Some(self.field("State:")?.starts_with('S'))
    }

    /// How often the thread has left a CPU, by sleeping, yielding or being preempted. `None` if it
    /// has ended.
    pub fn switches(&self) -> Option<u64> {
        let count = |name| self.field(name)?.parse::<u64>().ok();
        let counts = ["voluntary_ctxt_switches:", "nonvoluntary_ctxt_switches:"].map(count);
        counts.into_iter().sum()
    }

    /// The CPU time that the thread has used.
    #[cfg(target_os = "linux")]
    pub fn cpu_time(&self) -> std::time::Duration {
        let mut time = libc::timespec::default();
        // SAFETY: `time` is there to be written.
        let failed = unsafe { libc::clock_gettime(self.clock, &mut time) };
        assert_eq!(failed, 0, "the thread is still running");
        std::time::Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }

    fn field(&self, name: &str) -> Option<String> {
        let status = fs::read_to_string(&self.status).ok()?;
        let value = status.lines().find_map(|line| line.strip_prefix(name))?;
        Some(value.trim().to_owned())
    }
}
