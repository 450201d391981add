//! The part of a cancellation token that a wait needs: a flag, and the waiters to wake when it is
//! raised.
//!
//! Whoever joins the queue looks at the flag afterwards, and whoever raises the flag locks the queue
//! afterwards. So through that lock, one of them sees the other.

use std::task::Waker;

use super::{ListId, Next, Queue, Signal, Spin, Wait, Waiter};
use crate::sys::AtomicBool;
use crate::sys::Ordering::{Acquire, Release};

pub(crate) struct Flag {
    raised: AtomicBool,
    sleepers: Queue,
}

impl Flag {
    pub(crate) const fn new() -> Self {
        Self {
            raised: AtomicBool::new(false),
            sleepers: Queue::new(),
        }
    }

    #[inline]
    pub(crate) fn is_raised(&self) -> bool {
        // Acquire pairs with the release in `raise`.
        self.raised.load(Acquire)
    }

    pub(crate) fn raise(&self) {
        self.raised.store(true, Release);
        let mut sleepers = self.sleepers.lock();
        while sleepers.signal_first(ListId::ONLY, Signal::Woken) {
            sleepers.flush_if_full();
        }
    }

    /// Runs `sleep`, during which raising the flag signals `waiter`, which must be new.
    pub(super) fn while_queued(&self, waiter: &Waiter, sleep: impl FnOnce() -> bool) -> bool {
        // SAFETY: it is removed below, and the crate's own `sleep` does not unwind.
        unsafe { self.sleepers.lock().push(ListId::ONLY, waiter, &mut None) };
        let result = sleep();
        self.sleepers.lock().remove(waiter);
        result
    }
}

impl Wait for &Flag {
    type Data = ();

    fn waiter(&self) -> Waiter {
        Waiter::new((), 0)
    }

    fn try_now(&self, waiter: Option<&Waiter>) -> bool {
        waiter.map_or_else(|| self.is_raised(), |it| it.signal().is_some())
    }

    unsafe fn join(&self, waiter: &Waiter, waker: &mut Option<Waker>) -> Next {
        let mut sleepers = self.sleepers.lock();
        if self.is_raised() {
            sleepers.remove(waiter);
            return Next::Done;
        }
        // SAFETY: the caller keeps the waiter in place until this function or `give_up` removes it.
        unsafe { sleepers.push(ListId::ONLY, waiter, waker) };
        Next::Sleep(Spin::No)
    }

    fn give_up(&self, waiter: Option<&Waiter>) {
        if let Some(waiter) = waiter {
            self.sleepers.lock().remove(waiter);
        }
    }
}
