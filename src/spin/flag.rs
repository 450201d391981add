//! The two locks whose whole state is one flag. They differ only in how they wait.

use lock_api::{GuardNoSend, RawMutex};

use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{AtomicUsize, RacingStore, Relax};

// The flag is a whole word: some processors take longer to swap a byte that was just stored.
const CLEAR: usize = 0;
const SET: usize = 1;

/// The raw lock of a [`TasLock`](super::TasLock).
///
/// ```
/// let lock = proberen::lock_api::Mutex::<proberen::spin::RawTasLock, _>::new(1);
/// assert_eq!(*lock.lock(), 1);
/// ```
pub struct RawTasLock(RawSwapLock);

/// The raw lock of a [`SwapLock`](super::SwapLock).
///
/// ```
/// let lock = proberen::lock_api::Mutex::<proberen::spin::RawSwapLock, _>::new(1);
/// assert_eq!(*lock.lock(), 1);
/// ```
pub struct RawSwapLock(AtomicUsize);

// SAFETY: only the swap that finds the flag clear takes the lock. Its acquire pairs with the
// release that cleared the flag.
unsafe impl RawMutex for RawSwapLock {
    const INIT: Self = Self(AtomicUsize::new(CLEAR));

    type Guard = GuardNoSend;

    #[inline]
    fn lock(&self) -> GuardNoSend {
        #[cold]
        fn contended(lock: &RawSwapLock) {
            let mut relax = Relax::new();
            while lock.try_lock().is_none() {
                relax.back_off();
            }
        }
        if self.try_lock().is_none() {
            contended(self);
        }
        GuardNoSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardNoSend> {
        (self.0.swap(SET, Acquire) == CLEAR).then(GuardNoSend::new)
    }

    #[inline]
    unsafe fn unlock(&self, _: GuardNoSend) {
        self.0.racing_store(CLEAR, Release);
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.load(Relaxed) != CLEAR
    }
}

// SAFETY: it is taken and released only as the swap lock inside it.
unsafe impl RawMutex for RawTasLock {
    const INIT: Self = Self(RawSwapLock::INIT);

    type Guard = GuardNoSend;

    #[inline]
    fn lock(&self) -> GuardNoSend {
        #[cold]
        fn contended(lock: &RawTasLock) {
            let mut relax = Relax::new();
            // A read leaves the cache line with the holder, where a swap would take it away.
            while lock.is_locked() || lock.try_lock().is_none() {
                relax.back_off();
            }
        }
        if self.try_lock().is_none() {
            contended(self);
        }
        GuardNoSend::new()
    }

    #[inline]
    fn try_lock(&self) -> Option<GuardNoSend> {
        self.0.try_lock()
    }

    #[inline]
    unsafe fn unlock(&self, guard: GuardNoSend) {
        // SAFETY: the caller holds the lock.
        unsafe { self.0.unlock(guard) };
    }

    #[inline]
    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}
