//! The C library's unnamed semaphore.

use std::cell::UnsafeCell;
use std::io;
use std::mem::MaybeUninit;

use crossbeam_utils::CachePadded;

use super::semaphores::Unguarded;
use crate::ping_pong::Signals;

/// A `sem_t` that is initialized from `new` until `drop`, and boxed because it may not move.
pub struct Semaphore(Box<CachePadded<UnsafeCell<MaybeUninit<libc::sem_t>>>>);

// SAFETY: the cell is reached only through the `sem_` calls, which any threads may make at once.
unsafe impl Sync for Semaphore {}

impl Semaphore {
    #[inline(always)]
    fn raw(&self) -> *mut libc::sem_t {
        self.0.get().cast()
    }
}

impl Unguarded for Semaphore {}

impl Signals for Semaphore {
    fn new(count: usize) -> Self {
        let cell = Box::new(CachePadded::new(UnsafeCell::new(
            MaybeUninit::<libc::sem_t>::uninit(),
        )));
        // SAFETY: the pointer is valid for a `sem_t`, and the box keeps it at that address.
        let status = unsafe { libc::sem_init(cell.get().cast(), 0, count as libc::c_uint) };
        assert!(status == 0, "sem_init: {}", io::Error::last_os_error());
        Self(cell)
    }

    #[inline(always)]
    fn wait(&self) {
        // SAFETY: the semaphore is initialized.
        while unsafe { libc::sem_wait(self.raw()) } != 0 {
            let error = io::Error::last_os_error();
            assert!(
                error.kind() == io::ErrorKind::Interrupted,
                "sem_wait: {error}"
            );
        }
    }

    #[inline(always)]
    fn signal(&self) {
        // SAFETY: the semaphore is initialized.
        let status = unsafe { libc::sem_post(self.raw()) };
        assert!(status == 0, "sem_post: {}", io::Error::last_os_error());
    }
}

impl Drop for Semaphore {
    fn drop(&mut self) {
        // SAFETY: the semaphore is initialized, and `&mut self` shows that nobody waits on it.
        unsafe { libc::sem_destroy(self.raw()) };
    }
}
