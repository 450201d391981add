//! Hashes files within a budget of memory: a semaphore with one permit for each byte.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use proberen::{CancelToken, Semaphore};
use sha2::{Digest, Sha256};

/// Some files, such as those in `/proc`, say that they are empty and are not.
const SMALLEST_BUFFER: u64 = 4 << 10;
/// Beyond this, a buffer takes memory from other workers and saves no time.
const LARGEST_BUFFER: u64 = 1 << 20;

pub struct Hasher<'a> {
    cap: usize,
    memory: Semaphore,
    stop: &'a CancelToken,
    pub meter: Meter,
}

/// Measures what the semaphore is meant to limit. Relaxed: the semaphore orders a buffer's end
/// before the start of the one that gets its permits.
#[derive(Default)]
pub struct Meter {
    held: AtomicUsize,
    pub most_held: AtomicUsize,
    pub read: AtomicU64,
}

impl<'a> Hasher<'a> {
    pub fn new(cap: usize, stop: &'a CancelToken) -> Self {
        let (memory, meter) = (Semaphore::new(cap), Meter::default());
        Self {
            cap,
            memory,
            stop,
            meter,
        }
    }

    pub fn hash(&self, path: &Path) -> io::Result<[u8; 32]> {
        let file = support::excused(|| File::open(path))?;
        // A request for more than the cap would wait for ever, so a large file is read in pieces.
        let size = file
            .metadata()?
            .len()
            .clamp(SMALLEST_BUFFER, LARGEST_BUFFER);
        let request = self.memory.request(self.cap.min(size as usize));
        let permit = request
            .acquire_within(self.stop)
            .map_err(io::Error::other)?;

        let mut buffer = vec![0; permit.count()];
        let held = self.meter.held.fetch_add(buffer.len(), Relaxed) + buffer.len();
        self.meter.most_held.fetch_max(held, Relaxed);
        let digest = self.digest(file, &mut buffer);
        self.meter.held.fetch_sub(buffer.len(), Relaxed);
        digest // the buffer is freed, and then the permit goes back
    }

    fn digest(&self, mut file: File, buffer: &mut [u8]) -> io::Result<[u8; 32]> {
        let mut sha = Sha256::new();
        while !self.stop.is_cancelled() {
            match support::excused(|| file.read(buffer)) {
                Ok(0) => return Ok(sha.finalize().into()),
                Ok(count) => {
                    sha.update(&buffer[..count]);
                    self.meter.read.fetch_add(count as u64, Relaxed);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Err(io::Error::other("stopped"))
    }
}
