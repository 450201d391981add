//! The processor: the part of the real machine that needs no operating system.

pub(crate) use core::sync::atomic::{AtomicBool, AtomicUsize, fence};

#[cfg(target_has_atomic = "ptr")]
pub(crate) use core::sync::atomic::AtomicPtr;

#[cfg(feature = "std")]
pub(crate) use super::os::*;

/// Tells the processor, `count` times, that this thread is spinning.
#[inline]
pub(crate) fn pause(count: u32) {
    for _ in 0..count {
        core::hint::spin_loop();
    }
}

/// Offers the CPU to another thread, where there is a scheduler to ask.
#[inline]
pub(crate) fn yield_now() {
    #[cfg(feature = "std")]
    std::thread::yield_now();
}

/// Clears a flag that other threads may be swapping: a plain store.
#[cfg(target_has_atomic = "ptr")]
#[inline]
pub(crate) fn clear_flag(flag: &AtomicBool, order: super::Ordering) {
    flag.store(false, order);
}

/// Declares that no other thread will touch this atomic again. The model checks the claim.
#[cfg(target_has_atomic = "ptr")]
#[inline]
pub(crate) fn retire<A>(_atomic: &A) {}
