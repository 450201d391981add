//! The exchanger: a queue of at most one waiter, whose value lies on its own stack.
//!
//! A partner takes the waiter out and swaps values with it. A waiter that gives up takes itself
//! out instead. The queue's lock lets only one of the two happen.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Limit, ListId, Queue, Taken, WaitError, Waiter, unlimited};

/// A meeting point at which two threads swap values.
///
/// ```
/// // Double buffering: one thread fills a buffer while the other empties one.
/// let swap = proberen::Exchanger::new();
/// std::thread::scope(|s| {
///     s.spawn(|| assert!(swap.exchange(vec![1, 2, 3]).is_empty()));
///     assert_eq!(swap.exchange(Vec::new()), [1, 2, 3]);
/// });
/// ```
///
/// Threads are paired in order of arrival. What each did before is visible to its partner.
///
/// It can be shared only if the values can be sent:
///
/// ```compile_fail,E0277
/// fn shared(_: impl Sync) {}
/// shared(proberen::Exchanger::<std::rc::Rc<u8>>::new());
/// ```
///
/// Both threads must agree on the type exactly, lifetimes included:
///
/// ```compile_fail
/// use proberen::Exchanger;
///
/// fn shorten<'a>(swap: &'a Exchanger<&'static str>) -> &'a Exchanger<&'a str> {
///     swap
/// }
/// ```
pub struct Exchanger<T> {
    queue: Queue<Cell<Option<T>>>,
    invariant: PhantomData<*mut T>,
}

const FULL: &str = "a waiter has a value until its wait is over";

// SAFETY: it holds no value while it can be moved.
unsafe impl<T> Send for Exchanger<T> {}
// SAFETY: sharing it moves values between threads, and does nothing else with them.
unsafe impl<T: Send> Sync for Exchanger<T> {}

impl<T> Exchanger<T> {
    /// Makes an exchanger with nobody waiting.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            queue: Queue::new(),
            invariant: PhantomData,
        }
    }

    /// Waits for a partner, gives it `value`, and returns the partner's.
    #[track_caller]
    pub fn exchange(&self, value: T) -> T {
        unlimited((self.exchange_within(value, Limit::NONE)).map_err(|(_, error)| error))
    }

    /// Exchanges with a partner that is already waiting.
    ///
    /// # Errors
    ///
    /// Gives `value` back if there is none.
    pub fn try_exchange(&self, value: T) -> Result<T, T> {
        let partner = self.queue.lock().pop(ListId::ONLY);
        match partner {
            Some(partner) => Ok(Self::swap_with(partner, value)),
            None => Err(value),
        }
    }

    /// Like [`exchange`](Self::exchange), but gives up.
    ///
    /// # Errors
    ///
    /// Gives `value` back if the limit runs out first. No other thread has then seen it.
    #[track_caller]
    pub fn exchange_within<'a>(
        &self,
        value: T,
        limit: impl Into<Limit<'a>>,
    ) -> Result<T, (T, WaitError)> {
        let limit = limit.into();
        if let Err(error) = limit.check_cancelled() {
            return Err((value, error));
        }
        let mut queue = self.queue.lock();
        if let Some(partner) = queue.pop(ListId::ONLY) {
            drop(queue);
            return Ok(Self::swap_with(partner, value));
        }
        let waiter = Waiter::new(Cell::new(Some(value)), 0);
        // SAFETY: `Queue::wait` returns only once the waiter is granted or removed.
        unsafe { queue.push(ListId::ONLY, &waiter, &mut None) };
        drop(queue);
        let _call = Tag::at(Primitive::Exchanger, self).call(Access::Signal, &limit);
        let outcome = self.queue.wait(&waiter, &limit.started(), |_| {});
        let value = waiter.data.take().expect(FULL);
        match outcome {
            Ok(_) => Ok(value),
            Err(error) => Err((value, error)),
        }
    }

    /// Returns 1 if a thread is waiting for a partner, and 0 if not.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    fn swap_with(partner: Taken<Cell<Option<T>>>, value: T) -> T {
        let theirs = partner.data.replace(Some(value)).expect(FULL);
        partner.grant();
        theirs
    }
}

impl<T> Default for Exchanger<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Exchanger<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchanger")
            .field("waiting", &self.waiting())
            .finish()
    }
}
