//! Asks the operating system whether another thread is asleep.

use std::fs;
use std::path::PathBuf;

/// A handle on one thread's scheduling state.
pub struct Probe(PathBuf);

impl Probe {
    /// A probe of the calling thread, on systems that offer one (Linux).
    pub fn of_this_thread() -> Option<Self> {
        fs::canonicalize("/proc/thread-self/stat").ok().map(Self)
    }

    /// Whether the thread is asleep or gone, rather than running or ready to run.
    pub fn is_asleep(&self) -> bool {
        // The state follows the thread's name, which is in parentheses.
        let asleep = |stat: String| {
            stat.rsplit(") ")
                .next()
                .is_some_and(|rest| rest.starts_with('S'))
        };
        fs::read_to_string(&self.0).map_or(true, asleep)
    }
}
