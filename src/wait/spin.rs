//! What a thread does before it sleeps: pause a little, then yield a little.
//!
//! Waking a sleeper costs a hundred times as much as handing over to a spinner, but spinning in
//! vain takes the CPU from the thread that is waited for. So each thread keeps to a phase only
//! while that has been paying off, and the whole process stops yielding once yields prove slow.

use std::cell::Cell;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::Limit;
use crate::sys::Ordering::Relaxed;
use crate::sys::{self, AtomicU64};

/// Pauses in the first phase. More catches slower partners without a system call; fewer wastes
/// less when the partner is not running.
const PAUSES: u32 = 64;

/// Pauses between two looks at a word that is changing hands quickly. More lets the running
/// thread keep the cache line; fewer finds sooner that it has finished.
const BACK_OFF: u32 = 128;

/// How many times to back off before moving on. More keeps busy locks out of the queue; fewer
/// puts a thread that keeps losing in line sooner.
const BACK_OFFS: u32 = 4;

/// How long to yield. It must outlast a wake-up, or two threads that have once slept keep
/// missing each other; the rest is CPU time spent on a wait that ends in sleep anyway.
const YIELD_FOR: Duration = Duration::from_micros(60);

/// A sleep this short counts in favour of yielding. Two threads that both sleep make each other's
/// yields fail, and only find their way back if they keep trying. Higher finds it more surely, and
/// yields in vain before more sleeps.
const SHORT_SLEEP: Duration = Duration::from_micros(250);

/// A yield this slow gave a time slice to a thread that does not yield back. Lower stops sooner
/// beside busy neighbours; higher tolerates more of our own waiters on one CPU.
const SLOW_YIELD: Duration = Duration::from_micros(700);

/// The bounds of a ban on yielding, which grows while yields stay slow. Long bans lose fewer time
/// slices to busy neighbours; short ones recover sooner from a chance delay.
const SHORTEST_BAN: Duration = Duration::from_millis(2);
const LONGEST_BAN: Duration = Duration::from_millis(500);

/// After `n` failures in a row a phase is skipped for `2^n / 2 - 1` waits, up to this `n`.
/// Higher wastes less on hopeless spins; lower notices sooner that they would pay again.
const MAX_FAILURES: u8 = 7;

/// How much a wait may spin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spin {
    /// It has spun already, or has nothing to gain.
    Never,
    /// It pauses but keeps its CPU, so that it can take a hand-off at once.
    Briefly,
    /// It pauses, then yields.
    Fully,
}

/// What one look found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Poll {
    Done,
    Pending,
    /// Not yet, and looking slows down the threads that are making progress.
    Busy,
}

impl Poll {
    pub(super) fn done_if(done: bool) -> Self {
        if done { Self::Done } else { Self::Pending }
    }
}

impl Spin {
    /// Looks until `poll` is done or it is time to sleep, and returns whether it was done.
    #[inline]
    pub(super) fn until(self, limit: &Limit<'_>, mut poll: impl FnMut() -> Poll) -> bool {
        if !sys::REAL_TIME {
            return false;
        }
        HABITS.with(|habits| {
            if !habits.prepared.replace(true) {
                sys::prepare_to_park();
            }
            // Like the step above, this may allocate once, so every kind of wait comes by here.
            let may_pause = sys::cpus() > 1;
            self != Self::Never
                && limit.check().is_ok()
                && (may_pause && habits.pausing.try_out(|| pause_until(&mut poll))
                    || self == Self::Fully
                        && habits.yielding.try_out(|| yield_until(limit, &mut poll)))
        })
    }
}

/// Runs `sleep`, and learns from how long it took.
pub(super) fn learn_from<R>(sleep: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = sleep();
    if sys::REAL_TIME && start.elapsed() < SHORT_SLEEP {
        HABITS.with(|habits| habits.yielding.record(true));
    }
    result
}

fn pause_until(poll: &mut impl FnMut() -> Poll) -> bool {
    let (mut pauses, mut back_offs) = (0, 0);
    while pauses < PAUSES && back_offs < BACK_OFFS {
        match poll() {
            Poll::Done => return true,
            Poll::Pending => {
                pauses += 1;
                sys::pause(1);
            }
            Poll::Busy => {
                back_offs += 1;
                sys::pause(BACK_OFF);
            }
        }
    }
    poll() == Poll::Done
}

fn yield_until(limit: &Limit<'_>, poll: &mut impl FnMut() -> Poll) -> bool {
    let start = Instant::now();
    if BAN.covers(start) {
        return false;
    }
    let mut before = start;
    loop {
        sys::yield_now();
        let done = poll() == Poll::Done;
        let now = Instant::now();
        if now - before >= SLOW_YIELD {
            BAN.impose(before, now);
        }
        if done || now - start >= YIELD_FOR || limit.check().is_err() {
            return done;
        }
        before = now;
    }
}

struct Habits {
    prepared: Cell<bool>,
    pausing: Habit,
    yielding: Habit,
}

std::thread_local! {
    static HABITS: Habits = const {
        Habits {
            prepared: Cell::new(false),
            pausing: Habit::new(),
            yielding: Habit::new(),
        }
    };
}

/// One thread's recent luck with one phase.
struct Habit {
    failures: Cell<u8>,
    skips: Cell<u8>,
}

impl Habit {
    const fn new() -> Self {
        Self {
            failures: Cell::new(0),
            skips: Cell::new(0),
        }
    }

    /// Runs `phase` unless it has been failing, and returns whether it ran and succeeded.
    #[inline]
    fn try_out(&self, phase: impl FnOnce() -> bool) -> bool {
        if let Some(skips) = self.skips.get().checked_sub(1) {
            self.skips.set(skips);
            return false;
        }
        let paid = phase();
        self.record(paid);
        paid
    }

    #[inline]
    fn record(&self, paid: bool) {
        let failures = if paid { 0 } else { self.failures.get() + 1 };
        self.failures.set(failures.min(MAX_FAILURES));
        self.skips
            .set(((1_u8 << self.failures.get()) / 2).saturating_sub(1));
    }
}

/// The process's ban on yielding, in microseconds since `origin`. It is only advice, so racing
/// updates do no harm.
struct Ban {
    origin: OnceLock<Instant>,
    ends: AtomicU64,
    length: AtomicU64,
}

static BAN: Ban = Ban {
    origin: OnceLock::new(),
    ends: AtomicU64::new(0),
    length: AtomicU64::new(0),
};

impl Ban {
    fn micros(&self, at: Instant) -> u64 {
        (at - *self.origin.get_or_init(|| at)).as_micros() as u64
    }

    fn covers(&self, now: Instant) -> bool {
        let ends = self.ends.load(Relaxed);
        ends != 0 && self.micros(now) < ends
    }

    /// Answers a slow yield that lasted from `began` to `now`.
    fn impose(&self, began: Instant, now: Instant) {
        let (shortest, longest) = (SHORTEST_BAN.as_micros(), LONGEST_BAN.as_micros());
        let Some(since_last) = self.micros(began).checked_sub(self.ends.load(Relaxed)) else {
            // Another thread has answered the same delay.
            return;
        };
        let length = if since_last <= shortest as u64 {
            (self.length.load(Relaxed) * 4).clamp(shortest as u64, longest as u64)
        } else {
            shortest as u64
        };
        self.length.store(length, Relaxed);
        self.ends.store(self.micros(now) + length, Relaxed);
    }
}
