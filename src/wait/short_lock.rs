//! A queue's lock around other data, for layers that cannot use a mutex.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::queue_lock::QueueLock;
use crate::sys::UnsafeCell;

/// It is held for a few pointer updates at a time, and never around user code. Reports do not show it.
pub(crate) struct ShortLock<T> {
    lock: QueueLock,
    data: UnsafeCell<T>,
}

// SAFETY: one thread at a time gets at the data, which in effect sends it.
unsafe impl<T: Send> Sync for ShortLock<T> {}

// No user code runs while the data is half changed.
impl<T> UnwindSafe for ShortLock<T> {}
impl<T> RefUnwindSafe for ShortLock<T> {}

impl<T> ShortLock<T> {
    pub(crate) const fn new(data: T) -> Self {
        Self {
            lock: QueueLock::new(),
            data: UnsafeCell::new(data),
        }
    }

    /// Runs `work` on the data, under the lock.
    #[inline]
    pub(crate) fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        struct Held<'a>(&'a QueueLock);

        impl Drop for Held<'_> {
            #[inline]
            fn drop(&mut self) {
                self.0.unlock();
            }
        }

        self.lock.lock();
        let _held = Held(&self.lock);
        // SAFETY: we hold the lock, and the borrow cannot leave `work`.
        work(unsafe { &mut *self.data.get() })
    }
}
