//! One-time initialization: a count of the starts and ends of attempts.
//!
//! | Count | State |
//! |---|---|
//! | 0 | nobody has tried |
//! | odd | an attempt is running |
//! | [`DONE`] | an attempt has returned |
//! | any other | the last attempt panicked |

use std::cell::Cell;
use std::fmt;

use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Limit, Threshold, WaitError, unlimited};

const DONE: u64 = Threshold::MAX;

/// How far a [`Once`] has got.
///
/// ```
/// assert_eq!(proberen::Once::new().state(), proberen::OnceState::New);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnceState {
    /// No closure has been started.
    New,
    /// The last closure panicked.
    Poisoned,
    /// A closure is running.
    InProgress,
    /// A closure has returned.
    Done,
}

impl OnceState {
    #[inline]
    const fn of(count: u64) -> Self {
        match count {
            DONE => Self::Done,
            0 => Self::New,
            _ if count % 2 == 1 => Self::InProgress,
            _ => Self::Poisoned,
        }
    }

    /// Returns whether this is [`Poisoned`](Self::Poisoned).
    #[must_use]
    pub const fn is_poisoned(self) -> bool {
        matches!(self, Self::Poisoned)
    }

    /// Returns whether this is [`Done`](Self::Done).
    #[must_use]
    pub const fn is_completed(self) -> bool {
        matches!(self, Self::Done)
    }

    /// The same as [`is_poisoned`](Self::is_poisoned), under the name that older code uses.
    #[must_use]
    pub const fn poisoned(self) -> bool {
        self.is_poisoned()
    }

    /// The same as [`is_completed`](Self::is_completed), under the name that older code uses.
    #[must_use]
    pub const fn done(self) -> bool {
        self.is_completed()
    }
}

/// Runs one closure to its end, however many threads ask.
///
/// ```
/// static LOGGING: proberen::Once = proberen::Once::new();
///
/// let mut started = 0;
/// LOGGING.call_once(|| started += 1);
/// LOGGING.call_once(|| started += 1);
/// assert_eq!(started, 1);
/// ```
///
/// What the closure did is visible to every thread that finds the `Once` completed. A closure that
/// calls or waits for its own `Once` waits for ever, which `diagnostics` reports.
///
/// # Poisoning
///
/// A closure that panics leaves its work half done, so this one type is *poisoned* by a panic.
/// Calls and waits then panic too, except for the `_force` forms.
#[doc(alias = "pthread_once")]
pub struct Once(Threshold);

impl Once {
    /// Makes a `Once` that has run nothing.
    #[must_use]
    pub const fn new() -> Self {
        Self(Threshold::new())
    }

    /// Makes a `Once` that is completed already, and so never runs anything.
    #[must_use]
    pub const fn new_completed() -> Self {
        Self(Threshold::at(DONE))
    }

    /// Returns how far it has got.
    #[inline]
    #[must_use]
    pub fn state(&self) -> OnceState {
        OnceState::of(self.0.read())
    }

    /// Returns whether a closure has returned.
    #[inline]
    #[must_use]
    #[doc(alias = "try_wait")]
    pub fn is_completed(&self) -> bool {
        self.state().is_completed()
    }

    /// Returns how many threads are asleep waiting for a closure to end.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.waiting()
    }

    /// Runs `f` unless another closure has been started, in which case it waits for that one.
    ///
    /// # Panics
    ///
    /// If the `Once` is poisoned. If `f` panics it poisons the `Once`, and the panic goes on.
    #[inline]
    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        if !self.is_completed()
            && let Some(attempt) = self.start(Primitive::Once, Poison::Panics)
        {
            f();
            attempt.complete();
        }
    }

    /// Like [`call_once`](Self::call_once), but tries again if the `Once` is poisoned. `f` is told
    /// whether it was [`New`](OnceState::New) or [`Poisoned`](OnceState::Poisoned).
    #[inline]
    #[track_caller]
    pub fn call_once_force<F: FnOnce(OnceState)>(&self, f: F) {
        self.call_as(Primitive::Once, f);
    }

    /// Like `call_once_force`, for a `primitive` that is built on this.
    #[inline]
    #[track_caller]
    pub(crate) fn call_as(&self, primitive: Primitive, f: impl FnOnce(OnceState)) {
        if !self.is_completed()
            && let Some(attempt) = self.start(primitive, Poison::IsIgnored)
        {
            f(attempt.found);
            attempt.complete();
        }
    }

    /// Waits until a closure has returned, and runs none itself.
    ///
    /// # Panics
    ///
    /// If the `Once` is poisoned, or becomes so.
    #[inline]
    #[track_caller]
    pub fn wait(&self) {
        unlimited(self.wait_within(Limit::NONE));
    }

    /// Like [`wait`](Self::wait), but gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    ///
    /// # Panics
    ///
    /// If the `Once` is poisoned, or becomes so.
    #[track_caller]
    pub fn wait_within<'a>(&self, limit: impl Into<Limit<'a>>) -> Result<(), WaitError> {
        let mut limit: Limit<'_> = limit.into();
        limit.check_cancelled()?;
        let mut count = self.0.read();
        while count != DONE {
            Poison::Panics.check(count);
            limit = limit.started();
            count = self.wait_past(count, Primitive::Once, &limit)?;
        }
        Ok(())
    }

    /// Like [`wait`](Self::wait), but goes on waiting while the `Once` is poisoned.
    #[inline]
    #[track_caller]
    pub fn wait_force(&self) {
        self.wait_as(Primitive::Once);
    }

    /// Like `wait_force`, for a `primitive` that is built on this.
    #[inline]
    #[track_caller]
    pub(crate) fn wait_as(&self, primitive: Primitive) {
        let mut count = self.0.read();
        while count != DONE {
            count = unlimited(self.wait_past(count, primitive, &Limit::NONE));
        }
    }

    /// Waits for the end of the attempt that is running at `count`, or else of the next, and returns
    /// the new count. To diagnostics, the thread that runs an attempt holds a lock.
    #[cold]
    #[track_caller]
    fn wait_past(
        &self,
        count: u64,
        primitive: Primitive,
        limit: &Limit<'_>,
    ) -> Result<u64, WaitError> {
        let access = match OnceState::of(count) {
            OnceState::InProgress => Access::Exclusive,
            _ => Access::Signal,
        };
        let _call = Tag::at(primitive, self).call(access, limit);
        self.0.wait_slowly((count | 1) + 1, limit)
    }

    /// Waits until the caller may make an attempt, or until one has completed.
    #[cold]
    #[track_caller]
    fn start(&self, primitive: Primitive, poison: Poison) -> Option<Attempt<'_>> {
        loop {
            let count = self.0.read();
            poison.check(count);
            match OnceState::of(count) {
                OnceState::Done => return None,
                OnceState::InProgress => _ = self.wait_past(count, primitive, &Limit::NONE),
                found if self.step_from(count) => {
                    let tag = Tag::at(primitive, self);
                    tag.tried(Access::Exclusive);
                    let once = self;
                    return Some(Attempt { once, found, tag });
                }
                _ => {}
            }
        }
    }

    /// Adds one to the count if it is still `count`, and returns whether it was.
    fn step_from(&self, count: u64) -> bool {
        let is_first = Cell::new(false);
        self.0.add(|now| {
            is_first.set(now == count);
            is_first.get().into()
        });
        is_first.get()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Poison {
    Panics,
    IsIgnored,
}

impl Poison {
    #[track_caller]
    fn check(self, count: u64) {
        assert!(
            self == Self::IsIgnored || !OnceState::of(count).is_poisoned(),
            "this Once is poisoned: the closure that it ran panicked"
        );
    }
}

/// The right to run a closure. Dropping it poisons the `Once`.
struct Attempt<'a> {
    once: &'a Once,
    found: OnceState,
    tag: Tag,
}

impl Attempt<'_> {
    fn complete(self) {
        self.tag.release(Access::Exclusive);
        self.once.0.add(|count| DONE - count);
        std::mem::forget(self);
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.tag.release(Access::Exclusive);
        self.once.0.increment();
    }
}

impl Default for Once {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Once")
            .field("state", &self.state())
            .finish()
    }
}
