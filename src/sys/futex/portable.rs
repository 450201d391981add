//! A futex for other systems, on parking_lot_core's table of sleeping threads.

use std::num::NonZeroU32;
use std::ptr;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Instant, SystemTime};

use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, ParkResult, ParkToken};

pub(crate) fn futex_wait(
    word: &AtomicU32,
    expected: u32,
    bits: NonZeroU32,
    deadline: Option<Instant>,
) -> bool {
    let key = ptr::from_ref(word).addr();
    // The table's lock orders this load after any change that came before a wake-up call.
    let unchanged = || word.load(Relaxed) == expected;
    let token = ParkToken(bits.get() as usize);
    // SAFETY: the address is ours, and no callback panics or calls back into parking_lot_core.
    let result =
        unsafe { parking_lot_core::park(key, unchanged, || {}, |_, _| {}, token, deadline) };
    result == ParkResult::TimedOut
}

pub(crate) fn futex_wake(word: &AtomicU32, mut most: u32, bits: NonZeroU32) {
    let key = ptr::from_ref(word).addr();
    let choose = |ParkToken(its_bits)| {
        if most == 0 {
            FilterOp::Stop
        } else if its_bits & bits.get() as usize == 0 {
            FilterOp::Skip
        } else {
            most -= 1;
            FilterOp::Unpark
        }
    };
    // SAFETY: the key is the address of our own word, and the callbacks neither panic nor park.
    unsafe { parking_lot_core::unpark_filter(key, choose, |_| DEFAULT_UNPARK_TOKEN) };
}

#[cfg_attr(test, allow(dead_code))]
pub(crate) fn micros() -> u32 {
    let time = SystemTime::UNIX_EPOCH.elapsed();
    time.unwrap_or_else(|before| before.duration()).as_micros() as u32
}
