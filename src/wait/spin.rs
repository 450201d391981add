//! How long a thread spins before it sleeps.
//!
//! Going to sleep and being woken costs a few microseconds of CPU time, so a thread spins for
//! less than that, and then sleeps. There are four refinements:
//!
//! 1. A thread that has just woken a sleeper spins longer, for as long as the answer takes.
//!    Otherwise two threads that have both slept would go on missing each other.
//! 2. After spins that fail, a thread skips the next few. Its partner may need this very CPU.
//! 3. A thread yields only when some other thread is known to have work: the holder of a mutex,
//!    or whoever got there first. On a busy host a yield can cost a whole time slice, so a thread
//!    that waits to be signalled never yields. Once the host has shown that it is busy, a thread
//!    yields for no holder but that of a mutex.
//! 4. A thread whose compare-and-swap fails backs off. The winner then keeps the cache line for a
//!    while, and gets more done than both would by taking turns.

use std::cell::Cell;
use std::time::Duration;

use super::Limit;
use crate::sys::{self, Ordering::Relaxed, UnorderedUsize};
use crate::trace;

/// An ordinary spin. A longer one pays in tight loops, and keeps threads with work off the CPU.
const SPIN: Duration = Duration::from_nanos(1500);

/// A spin for the answer of a thread that has just been woken (1).
const SPIN_FOR_ANSWER: Duration = Duration::from_micros(10);

/// The most spins that are skipped after a failure (2). The number doubles with each.
const MOST_SKIPPED: u8 = 31;

/// Pauses before the first look at a mutex. They double, since each look takes the cache line from
/// its holder.
const PAUSES_AT_A_MUTEX: u32 = 4;

/// How long the loser of a race keeps away (4).
const BACK_OFF: Duration = Duration::from_micros(1);

/// How many hand-offs in a row must be used promptly before a busy host counts as idle again (3).
/// Time alone does not end it: threads that yield seldom queue, so it is slow to show anew.
const PROMPT_HAND_OFFS: usize = 200;

/// How many of those are still missing. It is a hint, and may lose counts.
static HOST_IS_BUSY_FOR: UnorderedUsize = UnorderedUsize::new(0);

struct SpinHistory {
    /// What [`set_spin_limit`] has asked for in place of all the rest.
    limit: Cell<Option<Duration>>,
    has_woken_another: Cell<bool>,
    to_skip: Cell<u8>,
    to_skip_after_failure: Cell<u8>,
}

std::thread_local! {
    static HISTORY: SpinHistory = const {
        SpinHistory {
            limit: Cell::new(None),
            has_woken_another: Cell::new(false),
            to_skip: Cell::new(0),
            to_skip_after_failure: Cell::new(0),
        }
    };
}

/// Sets how long the calling thread spins, each time that it has to wait, before it sleeps.
///
/// By default a thread spins for a microsecond or two, which is less than a sleep costs. With
/// [`Duration::ZERO`] it neither spins nor yields, which uses the least CPU time. A longer limit
/// buys latency with CPU time: a spinning thread sees a signal within a microsecond, where a
/// sleeper takes ten or more. That pays only if the thread has a CPU to itself.
///
/// A wait's own [`Limit`] ends its spin too. The [`spin`](crate::spin) and
/// [`software`](crate::software) locks never sleep, and take no notice of this.
///
/// ```
/// use std::time::Duration;
///
/// let requests = proberen::Semaphore::new(0);
/// std::thread::scope(|s| {
///     s.spawn(|| {
///         proberen::set_spin_limit(Duration::from_micros(200));
///         requests.wait();
///     });
///     requests.signal();
/// });
/// ```
pub fn set_spin_limit(limit: Duration) {
    HISTORY.with(|history| history.limit.set(Some(limit)));
}

/// Undoes [`set_spin_limit`] for the calling thread.
///
/// ```
/// proberen::set_spin_limit(std::time::Duration::ZERO);
/// proberen::reset_spin_limit();
/// ```
pub fn reset_spin_limit() {
    HISTORY.with(|history| history.limit.set(None));
}

/// How a thread spins before it sleeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spin {
    No,
    /// Spin for a signal or a permit, which may be a long way off. This never yields.
    ForEvent,
    /// Spin for the holder of a lock, and then yield to it up to this many times.
    ForHolder(u32),
}

impl Spin {
    /// The spin for a holder that may have been preempted (3). If others already sleep, yielding
    /// did not help them, so it yields only once: each yield may give a time slice to another
    /// process.
    pub(crate) const fn for_holder(has_sleepers: bool) -> Self {
        Self::ForHolder(if has_sleepers { 1 } else { 6 })
    }

    /// Drops the yields on a busy host (3). There they go to other processes, while a sleeper gets
    /// its CPU back when it is woken.
    ///
    /// A mutex does not use this. Its holder is seldom preempted, and if its waiters queued each
    /// time, each would then need a hand-off while it had no CPU, and they would form a convoy.
    pub(crate) fn sparing_a_busy_host(self) -> Self {
        match self {
            Self::ForHolder(_) if HOST_IS_BUSY_FOR.load(Relaxed) != 0 => Self::ForHolder(0),
            _ => self,
        }
    }

    /// Returns whether `done` came true meanwhile.
    #[inline]
    pub(crate) fn until(self, limit: &Limit<'_>, done: impl FnMut() -> bool) -> bool {
        self.until_with(trace::before_yield, limit, done)
    }

    /// Like `until`, with the caller's own hook in place of that of the diagnostics.
    #[inline]
    pub(super) fn until_with(
        self,
        before_yield: impl Fn(),
        limit: &Limit<'_>,
        done: impl FnMut() -> bool,
    ) -> bool {
        match self {
            Self::No => false,
            Self::ForEvent => for_event(limit, done),
            Self::ForHolder(yields) => for_holder(limit, yields, before_yield, done),
        }
    }
}

/// Records whether a thread that others were waiting for got a CPU in time.
pub(super) fn note_arrival(is_late: bool) {
    let count = |left: usize| left.checked_sub(1);
    match is_late && sys::WAITING_TAKES_TIME {
        true => HOST_IS_BUSY_FOR.store(PROMPT_HAND_OFFS, Relaxed),
        false => _ = HOST_IS_BUSY_FOR.try_update(Relaxed, Relaxed, count),
    }
}

pub(super) fn note_wake_up() {
    HISTORY.with(|history| history.has_woken_another.set(true));
}

/// Spins until `done` returns true or the time is up, with refinements 1 and 2.
fn for_event(limit: &Limit<'_>, mut done: impl FnMut() -> bool) -> bool {
    sys::WAITING_TAKES_TIME
        && HISTORY.with(|history| {
            if let Some(time) = history.limit.get() {
                return spin(time, limit, done);
            }
            let expects_answer = history.has_woken_another.take();
            if done() {
                return true;
            }
            if let Some(fewer) = history.to_skip.get().checked_sub(1) {
                history.to_skip.set(fewer);
                return false;
            }
            let time = if expects_answer {
                SPIN_FOR_ANSWER
            } else {
                SPIN
            };
            let is_done = spin(time, limit, done);
            let to_skip = history.to_skip_after_failure.take();
            if !is_done {
                history.to_skip.set(to_skip);
                (history.to_skip_after_failure).set((to_skip * 2 + 1).min(MOST_SKIPPED));
            }
            is_done
        })
}

/// Spins, and then yields, until `take` gets a lock.
fn for_holder(
    limit: &Limit<'_>,
    yields: u32,
    before_yield: impl Fn(),
    mut take: impl FnMut() -> bool,
) -> bool {
    let time = HISTORY.with(|history| history.limit.get()).unwrap_or(SPIN);
    let mut pauses = PAUSES_AT_A_MUTEX;
    let look = || {
        sys::pause(pauses);
        pauses = (2 * pauses).min(8 * PAUSES_AT_A_MUTEX);
        take()
    };
    if spin(time, limit, look) {
        return true;
    }
    // A yield could outlast a deadline by far.
    if !limit.has_deadline() && may_yield_cpu() {
        for _ in 0..yields {
            before_yield();
            sys::yield_now();
            if take() {
                return true;
            }
        }
    }
    false
}

/// Pauses after a compare-and-swap that another thread has beaten.
pub(crate) fn back_off() {
    if may_spin() {
        sys::spin_for(BACK_OFF, || false);
    }
}

/// Offers the CPU to the threads that have work, and returns whether it did.
pub(crate) fn yield_cpu() -> bool {
    let may_yield = may_yield_cpu();
    if may_yield {
        sys::yield_now();
    }
    may_yield
}

/// Returns whether `yield_cpu` would do anything.
pub(crate) fn may_yield_cpu() -> bool {
    sys::WAITING_TAKES_TIME && may_spin()
}

fn may_spin() -> bool {
    HISTORY.with(|history| history.limit.get()) != Some(Duration::ZERO)
}

fn spin(time: Duration, limit: &Limit<'_>, mut done: impl FnMut() -> bool) -> bool {
    let mut is_done = false;
    if !time.is_zero() && !limit.is_up() {
        sys::spin_for(time, || {
            is_done = done();
            is_done || limit.check().is_err()
        });
    }
    is_done
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn enough_prompt_hand_offs_bring_the_yields_back() {
        let yields = || Spin::ForHolder(1).sparing_a_busy_host() == Spin::ForHolder(1);
        // The other tests' hand-offs count too, and can spoil an attempt.
        assert!((0..1000).any(|_| {
            note_arrival(true);
            (1..PROMPT_HAND_OFFS).for_each(|_| note_arrival(false));
            let has_yielded_early = yields();
            note_arrival(false);
            !has_yielded_early && yields()
        }));
    }
}
