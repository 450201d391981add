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
    // An x86 processor runs ahead of the loop, and fetches the very cache line that the caller means
    // to leave alone. That can slow the line's owner threefold. This stops it, and orders nothing
    // that an algorithm relies on.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2", not(miri)))]
    // SAFETY: the instruction is part of SSE2, which the target has.
    unsafe {
        core::arch::x86_64::_mm_lfence();
    }
}

/// Offers the CPU to another thread, where there is a scheduler to ask.
#[inline]
pub(crate) fn yield_now() {
    #[cfg(feature = "std")]
    std::thread::yield_now();
}

/// Returns a number that tends to differ between threads, where they can be told apart.
#[cfg(target_has_atomic = "ptr")]
#[inline]
pub(crate) fn thread_hint() -> usize {
    cfg_select! {
        feature = "std" => thread_id().get(),
        _ => 0,
    }
}

#[cfg(feature = "std")]
std::thread_local!(static YIELDED: core::cell::Cell<bool> = const { core::cell::Cell::new(false) });

/// Notes that this thread could not get a spinlock without yielding.
pub(crate) fn had_to_yield() {
    #[cfg(feature = "std")]
    YIELDED.set(true);
}

/// Returns whether that has been noted since the last call.
#[cfg(feature = "std")]
#[inline]
pub(crate) fn take_had_to_yield() -> bool {
    if YIELDED.get() {
        core::hint::cold_path();
        YIELDED.set(false);
        return true;
    }
    false
}

/// A plain store to a variable that other threads both write and spin on.
pub(crate) trait RacingStore<T> {
    fn racing_store(&self, value: T, order: super::Ordering);
}

impl RacingStore<usize> for AtomicUsize {
    #[inline]
    fn racing_store(&self, value: usize, order: super::Ordering) {
        self.store(value, order);
    }
}

/// Declares that no other thread will touch this atomic again. The model checks the claim.
#[cfg(target_has_atomic = "ptr")]
#[inline]
pub(crate) fn retire<A>(_atomic: &A) {}
