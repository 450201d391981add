//! Monitors, with the signalling disciplines of Hoare, of Brinch Hansen and of Mesa.

mod condition;
mod raw;

use std::cell::UnsafeCell;
use std::marker::PhantomData;

pub use condition::Condition;

use crate::guarded::guarded_data;
use crate::trace::{Access, Primitive};
use crate::wait::{Limit, WaitError, unlimited};
use raw::RawMonitor;

/// Data that one thread at a time may use, and inside which a thread can wait on a [`Condition`].
///
/// ```
/// use proberen::{Condition, Monitor};
///
/// let (slot, filled) = (Monitor::new(None), Condition::new());
/// std::thread::scope(|s| {
///     s.spawn(|| {
///         let mut slot = slot.enter();
///         *slot = Some("parcel");
///         filled.signal(&mut slot);
///     });
///     let mut slot = slot.enter();
///     if slot.is_none() {
///         filled.wait(&mut slot); // after a Hoare signal, `if` is enough
///     }
///     assert_eq!(slot.take(), Some("parcel"));
/// });
/// ```
///
/// # Order
///
/// When a thread leaves or waits, the monitor goes to the first of these:
///
/// 1. the waiters that a [`signal_all`](Condition::signal_all) released, in their order;
/// 2. the threads that gave it up by signalling (the urgent queue), oldest first;
/// 3. the threads that are entering or were notified, as at a [`Mutex`](crate::Mutex), where a
///    running thread may overtake the first in the queue for a while.
///
/// A panic inside releases the monitor and does not poison it.
///
/// # Sharing
///
/// The monitor can be shared only if the data can be sent, and a guard only if the data can be
/// shared:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::Monitor::new(std::rc::Rc::new(0)));
/// ```
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::Monitor::new(std::cell::Cell::new(0)).enter());
/// ```
pub struct Monitor<T: ?Sized> {
    raw: RawMonitor,
    data: UnsafeCell<T>,
}

impl<T> Monitor<T> {
    /// Makes a monitor with nobody inside.
    pub const fn new(value: T) -> Self {
        Self::serving_as(Primitive::Monitor, value)
    }

    /// Like `new`, but for a monitor that reports know as a `primitive`.
    pub(crate) const fn serving_as(primitive: Primitive, value: T) -> Self {
        Self {
            raw: RawMonitor::new(primitive),
            data: UnsafeCell::new(value),
        }
    }
}

impl<T: ?Sized> Monitor<T> {
    /// Waits until this thread is the one inside.
    ///
    /// # Panics
    ///
    /// If this thread is already inside.
    #[inline]
    #[track_caller]
    #[doc(alias = "lock", alias = "synchronized")]
    pub fn enter(&self) -> MonitorGuard<'_, T> {
        unlimited(self.raw.entry.enter("monitor", 1, &Limit::NONE));
        self.guard()
    }

    /// Enters if that needs no waiting. Returns `None` also if this thread is already inside.
    #[inline]
    #[track_caller]
    pub fn try_enter(&self) -> Option<MonitorGuard<'_, T>> {
        self.raw.entry.try_enter(1).then(|| self.guard())
    }

    /// Waits until this thread is the one inside, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    ///
    /// # Panics
    ///
    /// If this thread is already inside.
    #[inline]
    #[track_caller]
    pub fn enter_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<MonitorGuard<'_, T>, WaitError> {
        self.raw.entry.enter("monitor", 1, &limit.into())?;
        Ok(self.guard())
    }

    /// Returns how many threads are in the queue to get in or back in. Those that wait on a
    /// condition are counted by [`Condition::waiting`] instead.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.raw.waiting()
    }

    /// The guard of a thread that has just entered.
    #[inline]
    fn guard(&self) -> MonitorGuard<'_, T> {
        MonitorGuard {
            monitor: self,
            not_send: PhantomData,
        }
    }
}

/// Access to the data of a [`Monitor`], which the thread leaves when this is dropped.
///
/// ```
/// let count = proberen::Monitor::new(0);
/// let mut inside = count.enter();
/// *inside += 1;
/// assert!(count.try_enter().is_none());
/// ```
#[must_use = "the thread leaves the monitor as soon as the guard is dropped"]
pub struct MonitorGuard<'a, T: ?Sized> {
    monitor: &'a Monitor<T>,
    not_send: PhantomData<*const ()>,
}

impl<T: ?Sized> MonitorGuard<'_, T> {
    /// Leaves. A monitor has no use for knowing that nothing changed.
    fn leave_unchanged(self) {}
}

impl<T: ?Sized> Drop for MonitorGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.monitor.raw.entry.tag.release(Access::Exclusive);
        self.monitor.raw.leave();
    }
}

guarded_data!(Monitor, MonitorGuard, monitor);
