//! A value with its initializer, which only the closure that fills the cell takes.

use std::cell::Cell;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::OnceLock;
use crate::trace::Primitive;

/// A value that is made when it is first used, with the methods of [`std::sync::LazyLock`].
///
/// ```
/// use proberen::sync::LazyLock;
///
/// static SQUARES: LazyLock<Vec<u32>> = LazyLock::new(|| (0..10).map(|n| n * n).collect());
/// assert_eq!(SQUARES[7], 49);
/// ```
///
/// If the initializer panics, the lock is poisoned for good, and every later use panics. One that
/// needs its own value, also by way of other threads, waits for ever, and `diagnostics` reports who
/// is running it.
pub struct LazyLock<T, F = fn() -> T> {
    cell: OnceLock<T>,
    init: Cell<Option<F>>,
}

// SAFETY: the cell is shared as a `OnceLock` is. One thread takes the initializer, which sends it.
unsafe impl<T: Send + Sync, F: Send> Sync for LazyLock<T, F> {}

impl<T: RefUnwindSafe + UnwindSafe, F: UnwindSafe> RefUnwindSafe for LazyLock<T, F> {}

impl<T, F: FnOnce() -> T> LazyLock<T, F> {
    /// Makes one that will get its value from `init`.
    #[inline]
    pub const fn new(init: F) -> Self {
        Self {
            cell: OnceLock::new(),
            init: Cell::new(Some(init)),
        }
    }

    /// Returns the value, as dereferencing does.
    ///
    /// # Panics
    ///
    /// If the initializer panics, or has done so.
    #[inline]
    #[track_caller]
    pub fn force(this: &Self) -> &T {
        let poisoned = "this LazyLock is poisoned: its initializer panicked";
        (this.cell).get_or_init_as(Primitive::LazyLock, || this.init.take().expect(poisoned)())
    }

    /// Like [`force`](Self::force), but returns the value to change.
    #[inline]
    #[track_caller]
    pub fn force_mut(this: &mut Self) -> &mut T {
        Self::force(this);
        this.cell.get_mut().expect("it has just been made")
    }
}

impl<T, F> LazyLock<T, F> {
    /// Returns the value, if it has been made. It never waits.
    #[inline]
    pub fn get(this: &Self) -> Option<&T> {
        this.cell.get()
    }

    /// Returns the value to change, if it has been made.
    #[inline]
    pub fn get_mut(this: &mut Self) -> Option<&mut T> {
        this.cell.get_mut()
    }
}

impl<T, F: FnOnce() -> T> Deref for LazyLock<T, F> {
    type Target = T;

    #[inline]
    #[track_caller]
    fn deref(&self) -> &T {
        Self::force(self)
    }
}

impl<T, F: FnOnce() -> T> DerefMut for LazyLock<T, F> {
    #[inline]
    #[track_caller]
    fn deref_mut(&mut self) -> &mut T {
        Self::force_mut(self)
    }
}

impl<T: Default> Default for LazyLock<T> {
    fn default() -> Self {
        Self::new(T::default)
    }
}

impl<T: fmt::Debug, F> fmt::Debug for LazyLock<T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cell.show_as("LazyLock", f)
    }
}
