//! Poisoning, and the rest of what the two locks have in common.

use std::marker::PhantomData;
use std::thread;

use super::{LockResult, PoisonError};
use crate::sys::Ordering::Relaxed;
use crate::sys::UnorderedBool;

/// Whether a holder has panicked. Holders see each other's changes through their lock.
pub(super) struct Poison(UnorderedBool);

/// What a guard remembers from when it was made. It also keeps the guard on its thread.
pub(super) struct Watch {
    /// A lock that is taken during unwinding is not poisoned by that same panic.
    was_panicking: bool,
    not_send: PhantomData<*const ()>,
}

impl Watch {
    #[inline]
    pub(super) fn start() -> Self {
        Self {
            was_panicking: thread::panicking(),
            not_send: PhantomData,
        }
    }
}

impl Poison {
    pub(super) const fn new() -> Self {
        Self(UnorderedBool::new(false))
    }

    #[inline]
    pub(super) fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub(super) fn clear(&self) {
        self.0.store(false, Relaxed);
    }

    /// Call this before unlocking.
    #[inline]
    pub(super) fn end(&self, watch: &Watch) {
        if !watch.was_panicking && thread::panicking() {
            self.0.store(true, Relaxed);
        }
    }

    #[inline]
    pub(super) fn check<T>(&self, value: T) -> LockResult<T> {
        match self.is_set() {
            true => Err(PoisonError::new(value)),
            false => Ok(value),
        }
    }
}

/// Implements what std's locks share for `$lock<T>`, which has the fields `raw`, `poison` and `data`.
/// `Debug` shows the data if `$peek` succeeds, and otherwise `$locked`.
macro_rules! poisonable {
    ($lock:ident, $raw:expr, $peek:ident, $locked:expr) => {
        impl<T> $lock<T> {
            /// Makes a lock that is free and not poisoned.
            #[inline]
            pub const fn new(value: T) -> Self {
                Self {
                    raw: $raw,
                    poison: Poison::new(),
                    data: UnsafeCell::new(value),
                }
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// Returns whether a thread has panicked while it could change the data.
            #[inline]
            pub fn is_poisoned(&self) -> bool {
                self.poison.is_set()
            }

            /// Says that the data is in order again, so that locking no longer gives an error.
            #[inline]
            pub fn clear_poison(&self) {
                self.poison.clear();
            }

            /// Returns the data, inside an error if the lock is poisoned.
            pub fn into_inner(self) -> LockResult<T>
            where
                T: Sized,
            {
                self.raw.retire();
                self.poison.check(self.data.into_inner())
            }

            /// Returns the data, inside an error if the lock is poisoned. The exclusive borrow shows
            /// that nobody holds the lock.
            pub fn get_mut(&mut self) -> LockResult<&mut T> {
                self.poison.check(self.data.get_mut())
            }
        }

        impl<T: ?Sized> std::panic::UnwindSafe for $lock<T> {}
        impl<T: ?Sized> std::panic::RefUnwindSafe for $lock<T> {}

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut f = f.debug_struct(stringify!($lock));
                match self.$peek() {
                    Ok(guard) => f.field("data", &guard),
                    Err(TryLockError::Poisoned(error)) => f.field("data", error.get_ref()),
                    Err(TryLockError::WouldBlock) => f.field("data", &$locked),
                };
                f.field("poisoned", &self.is_poisoned())
                    .finish_non_exhaustive()
            }
        }
    };
}

/// Makes guards shareable if their data is, and has them show their data.
macro_rules! guards {
    ($($guard:ident),*) => {$(
        // SAFETY: a shared guard gives only a shared reference to the data.
        unsafe impl<T: ?Sized + Sync> Sync for $guard<'_, T> {}

        guards!(@format Debug $guard);
        guards!(@format Display $guard);
    )*};
    (@format $style:ident $guard:ident) => {
        impl<T: ?Sized + std::fmt::$style> std::fmt::$style for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::$style::fmt(&**self, f)
            }
        }
    };
}

pub(super) use {guards, poisonable};
