//! One blocked call: a node that its caller owns, and the signal that ends its wait.
//!
//! 1. Once a waiter is pushed, its owner does not free it until it has seen under the queue's lock
//!    that it is out of the queue, or has seen a signal that says so.
//! 2. So whoever else takes out a waiter that has no signal may use it until they signal it or push
//!    it elsewhere, and must do one of the two. One that a gate has already woken may be taken out
//!    silently, under the lock, since its owner is coming to take that lock.
//! 3. That signal is their last touch. The wake-up after it does not refer to the waiter.
//! 4. The plain cells belong to the holder of the lock of the queue that the waiter is in, or else
//!    to whoever took it out. The owner may also read those that nobody else writes while it waits:
//!    its slot, and the ticket of a task.

use std::cell::Cell;
use std::ptr;
use std::task::Waker;

use intrusive_collections::RBTreeLink;

use super::wakeup::{FutexSlot, Wakeup};
use super::{Key, Limit, ListId, Spin, WaitError, unlimited};
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::sys::{self, AtomicU32, AtomicUsize, Clock};
use crate::trace::{Marks, Probe, Sleep, Standing};

/// Nothing has happened, and a thread is still awake. Only the owner sets this and the next.
const WAITING: u32 = 0;
/// Nothing has happened, and the thread may be asleep.
const PARKED: u32 = 1;

/// The ticket of a waiter that has never been queued. It sorts after all others.
const NO_TICKET: u64 = u64::MAX;

/// Why a wait ended, other than by giving up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signal {
    /// It should try again. It may or may not still be queued.
    Woken = 2,
    /// It has what it waited for.
    Granted = 3,
    /// It should try again, and has been removed from the queue.
    Dequeued = 4,
}

/// One blocked call. The fields that dispatch reads lie together, since another CPU may have
/// written them last.
#[repr(C)]
pub(crate) struct Waiter<T = ()> {
    /// What its primitive needs to know of it.
    pub(crate) data: T,
    /// `WAITING`, `PARKED` or a signal.
    state: AtomicU32,
    pub(crate) is_task: bool,
    /// Whether `link` puts it in the index of its ring, which a front never is.
    pub(super) is_indexed: Cell<bool>,
    /// What a thread sleeps on. It is set by the first push, and never changes.
    pub(super) slot: Cell<FutexSlot>,
    /// What wakes a task, while it is in a queue and has not been signalled.
    pub(super) waker: Cell<Option<Waker>>,
    pub(super) key: Cell<Key>,
    /// `link` is its node in the tree, if it is the front of a ring or indexed. `after` and
    /// `before` are its neighbours in the ring.
    pub(super) link: RBTreeLink,
    pub(super) after: Cell<*const Self>,
    pub(super) before: Cell<*const Self>,
    /// Its number in order of arrival at its queue.
    pub(super) ticket: Cell<u64>,
    /// The address of the queue that holds it, or 0. Written under that queue's lock, so a
    /// thread that holds some queue's lock can tell for sure whether the waiter is there.
    pub(super) home: AtomicUsize,
    pub(super) marks: Marks,
}

impl<T> Waiter<T> {
    pub(crate) fn new(data: T, rank: i64) -> Self {
        Self {
            data,
            state: AtomicU32::new(WAITING),
            is_task: false,
            is_indexed: Cell::new(false),
            slot: Cell::default(),
            waker: Cell::new(None),
            key: Cell::new(ListId::ONLY.at(rank)),
            link: RBTreeLink::new(),
            after: Cell::new(ptr::null()),
            before: Cell::new(ptr::null()),
            ticket: Cell::new(NO_TICKET),
            home: AtomicUsize::new(0),
            marks: Marks::new(),
        }
    }

    /// Turns a new waiter into one that is woken through a waker.
    pub(crate) fn for_task(mut self) -> Self {
        self.is_task = true;
        self
    }

    pub(crate) fn clock(&self) -> Clock {
        if self.is_task {
            Clock::Task
        } else {
            Clock::Thread
        }
    }

    pub(crate) fn list(&self) -> ListId {
        self.key.get().0
    }

    pub(crate) fn rank(&self) -> i64 {
        self.key.get().1
    }

    /// Only the owner may call this, before the waiter is first queued.
    pub(crate) fn set_rank(&self, rank: i64) {
        debug_assert!(self.is_new());
        self.key.set(self.list().at(rank));
    }

    /// Returns its rank and its ticket. The lower pair goes first, whichever lists the waiters are
    /// in.
    pub(crate) fn place(&self) -> (i64, u64) {
        (self.rank(), self.ticket.get())
    }

    pub(super) fn is_new(&self) -> bool {
        self.ticket.get() == NO_TICKET
    }

    /// Returns whether it is in any queue. Unlike `home`, this stays right if the queue has been
    /// moved, which can happen after a future is forgotten.
    pub(crate) fn is_queued(&self) -> bool {
        !self.after.get().is_null()
    }

    /// Returns its position for diagnostics, given the `head` of its queue.
    pub(super) fn standing(&self, head: Option<&Self>) -> Standing {
        let place = self.place();
        let leads = head.is_some_and(|head| ptr::eq(head, self));
        Standing { place, leads }
    }

    /// The signal that it has had, if any. The acquire pairs with the release in `send`.
    pub(crate) fn signal(&self) -> Option<Signal> {
        let state = self.state.load(Acquire);
        let signals = [Signal::Woken, Signal::Granted, Signal::Dequeued];
        signals.into_iter().find(|&signal| signal as u32 == state)
    }

    /// Waits for a signal under a limit that has been started. Every thread that blocks does so
    /// here. Giving up changes nothing: the waiter is still wherever it was, and may wait again.
    pub(super) fn wait(
        &self,
        limit: &Limit<'_>,
        spin: Spin,
        probe: Probe<'_>,
    ) -> Result<Signal, WaitError> {
        if spin.until(limit, || self.state.load(Relaxed) > PARKED)
            && let Some(signal) = self.signal()
        {
            return Ok(signal);
        }
        if let Err(error) = limit.check() {
            return self.signal().ok_or(error);
        }
        let _shown = Sleep::new(probe, self);
        loop {
            let parked = (self.state).compare_exchange(WAITING, PARKED, Relaxed, Relaxed);
            let timed_out = matches!(parked, Ok(_) | Err(PARKED)) && self.sleep(limit);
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
        let sleep = || self.slot.get().sleep(unchanged, limit.deadline());
        let Some(token) = limit.token() else {
            return sleep();
        };
        // Cancelling must wake this thread, but a waiter can be in only one queue. So a second
        // waiter with the same futex slot joins the token's queue.
        let mut stand_in = Waiter::new((), 0);
        (stand_in.state, stand_in.slot) = (AtomicU32::new(PARKED), self.slot.clone());
        token.flag().while_queued(&stand_in, sleep)
    }

    /// Clears its last signal. The owner calls this while nobody can send another.
    pub(super) fn rearm(&self) {
        self.state.store(WAITING, Relaxed);
    }

    /// Ends the wait, and returns the wake-up to deliver if one is needed.
    ///
    /// # Safety
    ///
    /// The caller has locked the waiter's queue, or took it out and does not use it again (2, 3).
    #[inline]
    pub(super) unsafe fn send(waiter: *const Self, signal: Signal) -> Option<Wakeup> {
        // SAFETY: the owner may free the waiter once its state is written (1). `this` is not used
        // after that write, which goes through a reference to the atomic alone.
        let (this, state) = unsafe { (&*waiter, &(*waiter).state) };
        let slot = this.slot.get();
        let waker = this.waker.take();
        (this.marks).note_signal(waker.is_some(), signal == Signal::Granted);
        if let Some(waker) = waker {
            // A task is never parked, so there is nothing to read back.
            state.store(signal as u32, Release);
            return Some(Wakeup::Task(waker));
        }
        (state.swap(signal as u32, Release) == PARKED).then(|| slot.wakeup())
    }
}

/// Returns whichever of two waiters goes first.
pub(crate) fn earlier<T>(pair: [Option<&Waiter<T>>; 2]) -> Option<&Waiter<T>> {
    match pair {
        [Some(one), Some(other)] if other.place() < one.place() => Some(other),
        [one, other] => one.or(other),
    }
}

impl<T> Drop for Waiter<T> {
    fn drop(&mut self) {
        // Nothing between a push and the end of a wait is meant to panic. If something does, the
        // queue would be left pointing into a dead frame.
        if self.is_queued() {
            sys::abort();
        }
        sys::retire(&self.home);
        sys::retire(&self.state);
    }
}
