//! The conditions under which a trial runs.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::Scope;

use crate::workloads::os;
use crate::workloads::work::work_alone;

#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    /// Every CPU, and nothing else running.
    Quiet,
    /// At most this many CPUs.
    Cpus(usize),
    /// Beside one busy thread for each CPU, in another process.
    Busy,
}

/// Busy threads, which stop when this is dropped.
pub struct Neighbours(Arc<AtomicBool>);

impl Drop for Neighbours {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

impl Setting {
    /// The parent process's part.
    pub fn start_neighbours<'scope>(self, scope: &'scope Scope<'scope, '_>) -> Neighbours {
        let neighbours = Neighbours(Arc::default());
        let count = if self == Self::Busy { os::cpus() } else { 0 };
        for _ in 0..count {
            let stop = neighbours.0.clone();
            scope.spawn(move || {
                while !stop.load(Relaxed) {
                    work_alone(1000);
                }
            });
        }
        neighbours
    }

    /// The child process's part. It must come before any thread starts and any primitive waits.
    pub fn pin(self) -> io::Result<()> {
        match self {
            Self::Cpus(count) if os::cpus() > count => os::pin(count),
            _ => Ok(()),
        }
    }
}
