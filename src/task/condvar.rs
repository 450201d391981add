//! The condition variable for tasks: a queue of waiters, in one list for each round.
//!
//! A broadcast ends a round. So it takes effect at one moment, however long it then takes to wake
//! its list, and no single notification is spent on a waiter that is owed the broadcast.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::task::Waker;

use super::{MutexGuard, OwnedMutexGuard};
use crate::sys::Ordering::Relaxed;
use crate::sys::UnorderedU64;
use crate::trace::{Access, Caller, Primitive, Tag};
use crate::wait::{self, ListId, Next, Queue, Signal, Spin, Wait, Waiter};

/// A waiter that is `Granted` a single notification is told the newest ticket at that moment. It may
/// pass the notification on only to those who were waiting then. A broadcast only has it `Woken`.
type Newest = Cell<u64>;

/// Lets tasks wait, with their [`Mutex`](super::Mutex) unlocked, until another has changed its data.
///
/// ```
/// use proberen::task::{Condvar, Mutex};
/// use std::collections::VecDeque;
/// use std::sync::Arc;
///
/// #[tokio::main]
/// async fn main() {
///     let shared = Arc::new((Mutex::new(VecDeque::new()), Condvar::new()));
///     let producer = Arc::clone(&shared);
///     tokio::spawn(async move {
///         let (jobs, arrived) = &*producer;
///         jobs.lock().await.push_back("resize");
///         arrived.notify_all();
///     });
///
///     let (jobs, arrived) = &*shared;
///     let wanted = String::from("resize");
///     // The condition may borrow, since only this task evaluates it.
///     let is_missing = |jobs: &mut VecDeque<&str>| !jobs.contains(&wanted.as_str());
///     let mut jobs = arrived.wait_while(jobs.lock().await, is_missing).await;
///     assert_eq!(jobs.pop_front(), Some("resize"));
/// }
/// ```
///
/// No wait ends without a notification that was sent after it began. But another task may get the
/// mutex first and change the data again, so check the condition in a loop, as `wait_while` does.
/// Waiters are notified in order of arrival, and may use different mutexes.
///
/// # Giving up
///
/// A wait begins, and unlocks the mutex, when it is first polled. Dropping it, as a timeout does,
/// leaves the mutex unlocked. If it had been chosen by [`notify_one`](Self::notify_one), the next of
/// those who were waiting then is notified instead, if one is left. A later waiter is not, since it has
/// seen the change. A future that is kept but not polled keeps its
/// notification.
pub struct Condvar {
    queue: Queue<Newest>,
    /// How many broadcasts have found waiters. The queue's lock guards it.
    round: UnorderedU64,
}

impl Condvar {
    /// Makes one that nobody waits on.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            queue: Queue::new(),
            round: UnorderedU64::new(0),
        }
    }

    /// Wakes the task that has waited longest, if there is one. It stores nothing for later waits.
    #[inline]
    #[doc(alias = "signal")]
    pub fn notify_one(&self) {
        // A waiter joins before it unlocks its mutex, so whoever has held that since sees it here.
        if self.waiting() != 0 {
            self.notify_up_to(u64::MAX);
        }
    }

    /// Wakes every task that waits.
    #[inline]
    #[doc(alias = "broadcast", alias = "notify_waiters")]
    pub fn notify_all(&self) {
        if self.waiting() != 0 {
            self.end_round();
        }
    }

    /// Returns how many tasks are waiting to be notified.
    #[inline]
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Notifies the first waiter, if its ticket is no later than `newest`.
    fn notify_up_to(&self, newest: u64) {
        let mut queue = self.queue.lock();
        let list = ListId(self.round.load(Relaxed));
        if let Some(first) = queue.first(list).filter(|it| it.place().1 <= newest) {
            first.data.set(newest.min(queue.last_ticket));
            queue.signal_first(list, Signal::Granted);
        }
    }

    fn end_round(&self) {
        let mut queue = self.queue.lock();
        let ended = ListId(self.round.fetch_add(1, Relaxed));
        while queue.signal_first(ended, Signal::Woken) {
            queue.flush_if_full();
        }
    }

    /// Joins the queue, drops `guard`, and resolves once it is notified.
    fn notified<G>(&self, guard: G) -> impl Future<Output = Notification<'_>> {
        let call = Tag::at(Primitive::Condvar, self).task_call(Access::Signal, 1);
        let wait = Listening {
            guard: Cell::new(Some(guard)),
            notification: Notification {
                condvar: self,
                single: Cell::new(None),
            },
        };
        wait::future(call, wait, |wait| wait.notification)
    }
}

/// Writes the two waits for one kind of guard.
macro_rules! waits {
    (
        $(#[$doc:meta])* $wait:ident, $(#[$while_doc:meta])* $wait_while:ident:
        $($life:lifetime)? $guard:ident, $handle:expr, $lock:ident
    ) => {
        impl Condvar {
            $(#[$doc])*
            #[track_caller]
            pub fn $wait<$($life,)? T: ?Sized>(
                &self,
                guard: $guard<$($life,)? T>,
            ) -> impl Future<Output = $guard<$($life,)? T>> {
                let mut is_first = true;
                self.$wait_while(guard, move |_| std::mem::take(&mut is_first))
            }

            $(#[$while_doc])*
            #[track_caller]
            pub fn $wait_while<$($life,)? T: ?Sized>(
                &self,
                mut guard: $guard<$($life,)? T>,
                mut condition: impl FnMut(&mut T) -> bool,
            ) -> impl Future<Output = $guard<$($life,)? T>> {
                let caller = Caller::here();
                async move {
                    while condition(&mut guard) {
                        let mutex = $handle($guard::mutex(&guard));
                        let notification = caller.calls(|| self.notified(guard)).await;
                        guard = caller.calls(|| mutex.$lock()).await;
                        notification.use_up();
                    }
                    guard
                }
            }
        }
    };
}

waits! {
    /// Returns a future that unlocks the mutex, waits to be notified, and resolves to the guard once
    /// it has the mutex again.
    wait,
    /// Like [`wait`](Self::wait), but waits again and again for as long as `condition` is true. It
    /// does not wait at all if that is false at first.
    wait_while:
    'a MutexGuard, std::convert::identity, lock
}

waits! {
    /// Like [`wait`](Self::wait), but for a guard that borrows nothing.
    wait_owned,
    /// Like [`wait_while`](Self::wait_while), but for a guard that borrows nothing.
    wait_while_owned:
    OwnedMutexGuard, Arc::clone, lock_owned
}

/// What a waiter has been sent. A single notification is passed on if this is dropped.
struct Notification<'a> {
    condvar: &'a Condvar,
    /// The newest ticket that it may go to.
    single: Cell<Option<u64>>,
}

impl Notification<'_> {
    /// Returns whether `waiter` has been signalled, and if so takes over what it was sent.
    fn take_from(&self, waiter: &Waiter<Newest>) -> bool {
        let signal = waiter.signal();
        if signal == Some(Signal::Granted) {
            self.single.set(Some(waiter.data.get()));
        }
        signal.is_some()
    }

    fn use_up(self) {
        self.single.set(None);
    }
}

impl Drop for Notification<'_> {
    fn drop(&mut self) {
        if let Some(newest) = self.single.get() {
            self.condvar.notify_up_to(newest);
        }
    }
}

struct Listening<'a, G> {
    /// It is dropped once the waiter is in the queue.
    guard: Cell<Option<G>>,
    notification: Notification<'a>,
}

impl<G> Wait for Listening<'_, G> {
    type Data = Newest;

    fn waiter(&self) -> Waiter<Newest> {
        Waiter::new(Cell::new(0), 0)
    }

    fn try_now(&self, waiter: Option<&Waiter<Newest>>) -> bool {
        waiter.is_some_and(|waiter| self.notification.take_from(waiter))
    }

    unsafe fn join(&self, waiter: &Waiter<Newest>, waker: &mut Option<Waker>) -> Next {
        let condvar = self.notification.condvar;
        let mut queue = condvar.queue.lock();
        if self.notification.take_from(waiter) {
            return Next::Done;
        }
        // SAFETY: the caller keeps the waiter in place until it is signalled or `give_up` removes it.
        unsafe { queue.push(ListId(condvar.round.load(Relaxed)), waiter, waker) };
        // Unlocking the mutex may run a waker, which must not happen under the queue's lock.
        drop(queue);
        drop(self.guard.take());
        Next::Sleep(Spin::No)
    }

    fn give_up(&self, waiter: Option<&Waiter<Newest>>) {
        if let Some(waiter) = waiter {
            self.notification.condvar.queue.lock().remove(waiter);
            self.notification.take_from(waiter);
        }
    }

    fn must_queue(&self) -> bool {
        true
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condvar")
            .field("waiting", &self.waiting())
            .finish()
    }
}
