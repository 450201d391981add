//! The machine as loom sees it.
//!
//! | File | Job |
//! |---|---|
//! | `execution` | the state of one run of a model |
//! | `atomic` | atomics and cells that can be made in a `const` |
//! | `parking` | sleeping and waking |
//! | `runner` | runs a model under each way in which time can pass |
//! | `audit` | weakens one ordering, to show that some model needs it |

mod atomic;
mod audit;
mod execution;
mod parking;
pub(super) mod runner;

use core::num::NonZeroUsize;
use std::time::{Duration, Instant};

pub(crate) use atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use atomic::{RacingStore, UnsafeCell, fence, retire};
pub(crate) use execution::Global;
pub(crate) use parking::{futex_wait, futex_wake};

use super::Clock;
use execution::Execution;

/// One, so that every model also covers unrelated locks that share a queue.
pub(crate) const SHARED_QUEUES: usize = 1;

/// One, for the same reason.
pub(crate) const FUTEX_WORDS: usize = 1;

/// Two rows, so that readers sometimes share one.
pub(crate) const READER_ROWS: usize = 2;

/// The first read biases a `ReadMostlyRwLock`.
pub(crate) const READS_BEFORE_BIAS: usize = 1;

/// Spins in one execution after which loom stops branching. Spinners can yield to each other
/// for ever, so without a bound a model of three of them has no end.
const SPINS_EXPLORED: usize = 4;

macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $crate::sys::Global<$type> = $crate::sys::Global::new(|| $value);
    };
}
pub(crate) use global;

#[allow(unused_macros)]
macro_rules! model_thread_local {
    ($(#[$meta:meta])* static $name:ident: $type:ty = const $value:block $(;)?) => {
        loom::thread_local!($(#[$meta])* static $name: $type = $value);
    };
}
#[allow(unused_imports)]
pub(crate) use model_thread_local as thread_local;

pub(crate) fn pause(_count: u32) {
    yield_now();
}

pub(crate) fn yield_now() {
    if Execution::current().count_spin() > SPINS_EXPLORED {
        loom::skip_branch();
    }
    loom::thread::yield_now();
}

/// It is the same for all, so that threads meet wherever they can.
pub(crate) fn thread_hint() -> usize {
    0
}

pub(crate) fn had_to_yield() {}

pub(crate) fn take_had_to_yield() -> bool {
    false
}

/// How often anyone had waited for time to pass.
#[derive(Clone, Copy)]
pub(crate) struct Stamp(usize);

impl Stamp {
    pub(crate) fn now(_: Clock) -> Self {
        Self(Execution::current().pauses.get())
    }

    pub(crate) fn to_bits(self) -> usize {
        self.0 + 1
    }

    pub(crate) fn from_bits(bits: usize) -> Option<Self> {
        bits.checked_sub(1).map(Self)
    }

    /// A very long time if somebody has waited for that. Otherwise no time at all, or enough to
    /// make a waiter overdue and then enough for an offer to expire, as the runner chooses.
    pub(crate) fn elapsed(self, _: Clock) -> Duration {
        let execution = Execution::current();
        if execution.pauses.get() != self.0 {
            return Duration::MAX;
        }
        runner::time_at(execution.count_clock_reading())
    }
}

pub(crate) fn let_time_pass(_: Duration) {
    Execution::current().pauses.update(|pauses| pauses + 1);
}

pub(crate) fn wake_within(time: Duration, waker: &std::task::Waker) {
    let_time_pass(time);
    waker.wake_by_ref();
}

/// Deadlines pass only in [`futex_wait`].
pub(crate) fn has_passed(_deadline: Instant) -> bool {
    false
}

/// A spin only repeats a step that the model tries anyway, before and after it.
pub(crate) fn spin_for(_time: Duration, _done: impl FnMut() -> bool) {}

/// The model switches threads at every step without being asked.
pub(crate) const WAITING_TAKES_TIME: bool = false;

/// Fails the model. One that has failed already is left to unwind.
pub(crate) fn abort() {
    assert!(std::thread::panicking(), "the process would abort here");
}

/// The numbers start again in each execution, or loom could not replay what depends on them.
pub(crate) fn thread_id() -> NonZeroUsize {
    loom::thread_local!(static ID: usize = Execution::current().count_thread());
    NonZeroUsize::MIN.saturating_add(ID.with(|id| *id))
}
