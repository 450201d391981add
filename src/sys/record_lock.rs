//! The lock of the diagnostics' own records, which is not itself recorded and survives a `fork`.
//!
//! A child has only the thread that forked, so a lock that another thread held stays held there.
//! The child's handler may not allocate, and so it only counts the fork. Each lock is then mended
//! when the child first uses it.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicU32, AtomicUsize};
use std::cell::UnsafeCell;
use std::num::NonZeroUsize;
use std::panic::RefUnwindSafe;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

/// Twice the number of forks that have led to this process. Only a lone thread writes these two.
static GENERATION: AtomicU32 = AtomicU32::new(0);
/// The thread that made the last fork.
static FORKER: AtomicUsize = AtomicUsize::new(0);

/// Added to a lock's generation while a thread mends it.
const MENDING: u32 = 1;

super::in_forked_child!({
    GENERATION.fetch_add(2, Relaxed);
    FORKER.store(super::thread_id().get(), Relaxed);
});

/// Returns a number that tells this process from those that it was forked from.
#[inline]
pub(crate) fn generation() -> u32 {
    GENERATION.load(Relaxed)
}

/// Returns whether `thread` made the fork that began this process.
pub(crate) fn is_forker(thread: NonZeroUsize) -> bool {
    FORKER.load(Relaxed) == thread.get()
}

pub(crate) struct RecordLock<T> {
    /// That of the process in which `mutex` was last used. The store that ends `mend` pairs with the
    /// loads in `lock`.
    generation: AtomicU32,
    is_inherited: bool,
    mutex: UnsafeCell<Mutex<T>>,
}

// SAFETY: the cell is written only in `mend`, when no thread of this process refers to the mutex.
unsafe impl<T: Send> Sync for RecordLock<T> {}
impl<T> RefUnwindSafe for RecordLock<T> {}

impl<T: Default> RecordLock<T> {
    /// A child keeps the value, unless the lock was held during the fork.
    pub(crate) const fn inherited(value: T) -> Self {
        Self::new(value, true)
    }

    /// A child starts again from the default.
    pub(crate) const fn per_process(value: T) -> Self {
        Self::new(value, false)
    }

    const fn new(value: T, is_inherited: bool) -> Self {
        Self {
            generation: AtomicU32::new(0),
            is_inherited,
            mutex: UnsafeCell::new(Mutex::new(value)),
        }
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        while self.generation.load(SeqCst) != generation() {
            self.mend();
        }
        // SAFETY: it has been mended, so nothing writes to the cell in this process.
        let mutex = unsafe { &*self.mutex.get() };
        mutex.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cold]
    fn mend(&self) {
        let now = generation();
        let claim = |old: u32| (old & !MENDING != now).then_some(now | MENDING);
        let Ok(old) = self.generation.try_update(SeqCst, SeqCst, claim) else {
            return std::thread::yield_now();
        };
        let mutex = self.mutex.get();
        // SAFETY: the other threads of this process wait in `lock`, and those of the parent are gone.
        // A value that one of them may have left half changed is overwritten, and not dropped.
        unsafe {
            let is_whole =
                old & MENDING == 0 && !matches!((*mutex).try_lock(), Err(TryLockError::WouldBlock));
            if !(self.is_inherited && is_whole) {
                mutex.write(Mutex::default());
            }
        }
        self.generation.store(now, SeqCst);
    }
}
