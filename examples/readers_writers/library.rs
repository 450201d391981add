//! The crate's own locks. They differ only in who goes next.

use proberen::RwLock;
use proberen::rwlock::{FifoRwLock, PhaseFairRwLock, ReaderFirstRwLock, WriterFirstRwLock};

use crate::Solution;

macro_rules! solution {
    ($($lock:ident),+) => {$(
        impl Solution for $lock<()> {
            fn reader(&self, read: &mut dyn FnMut()) {
                let _shared = self.read();
                read();
            }

            fn writer(&self, write: &mut dyn FnMut()) {
                let _exclusive = self.write();
                write();
            }

            fn blocked(&self) -> usize {
                // SAFETY: the raw lock is only asked for a count. Nothing is unlocked through it.
                unsafe { self.raw() }.waiting()
            }
        }
    )+};
}

solution!(
    ReaderFirstRwLock,
    WriterFirstRwLock,
    PhaseFairRwLock,
    FifoRwLock,
    RwLock
);
