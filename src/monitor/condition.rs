//! A monitor's condition: a ranked queue, and three ways to take a waiter out of it.
//!
//! Whoever takes a waiter out under the queue's lock decides its fate. If that is the waiter
//! itself it has given up, and no signal can be spent on it. If it is a signaller, the waiter
//! returns `Ok` whatever its limit says.

use std::{fmt, mem};

use super::MonitorGuard;
use super::raw::{RawMonitor, Taken};
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{
    ConditionQueue, Limit, ListId, Signal, WaitError, Waiter, take_waiters, unlimited,
};

const OTHER_MONITOR: &str = "this Condition has waiters from a different Monitor";

/// Something to wait for inside a [`Monitor`](super::Monitor).
///
/// ```
/// use proberen::{Condition, Monitor};
///
/// /// A resource that goes to the shortest job first.
/// struct Printer {
///     busy: Monitor<bool>,
///     free: Condition,
/// }
///
/// impl Printer {
///     fn acquire(&self, pages: i64) {
///         let mut busy = self.busy.enter();
///         if *busy {
///             self.free.wait_ranked(&mut busy, pages);
///         }
///         *busy = true;
///     }
///
///     fn release(&self) {
///         let mut busy = self.busy.enter();
///         *busy = false;
///         self.free.signal_and_leave(busy);
///     }
/// }
/// # let printer = Printer { busy: Monitor::new(false), free: Condition::new() };
/// # printer.acquire(3);
/// # printer.release();
/// ```
///
/// | Discipline | Call | Runs next | The waiter needs |
/// |---|---|---|---|
/// | Hoare | [`signal`](Self::signal), [`signal_all`](Self::signal_all) | the waiter, then the signaller | `if` |
/// | Brinch Hansen | [`signal_and_leave`](Self::signal_and_leave) | the waiter | `if` |
/// | Mesa | [`notify_one`](Self::notify_one), [`notify_all`](Self::notify_all) | the signaller | `while` |
///
/// Waiters are taken by lowest rank, then by arrival. A signal that finds no waiter is lost, and
/// no wait returns without a signal unless it gives up.
///
/// # Panics
///
/// Every call that takes a guard panics if the condition has waiters from a different monitor.
pub struct Condition {
    queue: ConditionQueue,
}

impl Condition {
    /// Makes a condition with no waiters.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            queue: ConditionQueue::new(),
        }
    }

    /// Leaves the monitor, waits for a signal, and is inside again when it returns.
    #[track_caller]
    pub fn wait<T: ?Sized>(&self, guard: &mut MonitorGuard<'_, T>) {
        self.wait_ranked(guard, 0);
    }

    /// Like [`wait`](Self::wait), but ahead of all higher ranks. Lower ranks can starve it.
    #[track_caller]
    #[doc(alias = "priority")]
    pub fn wait_ranked<T: ?Sized>(&self, guard: &mut MonitorGuard<'_, T>, rank: i64) {
        unlimited(self.wait_in(&guard.monitor.raw, rank, &Limit::NONE));
    }

    /// Waits again and again for as long as `blocked` holds.
    #[track_caller]
    pub fn wait_while<T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        mut blocked: impl FnMut(&mut T) -> bool,
    ) {
        while blocked(guard) {
            self.wait(guard);
        }
    }

    /// Like [`wait`](Self::wait), but gives up. It is inside again either way, which can take
    /// longer than the limit.
    ///
    /// # Errors
    ///
    /// If the limit runs out before a signal picks this waiter.
    #[track_caller]
    pub fn wait_within<'a, T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        limit: impl Into<Limit<'a>>,
    ) -> Result<(), WaitError> {
        self.wait_ranked_within(guard, 0, limit)
    }

    /// Like [`wait_within`](Self::wait_within), but with a rank.
    ///
    /// # Errors
    ///
    /// If the limit runs out before a signal picks this waiter.
    #[track_caller]
    pub fn wait_ranked_within<'a, T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        rank: i64,
        limit: impl Into<Limit<'a>>,
    ) -> Result<(), WaitError> {
        self.wait_in(&guard.monitor.raw, rank, &limit.into())
    }

    /// Like [`wait_while`](Self::wait_while), but with one limit for all its waits.
    ///
    /// # Errors
    ///
    /// If the limit runs out and `blocked` still holds.
    #[track_caller]
    pub fn wait_while_within<'a, T: ?Sized>(
        &self,
        guard: &mut MonitorGuard<'_, T>,
        mut blocked: impl FnMut(&mut T) -> bool,
        limit: impl Into<Limit<'a>>,
    ) -> Result<(), WaitError> {
        let mut limit = limit.into();
        limit.check_cancelled()?;
        let mut last_wait = Ok(());
        while blocked(guard) {
            last_wait?;
            limit = limit.started();
            last_wait = self.wait_within(guard, limit);
        }
        Ok(())
    }

    /// Hoare's signal. The first waiter runs next and sees the data exactly as it is now. This
    /// thread waits in the urgent queue, ahead of every entrant. Returns whether there was a waiter.
    #[inline]
    #[track_caller]
    pub fn signal<T: ?Sized>(&self, guard: &mut MonitorGuard<'_, T>) -> bool {
        let monitor = &guard.monitor.raw;
        self.waiting() != 0 && monitor.give_way_to(self.take(monitor, 1)) != 0
    }

    /// Hoare's signal for all who are waiting now. They run in turn, each seeing the data as the
    /// last one left it, before this thread goes on. Returns how many there were.
    #[inline]
    #[track_caller]
    #[doc(alias = "broadcast")]
    pub fn signal_all<T: ?Sized>(&self, guard: &mut MonitorGuard<'_, T>) -> usize {
        let monitor = &guard.monitor.raw;
        match self.waiting() {
            0 => 0,
            _ => monitor.give_way_to(self.take(monitor, usize::MAX)),
        }
    }

    /// Brinch Hansen's signal. This thread leaves, and the first waiter runs next and sees the
    /// data exactly as it is now. Returns whether there was a waiter.
    #[inline]
    #[track_caller]
    #[doc(alias = "continue")]
    pub fn signal_and_leave<T: ?Sized>(&self, guard: MonitorGuard<'_, T>) -> bool {
        let monitor = &guard.monitor.raw;
        if self.waiting() == 0 {
            return false;
        }
        let Some(waiter) = self.take(monitor, 1).next() else {
            return false;
        };
        mem::forget(guard);
        monitor.entry.tag.release(Access::Exclusive);
        monitor.leave_to(waiter);
        true
    }

    /// Mesa's signal. This thread goes on, and the first waiter competes to enter once it has
    /// left. Returns whether there was a waiter.
    #[inline]
    #[track_caller]
    pub fn notify_one<T: ?Sized>(&self, guard: &MonitorGuard<'_, T>) -> bool {
        let monitor = &guard.monitor.raw;
        self.waiting() != 0 && self.notify(monitor, 1) != 0
    }

    /// Mesa's signal for all who are waiting now. Those of one rank are woken together and compete
    /// to enter, and each rank enters before the next. Returns how many there were.
    #[inline]
    #[track_caller]
    pub fn notify_all<T: ?Sized>(&self, guard: &MonitorGuard<'_, T>) -> usize {
        let monitor = &guard.monitor.raw;
        match self.waiting() {
            0 => 0,
            _ => self.notify(monitor, usize::MAX),
        }
    }

    /// Returns how many threads are waiting. Inside the monitor it can only fall, as they give up.
    #[inline]
    #[must_use]
    #[doc(alias = "queue")]
    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Returns the rank of the waiter that a signal would pick, if there is one.
    #[must_use]
    #[doc(alias = "minrank")]
    pub fn min_rank(&self) -> Option<i64> {
        self.queue.lock().first(ListId::ONLY).map(Waiter::rank)
    }

    /// Waits, for a caller that is inside `monitor`. It is inside again on return or unwinding.
    #[track_caller]
    fn wait_in(&self, monitor: &RawMonitor, rank: i64, limit: &Limit<'_>) -> Result<(), WaitError> {
        limit.check_cancelled()?;
        let lock: (*const (), &str) = (monitor.context(), OTHER_MONITOR);
        let condition = Tag::at(Primitive::Condition, self);
        let _away = (monitor.entry.tag).away(Access::Exclusive, &condition, limit);
        let outcome = self.queue.wait(lock, rank, limit, || monitor.leave());
        match outcome {
            Ok(Signal::Granted) => monitor.entry.claim(),
            Ok(_) => monitor.enter_notified(),
            Err(_) => monitor.entry.reenter(1),
        }
        outcome.map(drop)
    }

    #[cold]
    #[track_caller]
    fn notify(&self, monitor: &RawMonitor, most: usize) -> usize {
        let waiters = self.take(monitor, most);
        monitor.notify(waiters, self.queue.plan(most))
    }

    #[track_caller]
    fn take(&self, monitor: &RawMonitor, most: usize) -> impl Iterator<Item = Taken> {
        take_waiters(self.queue.lock_for(monitor.context(), OTHER_MONITOR), most)
    }
}

impl Default for Condition {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition")
            .field("waiting", &self.waiting())
            .finish()
    }
}
