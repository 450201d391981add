//! What the runtime can say of the task that is being polled.

use std::hash::{Hash, Hasher};

/// Takes the number out of an id, which shows it in no other way but as text.
struct Number(u64);

impl Hasher for Number {
    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = self.0.rotate_left(8) ^ u64::from(byte);
        }
    }

    #[inline]
    fn write_u64(&mut self, number: u64) {
        self.0 = number;
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// The number of the tokio task that this thread is running, or 0. Unlike the address in a waker, it
/// is never used again, and is the same inside a `FuturesUnordered`.
#[inline]
pub(crate) fn tokio_task() -> u64 {
    let mut number = Number(0);
    if let Some(id) = tokio::task::try_id() {
        id.hash(&mut number);
    }
    number.finish()
}
