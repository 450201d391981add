//! One-time initialization, with std's signatures.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

/// A [`Once`](crate::Once) with the methods of [`std::sync::Once`].
///
/// ```
/// static LOGGING: proberen::sync::Once = proberen::sync::Once::new();
///
/// LOGGING.call_once(|| println!("only once"));
/// assert!(LOGGING.is_completed());
/// ```
pub struct Once(crate::Once);

/// The same as [`Once::new`].
#[deprecated = "use `Once::new`"]
#[allow(clippy::declare_interior_mutable_const, reason = "std has it")]
pub const ONCE_INIT: Once = Once::new();

/// What [`Once::call_once_force`] tells its closure.
pub struct OnceState {
    poisoned: bool,
    /// std's has a cell, and so is not `Sync`.
    not_sync: PhantomData<Cell<()>>,
}

impl OnceState {
    /// Returns whether the last closure panicked.
    #[must_use]
    pub fn is_poisoned(&self) -> bool {
        self.poisoned
    }
}

impl Once {
    /// Makes a `Once` that has run nothing.
    #[inline]
    #[must_use]
    #[expect(clippy::new_without_default, reason = "std's has no `Default`")]
    pub const fn new() -> Self {
        Self(crate::Once::new())
    }

    /// Runs `f` unless another closure has been started, in which case it waits for that one.
    ///
    /// # Panics
    ///
    /// If the `Once` is poisoned. If `f` panics it poisons the `Once`, and the panic goes on.
    #[inline]
    #[track_caller]
    pub fn call_once<F: FnOnce()>(&self, f: F) {
        self.0.call_once(f);
    }

    /// Like [`call_once`](Self::call_once), but tries again if the `Once` is poisoned.
    #[inline]
    #[track_caller]
    pub fn call_once_force<F: FnOnce(&OnceState)>(&self, f: F) {
        self.0.call_once_force(|state| {
            f(&OnceState {
                poisoned: state.is_poisoned(),
                not_sync: PhantomData,
            });
        });
    }

    /// Returns whether a closure has returned.
    #[inline]
    pub fn is_completed(&self) -> bool {
        self.0.is_completed()
    }

    /// Waits until a closure has returned, and runs none itself.
    ///
    /// # Panics
    ///
    /// If the `Once` is poisoned, or becomes so.
    #[inline]
    #[track_caller]
    pub fn wait(&self) {
        self.0.wait();
    }

    /// Like [`wait`](Self::wait), but goes on waiting while the `Once` is poisoned.
    #[inline]
    #[track_caller]
    pub fn wait_force(&self) {
        self.0.wait_force();
    }
}

impl fmt::Debug for Once {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Once").finish_non_exhaustive()
    }
}

impl fmt::Debug for OnceState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnceState")
            .field("poisoned", &self.poisoned)
            .finish()
    }
}
