//! The condition variable, which lock_api 0.4 does not have.

use std::fmt;
use std::time::{Duration, Instant};

use proberen::compat::RawCondvar;
use proberen::lock_api::{GuardNoSend as Token, RawCondvar as _, RawCondvarTimed as _};

use crate::MutexGuard;

/// How a wait with a time limit ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// Returns whether the time ran out.
    #[inline]
    pub fn timed_out(self) -> bool {
        self.0
    }
}

/// A condition variable with no spurious wake-ups. A wait panics if other threads are waiting with
/// a different mutex.
pub struct Condvar(RawCondvar);

impl Condvar {
    /// Makes one that has no waiters.
    #[inline]
    pub const fn new() -> Self {
        Self(RawCondvar::INIT)
    }

    /// Wakes one waiter, and returns whether there was one.
    #[inline]
    pub fn notify_one(&self) -> bool {
        self.0.notify_one()
    }

    /// Wakes every waiter, and returns how many there were.
    #[inline]
    pub fn notify_all(&self) -> usize {
        self.0.notify_all()
    }

    /// Releases the mutex, waits to be notified, and takes the mutex again.
    #[inline]
    #[track_caller]
    pub fn wait<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        self.sleep(guard, None);
    }

    /// Is `wait`, but gives up at `deadline`.
    #[inline]
    #[track_caller]
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.sleep(guard, Some(deadline))
    }

    /// Is `wait`, but gives up after `timeout`.
    #[inline]
    #[track_caller]
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.sleep(guard, Instant::now().checked_add(timeout))
    }

    /// Waits for as long as `condition` is true.
    #[inline]
    #[track_caller]
    pub fn wait_while<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
    ) {
        self.sleep_while(guard, condition, None);
    }

    /// Is `wait_while`, but gives up at `deadline`.
    #[inline]
    #[track_caller]
    pub fn wait_while_until<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.sleep_while(guard, condition, Some(deadline))
    }

    /// Is `wait_while`, but gives up after `timeout`.
    #[inline]
    #[track_caller]
    pub fn wait_while_for<T: ?Sized, F: FnMut(&mut T) -> bool>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: F,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.sleep_while(guard, condition, Instant::now().checked_add(timeout))
    }

    #[track_caller]
    fn sleep<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Option<Instant>,
    ) -> WaitTimeoutResult {
        // SAFETY: the guard holds the mutex, and is borrowed so that nobody reaches the value
        // through it. A wait holds the mutex again before it returns or unwinds.
        unsafe {
            let mutex = &MutexGuard::mutex(guard).raw().0;
            WaitTimeoutResult(match deadline {
                Some(deadline) => self.0.wait_until(mutex, &mut Token::new(), &deadline),
                None => {
                    self.0.wait(mutex, &mut Token::new());
                    false
                }
            })
        }
    }

    /// Does not test the condition again after a timeout. That is how 0.12 differs from 0.13.
    #[track_caller]
    fn sleep_while<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
        deadline: Option<Instant>,
    ) -> WaitTimeoutResult {
        while condition(guard) {
            if self.sleep(guard, deadline).timed_out() {
                return WaitTimeoutResult(true);
            }
        }
        WaitTimeoutResult(false)
    }
}

impl Default for Condvar {
    #[inline]
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Condvar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condvar").finish_non_exhaustive()
    }
}
