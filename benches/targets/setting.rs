//! The conditions under which a trial runs.

use std::io;

use workloads::busy::Neighbours;
use workloads::os;

#[derive(Clone, Copy, PartialEq)]
pub enum Setting {
    /// Every CPU, and nothing else running.
    Quiet,
    /// At most this many CPUs.
    Cpus(usize),
    /// Beside this many busy processes for each CPU.
    Busy(usize),
}

impl Setting {
    /// The parent process's part.
    pub fn start_neighbours(self) -> io::Result<Neighbours> {
        match self {
            Self::Busy(per_cpu) => Neighbours::start(per_cpu, &[]),
            _ => Neighbours::start(0, &[]),
        }
    }

    /// The child process's part. It must come before any thread starts.
    pub fn pin(self) -> io::Result<()> {
        match self {
            Self::Cpus(count) if os::cpus() > count => os::pin(count),
            _ => Ok(()),
        }
    }
}
