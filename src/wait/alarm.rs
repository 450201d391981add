//! The word that ends a wait, and the bell or the waker that goes with it.
//!
//! | `state` | Meaning | Set by |
//! |---|---|---|
//! | `WAITING` | nothing has happened, and a thread is still awake | the owner |
//! | `PARKED` | nothing has happened, and the thread may be asleep | the owner |
//! | `WOKEN` | it should look for itself | a signal |
//! | `GRANTED` | it has what it waited for | a signal |

use std::cell::Cell;
use std::task::Waker;

use super::wakeup::{Bell, Wakeup};
use super::{Limit, Spin, WaitError, Waiter, unlimited};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU32};
use crate::trace::{Probe, Sleep, WokenAt};

const WAITING: u32 = 0;
const PARKED: u32 = 1;
const WOKEN: u32 = 2;
const GRANTED: u32 = 3;

/// Why a wait ended, other than by giving up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Signal {
    Woken = WOKEN,
    Granted = GRANTED,
}

pub(crate) struct Alarm {
    state: AtomicU32,
    pub(crate) is_task: bool,
    /// What a thread sleeps on. It is set by the first push, and never changes.
    pub(super) bell: Cell<Bell>,
    /// What wakes a task, while it is in a queue and has not been signalled.
    pub(super) waker: Cell<Option<Waker>>,
    pub(super) woken_at: WokenAt,
}

impl Alarm {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            state: AtomicU32::new(WAITING),
            is_task: false,
            bell: Cell::default(),
            waker: Cell::new(None),
            woken_at: WokenAt::never(),
        }
    }

    /// The signal that it has had, if any.
    #[inline]
    pub(crate) fn signal(&self) -> Option<Signal> {
        // Acquire pairs with the release in `send`.
        match self.state.load(Acquire) {
            WOKEN => Some(Signal::Woken),
            GRANTED => Some(Signal::Granted),
            _ => None,
        }
    }

    /// Waits for a signal under a limit that has been started. Every thread that blocks does so
    /// here. Giving up changes nothing: the waiter is still wherever it was, and may wait again.
    pub(super) fn wait(
        &self,
        limit: &Limit<'_>,
        spin: Spin,
        probe: Probe<'_>,
    ) -> Result<Signal, WaitError> {
        let has_come = || self.state.load(Relaxed) >= WOKEN;
        if spin.until(limit, has_come)
            && let Some(signal) = self.signal()
        {
            return Ok(signal);
        }
        if let Err(error) = limit.check() {
            return self.signal().ok_or(error);
        }
        let _shown: Sleep<'_> = Sleep::new(probe);
        loop {
            let parked = (self.state).compare_exchange(WAITING, PARKED, Relaxed, Relaxed);
            let timed_out: bool = matches!(parked, Ok(_) | Err(PARKED)) && self.sleep(limit);
            if let Some(signal) = self.signal() {
                return Ok(signal);
            }
            limit.check()?;
            if timed_out {
                return Err(WaitError::TimedOut);
            }
        }
    }

    /// Waits for a signal, however long that takes.
    pub(crate) fn wait_for_signal(&self, spin: Spin) -> Signal {
        unlimited(self.wait(&Limit::NONE, spin, &|| None))
    }

    /// Sleeps at most once, and returns whether the deadline passed.
    fn sleep(&self, limit: &Limit<'_>) -> bool {
        let unchanged = || self.state.load(Relaxed) == PARKED && limit.check_cancelled().is_ok();
        let sleep = || self.bell.get().sleep(unchanged, limit.deadline());
        let Some(token) = limit.token() else {
            return sleep();
        };
        // A waiter is in one queue at a time, so another with the same bell stands in at the token.
        let mut stand_in: Waiter = Waiter::new((), 0);
        stand_in.alarm.state = AtomicU32::new(PARKED);
        stand_in.alarm.bell.set(self.bell.get());
        token.flag().while_queued(&stand_in, sleep)
    }

    /// Forgets its last signal. The owner calls it while nobody can send another.
    #[inline]
    pub(super) fn rearm(&self) {
        self.state.store(WAITING, Relaxed);
    }

    /// A hint: the thread may go to sleep right after.
    #[inline]
    pub(super) fn is_spinning(&self) -> bool {
        !self.is_task && self.state.load(Relaxed) == WAITING
    }

    /// Ends the wait, and returns the wake-up to deliver if one is needed.
    ///
    /// # Safety
    ///
    /// The caller holds the lock of the queue that the waiter is in, or else took it out and does
    /// not use it again (invariants 2 and 3 of [`Waiter`]'s module).
    #[inline]
    pub(super) unsafe fn send(alarm: *const Self, signal: Signal) -> Option<Wakeup> {
        // SAFETY: alive until the swap. The reference that is used then covers the atomic alone.
        let (bell, waker, state) =
            unsafe { ((*alarm).bell.get(), (*alarm).waker.take(), &(*alarm).state) };
        if waker.is_some() {
            // SAFETY: as above.
            unsafe { (*alarm).woken_at.note() };
        }
        let parked: bool = state.swap(signal as u32, Release) == PARKED;
        (waker.map(Wakeup::Task)).or_else(|| parked.then(|| bell.wakeup()))
    }
}

impl Drop for Alarm {
    #[inline]
    fn drop(&mut self) {
        sys::retire(&self.state);
    }
}
