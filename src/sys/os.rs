//! The operating system: sleeping, the clock, threads and their number.

use core::cell::Cell;
use core::num::NonZeroUsize;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot_core::{DEFAULT_UNPARK_TOKEN, FilterOp, ParkResult, ParkToken};

#[cfg(not(target_has_atomic = "64"))]
compile_error!("proberen's `std` feature needs 64-bit atomics; turn default features off");

pub(crate) use core::cell::UnsafeCell;
pub(crate) use core::sync::atomic::{AtomicU32, AtomicU64};
#[allow(unused_imports)]
pub(crate) use std::thread_local;

/// Whether time passes by itself. Policies that measure it are switched off in the model.
pub(crate) const REAL_TIME: bool = true;

/// How many queues the word-sized locks share. More means fewer chance meetings of unrelated
/// locks, at one cache line each.
pub(crate) const SHARED_QUEUES: usize = 256;

/// Declares a `static` that the model makes anew for each execution.
macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $type = $value;
    };
}
pub(crate) use global;

/// A moment from which to measure.
#[derive(Clone, Copy)]
pub(crate) struct Stamp(Instant);

impl Stamp {
    pub(crate) fn now() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn elapsed(self) -> Duration {
        self.0.elapsed()
    }
}

/// The model does not spin before sleeping, because most spins only repeat the fast path. One that
/// does more calls this after it, and the model then tries the wait with and without a few looks.
#[inline]
pub(crate) fn spin_in_model(_done: impl FnMut() -> bool) -> bool {
    false
}

/// Whether `deadline` is behind us.
pub(crate) fn has_passed(deadline: Instant) -> bool {
    Instant::now() >= deadline
}

/// Sleeps until [`unpark_one`] is called with `key` or the deadline passes, and returns whether
/// it passed. Does not sleep unless `should_sleep` holds, which is atomic with going to sleep.
///
/// It may also return for a wake-up meant for an earlier user of the address, so callers loop.
///
/// # Safety
///
/// `key` is the address of something that the caller keeps alive, and `should_sleep` neither
/// panics nor blocks.
pub(crate) unsafe fn park(
    key: usize,
    should_sleep: impl FnOnce() -> bool,
    deadline: Option<Instant>,
) -> bool {
    // SAFETY: the address is ours, and no callback panics or calls back into parking_lot_core.
    let result = unsafe {
        parking_lot_core::park(
            key,
            should_sleep,
            || {},
            |_, _| {},
            ParkToken(key),
            deadline,
        )
    };
    result == ParkResult::TimedOut
}

/// Wakes the longest sleeper on `key`, if any. The address need not be alive any more.
pub(crate) fn unpark_one(key: usize) {
    let mut found = false;
    // By now the address may belong to another crate's lock, whose sleepers would take a wake-up
    // for a promise. Only ours carry their key as their token.
    let first_of_ours = |token: ParkToken| {
        if found {
            FilterOp::Stop
        } else if token == ParkToken(key) {
            found = true;
            FilterOp::Unpark
        } else {
            FilterOp::Skip
        }
    };
    // SAFETY: the filter wakes only threads in `park` above, which tolerate a stray wake-up, and
    // neither callback panics or calls back into parking_lot_core.
    unsafe { parking_lot_core::unpark_filter(key, first_of_ours, |_| DEFAULT_UNPARK_TOKEN) };
}

static SEVERAL_CPUS: AtomicBool = AtomicBool::new(false);

/// Does, at a thread's first wait, all that may allocate, so that no later wait does.
pub(crate) fn prepare_to_wait() {
    let place = 0_u8;
    // SAFETY: the address is that of a live local, and the callback only returns.
    unsafe { park((&raw const place).addr(), || false, None) };
    // The answer is for this thread, which may be pinned while others are not.
    if !several_cpus() && std::thread::available_parallelism().is_ok_and(|cpus| cpus.get() > 1) {
        SEVERAL_CPUS.store(true, Relaxed);
    }
}

/// Whether affinity and quota have allowed some thread more than one CPU at its first wait.
#[inline]
pub(crate) fn several_cpus() -> bool {
    SEVERAL_CPUS.load(Relaxed)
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
