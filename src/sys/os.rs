//! The operating system: sleeping, the clock, and threads.

use core::cell::Cell;
use core::num::NonZeroUsize;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

#[cfg(not(target_has_atomic = "64"))]
compile_error!("proberen's `std` feature needs 64-bit atomics; turn default features off");

use super::clock::HAS_CLOCK;
pub(crate) use super::clock::{Stamp, let_time_pass, wake_within};
pub(crate) use super::futex::{futex_wait, futex_wake};
pub(crate) use core::cell::UnsafeCell;
pub(crate) use core::sync::atomic::{AtomicU32, AtomicU64};
#[allow(unused_imports)]
pub(crate) use std::thread_local;

/// How many queues the word-sized locks share. More means fewer chance meetings of unrelated
/// locks, at one cache line each.
pub(crate) const SHARED_QUEUES: usize = 256;

/// How many words threads sleep on. More means fewer needless wake-ups, at four bytes each.
pub(crate) const FUTEX_WORDS: usize = 1024;

/// How many threads have a cache line of their own to read a `ReadMostlyRwLock` through. A write
/// that ends the bias visits them all.
pub(crate) const READER_ROWS: usize = 64;

/// How many reads with no write between bias that lock. They cost several times what ending the
/// bias does.
pub(crate) const READS_BEFORE_BIAS: usize = 512;

/// Declares a `static` that the model makes anew for each execution.
macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $type = $value;
    };
}
pub(crate) use global;

/// Whether `deadline` is behind us.
pub(crate) fn has_passed(deadline: Instant) -> bool {
    Instant::now() >= deadline
}

/// Calls `done`, with a pause before each call, until it holds or `time` is spent.
#[inline]
pub(crate) fn spin_for(time: Duration, mut done: impl FnMut() -> bool) {
    if !HAS_CLOCK {
        return;
    }
    let start = Instant::now();
    loop {
        super::pause(1);
        if done() || start.elapsed() >= time {
            return;
        }
    }
}

/// Whether a spin, or a yield that is no more than a courtesy, can be worth making.
pub(crate) const WAITING_TAKES_TIME: bool = true;

/// Ends the process, for a fault after which unwinding would be unsound.
pub(crate) fn abort() {
    std::process::abort();
}

/// A number that no other thread has had or will have. An address would not do: a new thread
/// could inherit it, and with it a guard that a finished thread forgot.
#[inline]
pub(crate) fn thread_id() -> NonZeroUsize {
    std::thread_local!(static ID: Cell<Option<NonZeroUsize>> = const { Cell::new(None) });

    #[cold]
    fn assign() -> NonZeroUsize {
        static NEXT: AtomicUsize = AtomicUsize::new(1);
        let id = NEXT.try_update(Relaxed, Relaxed, |id| id.checked_add(1));
        let id = id.ok().and_then(NonZeroUsize::new);
        ID.set(id);
        id.expect("more threads were started than a usize can number")
    }

    ID.get().unwrap_or_else(assign)
}
