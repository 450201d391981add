//! The threads that wait on a condition variable, or on a monitor's condition.

use std::ptr;

use super::{Limit, ListId, Locked, Queue, QueueEntry, Signal, Taken, WaitError, Waiter, spin};
use crate::sys::Ordering::Relaxed;
use crate::sys::{UnorderedPtr, UnorderedUsize};

/// When notified threads are woken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum When {
    Now,
    /// When their lock is released. Woken earlier, they might only find it held.
    AtRelease,
}

pub(crate) struct ConditionQueue {
    /// Its entries are those of a gate with one unit, because a notification can move a waiter to
    /// the queue of its lock.
    queue: Queue<QueueEntry>,
    /// The lock that all the waiters have, if there are any. It is used under the queue's lock.
    owner: UnorderedPtr<()>,
    /// How often everyone has been notified, wrapping. It is only a hint.
    broadcasts: UnorderedUsize,
    /// How many broadcasts came during the latest wait. It is only a hint.
    in_last_wait: UnorderedUsize,
}

impl ConditionQueue {
    pub(crate) const fn new() -> Self {
        Self {
            queue: Queue::new(),
            owner: UnorderedPtr::new(ptr::null_mut()),
            broadcasts: UnorderedUsize::new(0),
            in_last_wait: UnorderedUsize::new(0),
        }
    }

    /// A waiter joins before it releases its lock, so whoever has held that since sees it here.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.queue.len()
    }

    pub(crate) fn lock(&self) -> Locked<'_, QueueEntry> {
        self.queue.lock()
    }

    /// Returns the lock that the waiters use, if there are any. `queue` is this queue, locked.
    pub(crate) fn owner(&self, queue: &Locked<'_, QueueEntry>) -> Option<*const ()> {
        (queue.first(ListId::ONLY)).map(|_| self.owner.load(Relaxed).cast_const())
    }

    /// Locks the queue for a user of `lock`, or panics with `misuse` if its waiters have another.
    #[track_caller]
    pub(crate) fn lock_for(&self, lock: *const (), misuse: &str) -> Locked<'_, QueueEntry> {
        let queue = self.queue.lock();
        if self.owner(&queue).is_some_and(|owner| owner != lock) {
            // The panic hook is user code, so it must not run under the lock.
            drop(queue);
            panic!("{misuse}");
        }
        self.owner.store(lock.cast_mut(), Relaxed);
        queue
    }

    /// Joins the queue, calls `release`, and waits to be taken out and signalled.
    #[track_caller]
    pub(crate) fn wait(
        &self,
        (lock, misuse): (*const (), &str),
        rank: i64,
        limit: &Limit<'_>,
        release: impl FnOnce(),
    ) -> Result<Signal, WaitError> {
        let waiter = Waiter::new(QueueEntry::new(1), rank);
        // SAFETY: `Queue::wait` returns only once the waiter is signalled or removed.
        unsafe {
            self.lock_for(lock, misuse)
                .push(ListId::ONLY, &waiter, &mut None)
        };
        let broadcasts = self.broadcasts.load(Relaxed);
        release();
        let signal = (self.queue).wait(&waiter, &limit.started(), |_| {})?;
        let meanwhile = self.broadcasts.load(Relaxed).wrapping_sub(broadcasts);
        self.in_last_wait.store(meanwhile, Relaxed);
        // More broadcasts have come while this thread was waking. The threads that are running get
        // more done if it yields to them.
        if signal == Signal::Woken && meanwhile > 1 {
            spin::yield_cpu();
        }
        Ok(signal)
    }

    /// Decides when to wake the waiters, for a notification of up to `most` of them.
    ///
    /// If only some are notified they are probably a pool of workers, and are woken now. A worker
    /// that got in as soon as the lock was free could take the notifier's CPU for a single job and
    /// sleep again, over and over. The same goes for a pool that is notified as a whole, which shows
    /// in broadcasts that come faster than its threads wake.
    pub(crate) fn plan(&self, most: usize) -> When {
        if most > 1 {
            (self.broadcasts).store(self.broadcasts.load(Relaxed).wrapping_add(1), Relaxed);
        }
        let is_pool = most < self.len() || self.len() > 1 && self.in_last_wait.load(Relaxed) > 1;
        if is_pool { When::Now } else { When::AtRelease }
    }
}

/// Takes out up to `most` waiters. The queue stays locked for as long as the iterator lives.
pub(crate) fn take_waiters(
    mut queue: Locked<'_, QueueEntry>,
    most: usize,
) -> impl Iterator<Item = Taken<QueueEntry>> {
    std::iter::from_fn(move || queue.pop(ListId::ONLY)).take(most)
}
