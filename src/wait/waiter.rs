//! One blocked call: a node that its caller owns, and the word that ends its wait.
//!
//! | `state` | Meaning | Set by |
//! |---|---|---|
//! | `WAITING` | nothing has happened, and a thread is still awake | the owner |
//! | `PARKED` | nothing has happened, and the thread may be asleep | the owner |
//! | `WOKEN` | it should try for itself | a signal |
//! | `GRANTED` | it has what it waited for | a signal |
//!
//! 1. From when a waiter is pushed, its owner does not free it until it has removed the waiter
//!    itself, under the queue's lock, or has seen the signal of whoever took it out.
//! 2. So whoever else takes a waiter out may use it until they signal it or push it elsewhere,
//!    and must do one of the two.
//! 3. That signal is their last touch. The wake-up after it does not refer to the waiter.
//! 4. The plain cells belong to the holder of the lock of the queue that the waiter is in, or
//!    else to whoever took it out.

use std::cell::Cell;
use std::ptr;
use std::task::Waker;

use intrusive_collections::RBTreeLink;

use super::patience::Patience;
use super::queue::{Line, Place};
use super::trace::Sleep;
use super::wakeup::{Bell, Wakeup};
use super::{Limit, WaitError, spin, unlimited};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU32, AtomicUsize};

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

/// Whether a thread spins for its signal before it sleeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spin {
    No,
    Yes,
}

pub(crate) struct Waiter {
    state: AtomicU32,
    /// The address of the queue that holds it, or 0. Written under that queue's lock, so a
    /// thread that holds some queue's lock can tell for sure whether the waiter is there.
    pub(super) home: AtomicUsize,
    pub(super) link: RBTreeLink,
    pub(super) place: Cell<Place>,
    /// What a thread sleeps on. It is set by the first push, and never changes.
    pub(super) bell: Cell<Option<Bell>>,
    /// What wakes a task.
    pub(super) waker: Cell<Option<Waker>>,
    pub(super) is_task: bool,
    /// Whether a task has been woken, was polled, and found that another had got there first.
    pub(crate) has_lost_a_race: Cell<bool>,
    pub(crate) patience: Patience,
    /// How many units it wants of a gate.
    pub(super) units: u64,
    /// In the first of a gate's woken waiters, the units that they all want.
    pub(super) claimed: Cell<u64>,
    /// Whatever else its primitive wants other threads to find.
    context: *const (),
}

impl Waiter {
    #[inline]
    pub(crate) fn new() -> Self {
        Self::wanting(1)
    }

    #[inline]
    pub(crate) fn wanting(units: u64) -> Self {
        Self {
            state: AtomicU32::new(WAITING),
            home: AtomicUsize::new(0),
            link: RBTreeLink::new(),
            place: Cell::new(Place::new(Line::ONLY, 0)),
            bell: Cell::new(None),
            waker: Cell::new(None),
            is_task: false,
            has_lost_a_race: Cell::new(false),
            patience: Patience::new(),
            units,
            claimed: Cell::new(0),
            context: ptr::null(),
        }
    }

    #[inline]
    pub(crate) fn with_context(mut self, context: *const ()) -> Self {
        self.context = context;
        self
    }

    pub(super) fn for_task(mut self) -> Self {
        self.is_task = true;
        self
    }

    /// Whether it is owed a hand-off. The first call starts its patience. A task is never overdue
    /// before it has shown that it is being polled.
    pub(crate) fn is_overdue(&self) -> bool {
        (!self.is_task || self.has_lost_a_race.get()) && self.patience.has_run_out()
    }

    pub(super) fn has_been_queued(&self) -> bool {
        self.bell.get().is_some()
    }

    pub(crate) fn units(&self) -> u64 {
        self.units
    }

    /// Readies the caller's own waiter, which is in no queue, for a different one. It will have
    /// `ticket` there, or a new one for 0. Returns the ticket that it had.
    pub(crate) fn change_queue(&self, ticket: u64) -> u64 {
        let place: Place = self.place.get();
        self.rearm();
        self.place.set(Place {
            ticket,
            ..Place::new(Line::ONLY, place.rank)
        });
        place.ticket
    }

    pub(crate) fn context(&self) -> *const () {
        self.context
    }

    pub(crate) fn rank(&self) -> i64 {
        self.place.get().rank
    }

    /// Whether it goes before `other`, by rank and then by arrival, whatever their lines.
    pub(crate) fn is_ahead_of(&self, other: &Self) -> bool {
        let (mine, theirs): (Place, Place) = (self.place.get(), other.place.get());
        (mine.rank, mine.ticket) < (theirs.rank, theirs.ticket)
    }

    /// The signal that it has had, if any.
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
    pub(crate) fn wait(&self, limit: &Limit<'_>, spin: Spin) -> Result<Signal, WaitError> {
        if spin == Spin::Yes {
            spin::for_event(limit, || self.state.load(Relaxed) >= WOKEN);
        }
        if let Some(signal) = self.signal() {
            return Ok(signal);
        }
        limit.check()?;
        let _shown: Sleep = Sleep::new(self);
        let mut timed_out: bool = false;
        loop {
            if let Ok(_) | Err(PARKED) =
                (self.state).compare_exchange(WAITING, PARKED, Relaxed, Relaxed)
            {
                timed_out = self.sleep(limit);
            }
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
        unlimited(self.wait(&Limit::NONE, spin))
    }

    /// Sleeps at most once, and returns whether the deadline passed.
    fn sleep(&self, limit: &Limit<'_>) -> bool {
        let bell: Bell = self.bell.get().expect("a waiter is pushed before it waits");
        let unchanged = || self.state.load(Relaxed) == PARKED && limit.check_cancelled().is_ok();
        let sleep = || bell.sleep(unchanged, limit.deadline());
        let Some(token) = limit.token() else {
            return sleep();
        };
        let mut stand_in = Self::new();
        stand_in.state = AtomicU32::new(PARKED);
        stand_in.bell.set(Some(bell));
        token.while_queued(&stand_in, sleep)
    }

    /// Forgets its last signal. The owner calls it while nobody can send another.
    pub(super) fn rearm(&self) {
        self.state.store(WAITING, Relaxed);
    }

    /// A hint: the thread may go to sleep right after.
    pub(super) fn is_spinning(&self) -> bool {
        !self.is_task && self.state.load(Relaxed) == WAITING
    }

    /// Ends the wait, and returns the wake-up to deliver if one is needed.
    ///
    /// # Safety
    ///
    /// The caller holds the lock of the queue that `waiter` is in, or else took it out and does
    /// not use it again (2, 3).
    pub(super) unsafe fn send(waiter: *const Self, signal: Signal) -> Option<Wakeup> {
        // SAFETY: alive until the swap, by (1). The reference that is used then covers the atomic
        // alone.
        let (bell, waker, state) = unsafe {
            (
                (*waiter).bell.get(),
                (*waiter).waker.take(),
                &(*waiter).state,
            )
        };
        let parked: bool = state.swap(signal as u32, Release) == PARKED;
        (waker.map(Wakeup::Task)).or(bell.filter(|_| parked).map(Wakeup::Thread))
    }
}

impl Drop for Waiter {
    #[inline]
    fn drop(&mut self) {
        // Nothing between a push and the end of a wait is meant to panic. If something does, the
        // queue would be left pointing into a dead frame.
        if self.link.is_linked() {
            sys::abort();
        }
        sys::retire(&self.state);
        sys::retire(&self.home);
    }
}
