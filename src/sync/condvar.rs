//! The condition variable that takes its guard and gives it back.

use std::fmt;
use std::time::Duration;

use lock_api::RawCondvar as _;

use super::{LockResult, MutexGuard, PoisonError};
use crate::Limit;
use crate::mutex::RawCondvar;

/// A [`Condvar`](crate::Condvar) with the methods of [`std::sync::Condvar`]. No wait returns
/// spuriously. The [module](super) has an example.
///
/// Each wait gives an error, with what it would have returned inside, if it finds the mutex poisoned
/// when it has it again. It panics if other threads are waiting here with another mutex.
pub struct Condvar(RawCondvar);

/// Whether a wait on a [`Condvar`] ended because its time was up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Returns whether the time was up.
    #[must_use]
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

impl Condvar {
    /// Makes one that nobody waits on.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self(RawCondvar::INIT)
    }

    /// Unlocks the mutex, waits to be notified, and locks it again.
    #[inline]
    #[track_caller]
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let mutex = guard.mutex;
        _ = self.0.wait_within(&mutex.raw, Limit::NONE);
        mutex.poison.check(guard)
    }

    /// Waits for as long as `condition` is true.
    #[inline]
    #[track_caller]
    pub fn wait_while<'a, T, F>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut condition: F,
    ) -> LockResult<MutexGuard<'a, T>>
    where
        F: FnMut(&mut T) -> bool,
    {
        while condition(&mut guard) {
            guard = self.wait(guard)?;
        }
        Ok(guard)
    }

    /// Like [`wait`](Self::wait), but stops waiting for a notification after `timeout`.
    #[track_caller]
    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        timeout: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        self.wait_within(guard, timeout.into())
    }

    /// Like [`wait_timeout`](Self::wait_timeout), but the flag is true if it was notified.
    #[deprecated = "use `wait_timeout`"]
    #[track_caller]
    pub fn wait_timeout_ms<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        milliseconds: u32,
    ) -> LockResult<(MutexGuard<'a, T>, bool)> {
        let flip = |(guard, result): (_, WaitTimeoutResult)| (guard, !result.timed_out());
        match self.wait_timeout(guard, Duration::from_millis(milliseconds.into())) {
            Ok(outcome) => Ok(flip(outcome)),
            Err(error) => Err(PoisonError::new(flip(error.into_inner()))),
        }
    }

    /// Like [`wait_while`](Self::wait_while), but for at most `timeout` in all. It has timed out only
    /// if `condition` is still true.
    #[track_caller]
    pub fn wait_timeout_while<'a, T, F>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
        mut condition: F,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)>
    where
        F: FnMut(&mut T) -> bool,
    {
        let limit = Limit::from(timeout).started();
        let mut result = WaitTimeoutResult(false);
        while condition(&mut guard) {
            if result.timed_out() || limit.check().is_err() {
                return Ok((guard, WaitTimeoutResult(true)));
            }
            (guard, result) = self.wait_within(guard, limit)?;
        }
        Ok((guard, WaitTimeoutResult(false)))
    }

    #[track_caller]
    fn wait_within<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        limit: Limit<'_>,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        let mutex = guard.mutex;
        let timed_out = self.0.wait_within(&mutex.raw, limit).is_err();
        mutex.poison.check((guard, WaitTimeoutResult(timed_out)))
    }

    /// Wakes the thread that has waited longest, if there is one.
    #[inline]
    pub fn notify_one(&self) {
        self.0.notify_one();
    }

    /// Wakes every thread that waits.
    #[inline]
    pub fn notify_all(&self) {
        self.0.notify_all();
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condvar").finish_non_exhaustive()
    }
}
