//! The process's ban on yielding.
//!
//! A yield to a thread that does not yield back costs a whole time slice. That is no loss if the
//! slice went to threads that were busy handing over to each other, and a great one if it went to
//! a stranger. So a slow yield brings a ban only if spinners saw little progress meanwhile.
//!
//! It is all advice, so racing updates do no harm. Times are microseconds since `ORIGIN`.

use std::cell::Cell;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use crate::sys::Ordering::Relaxed;
use crate::sys::{self, UnorderedU64};

/// A yield this slow gave away a time slice. Lower stops sooner beside busy neighbours; higher
/// tolerates more of our own waiters on one CPU.
const SLOW_YIELD: Duration = Duration::from_micros(700);

/// What a step of progress is taken to save: about one wake-up. Higher excuses more slow yields.
const SAVING: u64 = 20;

/// How many steps a thread counts by itself. More touches the shared count less often.
const BATCH: u64 = 32;

/// The bounds of a ban, which grows while yields stay slow. Long bans lose fewer time slices to
/// busy neighbours; short ones recover sooner from a chance delay.
const SHORTEST: u64 = 2_000;
const LONGEST: u64 = 500_000;

static ORIGIN: OnceLock<Instant> = OnceLock::new();
static ENDS: UnorderedU64 = UnorderedU64::new(0);
static LENGTH: UnorderedU64 = UnorderedU64::new(0);
static PROGRESS: CachePadded<UnorderedU64> = CachePadded::new(UnorderedU64::new(0));

fn micros(at: Instant) -> u64 {
    (at - *ORIGIN.get_or_init(|| at)).as_micros() as u64
}

/// Counts spins that paid off, or turns that other threads were seen to take.
pub(crate) fn count_progress(steps: u64) {
    std::thread_local!(static UNCOUNTED: Cell<u64> = const { Cell::new(0) });
    UNCOUNTED.set(UNCOUNTED.get() + steps);
    if UNCOUNTED.get() >= BATCH {
        PROGRESS.fetch_add(UNCOUNTED.take(), Relaxed);
    }
}

pub(super) fn covers(now: Instant) -> bool {
    let ends = ENDS.load(Relaxed);
    ends != 0 && micros(now) < ends
}

/// Yields and then runs `look`, which may count the progress that it finds.
/// Returns its result and the time.
pub(super) fn yield_then(look: impl FnOnce() -> bool) -> (bool, Instant) {
    let progress = PROGRESS.load(Relaxed);
    let before = Instant::now();
    sys::yield_now();
    let after = Instant::now();
    let found = look();
    if after - before >= SLOW_YIELD {
        let (began, ended) = (micros(before), micros(after));
        if PROGRESS.load(Relaxed).wrapping_sub(progress) < (ended - began) / SAVING {
            impose(began, ended);
        }
    }
    (found, after)
}

/// Answers a yield that was wasted from `began` to `ended`.
fn impose(began: u64, ended: u64) {
    let length = match began.checked_sub(ENDS.load(Relaxed)) {
        // Another thread has answered the same delay.
        None => return,
        Some(0..=SHORTEST) => (LENGTH.load(Relaxed) * 4).clamp(SHORTEST, LONGEST),
        Some(_) => SHORTEST,
    };
    LENGTH.store(length, Relaxed);
    ENDS.store(ended + length, Relaxed);
}
