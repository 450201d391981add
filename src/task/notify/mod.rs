//! Notifications: a stored one, a count of broadcasts, and a queue of waiters.
//!
//! The state is `round << 2 | WAITERS | STORED`, where each broadcast ends a round. A future
//! belongs to the round in which it was made, and waits in the queue's list of that number. So a
//! broadcast takes effect at one moment, however long it then takes to wake its list.
//!
//! 1. `WAITERS` changes only under the queue's lock, and is set while the current round has a
//!    waiter. Wrongly set, it costs a visit to the queue.
//! 2. A notification is stored only while `WAITERS` is clear, and nobody joins while one is stored.
//! 3. Every change is a read-modify-write, so whoever acquires the state pairs with the release of
//!    every notification that it shows.

mod notified;

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;

use crate::sys::AtomicU64;
use crate::sys::Ordering::{Acquire, Relaxed, Release};
use crate::wait::{ListId, Locked, Queue, Signal, Waiter};

pub use notified::{Notified, OwnedNotified};

const STORED: u64 = 1;
const WAITERS: u64 = 2;
const ROUND: u64 = 4;

fn round(state: u64) -> ListId {
    ListId(state / ROUND)
}

/// The end of the queue that a single notification goes to.
#[derive(Clone, Copy)]
enum End {
    First,
    Last,
}

/// A waiter that is `Granted` a single notification is told its end, so that it can pass it on.
/// A broadcast only has it `Woken`.
type Chosen = Cell<End>;

/// Wakes one task or all of them, and carries no data.
///
/// ```
/// # futures_lite::future::block_on(async {
/// let changed = proberen::task::Notify::new();
/// changed.notify_one(); // nobody waits, so it is stored
/// changed.notified().await;
///
/// let next = changed.notified();
/// changed.notify_waiters(); // reaches every future that exists, polled or not
/// next.await;
/// # });
/// ```
///
/// What a task did before it notified is visible to those that it wakes. To wait for a condition on
/// shared data, a [`Region`](crate::Region) needs no notifying at all.
pub struct Notify {
    state: AtomicU64,
    queue: Queue<Chosen>,
}

impl Notify {
    /// Makes one with no notification stored.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            state: AtomicU64::new(0),
            queue: Queue::new(),
        }
    }

    /// The same as [`new`](Self::new).
    #[must_use]
    pub const fn const_new() -> Self {
        Self::new()
    }

    /// Returns a future that resolves once it is notified. [`notify_waiters`](Self::notify_waiters)
    /// reaches it from now on, and the other calls once it is polled or [enabled](Notified::enable).
    ///
    /// A single notification that it has been given stays its own until it is polled. If it is
    /// dropped instead, that goes to the next waiter.
    #[inline]
    #[track_caller]
    pub fn notified(&self) -> Notified<'_> {
        Notified::new(self)
    }

    /// Like [`notified`](Self::notified), but for a future that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn notified_owned(self: Arc<Self>) -> OwnedNotified {
        OwnedNotified::new(self)
    }

    /// Wakes the task that has waited longest. If none waits, the notification is stored for the
    /// next. At most one is stored.
    #[inline]
    #[doc(alias = "notify")]
    pub fn notify_one(&self) {
        self.notify(End::First);
    }

    /// Like [`notify_one`](Self::notify_one), but for the task that began to wait last.
    #[inline]
    pub fn notify_last(&self) {
        self.notify(End::Last);
    }

    /// Completes every [`Notified`] that exists now. It stores nothing for later ones.
    #[inline]
    #[doc(alias = "notify_all", alias = "broadcast")]
    pub fn notify_waiters(&self) {
        let state = self.state.fetch_add(ROUND, Release);
        if state & WAITERS != 0 {
            self.wake_all(round(state));
        }
    }

    #[cold]
    fn wake_all(&self, ended: ListId) {
        let mut queue = self.queue.lock();
        while queue.signal_first(ended, Signal::Woken) {
            queue.flush_if_full();
        }
        self.update_flag(&queue);
    }

    #[inline]
    fn notify(&self, end: End) {
        loop {
            let state = self.state.load(Relaxed);
            let is_done = if state & WAITERS == 0 {
                // Even if one is stored this writes, so that its taker sees what the caller has done.
                (self
                    .state
                    .compare_exchange(state, state | STORED, Release, Relaxed))
                .is_ok()
            } else {
                self.wake_one(end)
            };
            if is_done {
                return;
            }
        }
    }

    /// Returns whether there was a waiter.
    fn wake_one(&self, end: End) -> bool {
        let mut queue = self.queue.lock();
        let first = queue.first(round(self.state.load(Relaxed)));
        let chosen: Option<*const Waiter<Chosen>> = first.map(|first| match end {
            End::First => first as _,
            End::Last => queue.last_of(first) as _,
        });
        if let Some(waiter) = chosen {
            // SAFETY: we have just found it in the queue, and the signal is our last use of it.
            unsafe {
                (*waiter).data.set(end);
                queue.take_out(&*waiter);
                queue.send(waiter, Signal::Granted);
            }
        }
        self.update_flag(&queue);
        chosen.is_some()
    }

    /// Clears `WAITERS` if the current round has none (1).
    fn update_flag(&self, queue: &Locked<'_, Chosen>) {
        let state = self.state.load(Relaxed);
        if state & WAITERS != 0 && queue.first(round(state)).is_none() {
            self.state.fetch_sub(WAITERS, Relaxed);
        }
    }

    #[inline]
    fn current_round(&self) -> ListId {
        // A future that is too late for a broadcast sees what was done before it (3).
        round(self.state.load(Acquire))
    }

    /// Returns `Woken` if the round `mine` is over, or else `Granted` if it could take a stored
    /// notification. Failing both it sets `flag`, which is 0 or, under the queue's lock, `WAITERS`.
    #[inline]
    fn take_or_set(&self, mine: ListId, flag: u64) -> Option<Signal> {
        let mut state = self.state.load(Relaxed);
        loop {
            let (new, signal) = match state {
                _ if round(state) != mine => (state, Some(Signal::Woken)),
                _ if state & STORED != 0 => (state - STORED, Some(Signal::Granted)),
                _ if flag == 0 => return None,
                _ => (state | flag, None),
            };
            match self.state.compare_exchange(state, new, Acquire, Relaxed) {
                Ok(_) => return signal,
                Err(now) => state = now,
            }
        }
    }
}

impl Default for Notify {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Notify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notify")
            .field("stored", &(self.state.load(Relaxed) & STORED != 0))
            .field("waiting", &self.queue.len())
            .finish()
    }
}
