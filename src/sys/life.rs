//! The end of a thread's life, when its destructors run.

use std::sync::OnceLock;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// Where the system cannot be asked, how long a thread's destructors are assumed to take at most.
const GRACE: Duration = Duration::from_secs(1);

/// Returns the calling thread's handle, unless std has dropped it. That is so in the destructor of a
/// pthread key that runs after std's own, and std has no way to ask but one that panics.
pub(crate) fn current_thread() -> Option<Thread> {
    std::panic::catch_unwind(thread::current).ok()
}

pub(crate) struct ThreadLife {
    /// Its directory under `/proc`, which goes when it has ended.
    #[cfg(any(target_os = "linux", target_os = "android"))]
    directory: Option<std::path::PathBuf>,
    first_asked: OnceLock<Instant>,
}

impl ThreadLife {
    pub(crate) fn current() -> Self {
        Self {
            #[cfg(any(target_os = "linux", target_os = "android"))]
            directory: (std::fs::read_link("/proc/thread-self").ok())
                .map(|directory| std::path::Path::new("/proc").join(directory)),
            first_asked: OnceLock::new(),
        }
    }

    /// For a thread that is known to be ending.
    pub(crate) fn is_over(&self) -> bool {
        #[cfg(any(target_os = "linux", target_os = "android"))]
        if let Some(directory) = &self.directory {
            return matches!(directory.try_exists(), Ok(false));
        }
        self.first_asked.get_or_init(Instant::now).elapsed() >= GRACE
    }
}
