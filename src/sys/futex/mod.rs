//! Sleeping on a word of memory, with the meaning of Linux's `FUTEX_WAIT_BITSET`.
//!
//! - `futex_wait(word, expected, bits, deadline)` sleeps if `word` holds `expected`, and the test
//!   is atomic with going to sleep. It returns whether the deadline passed. It may also return for
//!   no reason, so callers loop.
//! - `futex_wake(word, most, bits)` wakes up to `most` sleepers that have one of `bits`.
//! - `micros()` reads the system's quickest exact clock, modulo 2³² microseconds.

#[cfg(any(target_os = "linux", target_os = "android"))]
mod linux;
#[cfg(any(target_os = "linux", target_os = "android"))]
pub(crate) use linux::{futex_wait, futex_wake, micros};

#[cfg(any(test, not(any(target_os = "linux", target_os = "android"))))]
mod portable;
#[cfg(not(any(target_os = "linux", target_os = "android")))]
pub(crate) use portable::{futex_wait, futex_wake, micros};

#[cfg(test)]
mod tests {
    use std::num::NonZeroU32;
    use std::sync::atomic::AtomicU32;
    use std::thread;
    use std::time::{Duration, Instant};

    type Wait = fn(&AtomicU32, u32, NonZeroU32, Option<Instant>) -> bool;
    type Wake = fn(&AtomicU32, u32, NonZeroU32);

    const BOTH: [(Wait, Wake); 2] = [
        (super::futex_wait, super::futex_wake),
        (super::portable::futex_wait, super::portable::futex_wake),
    ];
    const ONE: NonZeroU32 = NonZeroU32::MIN;
    const TWO: NonZeroU32 = ONE.saturating_add(1);

    #[test]
    fn a_word_that_has_changed_is_not_slept_on() {
        for (wait, _) in BOTH {
            assert!(!wait(&AtomicU32::new(1), 0, ONE, None));
        }
    }

    #[test]
    fn a_wake_up_reaches_only_sleepers_with_its_bits() {
        for (wait, wake) in BOTH {
            let word = AtomicU32::new(0);
            let deadline = Instant::now() + Duration::from_millis(20);
            thread::scope(|s| {
                let meant = s.spawn(|| wait(&word, 0, ONE, None));
                let other = s.spawn(|| wait(&word, 0, TWO, Some(deadline)));
                while !meant.is_finished() || !other.is_finished() {
                    wake(&word, u32::MAX, ONE);
                    thread::yield_now();
                }
                assert!(other.join().unwrap() && Instant::now() >= deadline);
            });
        }
    }
}
