//! A cell that is set once. Only the closure of its `Once` writes the value.

use std::cell::UnsafeCell;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::Once;
use crate::trace::Primitive;

/// A value that the first thread to need it makes, with the methods of [`std::sync::OnceLock`].
///
/// ```
/// static PORT: proberen::sync::OnceLock<u16> = proberen::sync::OnceLock::new();
///
/// assert_eq!(*PORT.get_or_init(|| 80), 80);
/// assert_eq!(PORT.set(8080), Err(8080));
/// ```
///
/// An initializer that panics leaves the cell to the next caller. One that needs its own cell, also
/// by way of other threads, waits for ever, and `diagnostics` reports who is running it.
pub struct OnceLock<T> {
    once: Once,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: any thread may put the value in, and all may then read it.
unsafe impl<T: Send + Sync> Sync for OnceLock<T> {}

impl<T: RefUnwindSafe + UnwindSafe> RefUnwindSafe for OnceLock<T> {}

impl<T> OnceLock<T> {
    /// Makes an empty cell.
    #[inline]
    #[must_use]
    pub const fn new() -> Self {
        Self {
            once: Once::new(),
            value: UnsafeCell::new(None),
        }
    }

    /// Returns the value, if it has one. It never waits.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        if !self.once.is_completed() {
            return None;
        }
        // SAFETY: the value was written before the `Once` completed, and is never written again.
        unsafe { &*self.value.get() }.as_ref()
    }

    /// Returns the value to change, if it has one.
    #[inline]
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.value.get_mut().as_mut()
    }

    /// Waits until another thread has given it a value.
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> &T {
        self.once.wait_as(Primitive::OnceLock);
        self.get().expect("the `Once` has completed")
    }

    /// Gives it `value`. If an initializer is running, this waits for that first.
    ///
    /// # Errors
    ///
    /// If it has a value already. The error is `value`.
    #[inline]
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), T> {
        let mut value = Some(value);
        self.get_or_init(|| value.take().expect("the closure runs once"));
        value.map_or(Ok(()), Err)
    }

    /// Returns the value. If there is none it makes one with `init`, or waits for the thread that is
    /// making one.
    #[inline]
    #[track_caller]
    pub fn get_or_init<F: FnOnce() -> T>(&self, init: F) -> &T {
        self.get_or_init_as(Primitive::OnceLock, init)
    }

    #[inline]
    #[track_caller]
    pub(super) fn get_or_init_as(&self, primitive: Primitive, init: impl FnOnce() -> T) -> &T {
        if let Some(value) = self.get() {
            return value;
        }
        self.once.call_as(primitive, |_| {
            let value = Some(init());
            // SAFETY: one closure runs at a time, and nobody reads until one has returned.
            unsafe { self.value.get().write(value) };
        });
        self.get().expect("the `Once` has completed")
    }

    /// Returns the value, if it has one.
    #[inline]
    pub fn into_inner(self) -> Option<T> {
        self.value.into_inner()
    }

    /// Takes the value out, and leaves the cell as if it were new.
    #[inline]
    pub fn take(&mut self) -> Option<T> {
        std::mem::take(self).into_inner()
    }
}

impl<T: fmt::Debug> OnceLock<T> {
    pub(super) fn show_as(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.get() {
            Some(value) => f.debug_tuple(name).field(value).finish(),
            None => f
                .debug_tuple(name)
                .field(&format_args!("<uninit>"))
                .finish(),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for OnceLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.show_as("OnceLock", f)
    }
}

impl<T> Default for OnceLock<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<T> for OnceLock<T> {
    fn from(value: T) -> Self {
        Self {
            once: Once::new_completed(),
            value: UnsafeCell::new(Some(value)),
        }
    }
}

impl<T: Clone> Clone for OnceLock<T> {
    fn clone(&self) -> Self {
        self.get().cloned().map_or_else(Self::new, Self::from)
    }
}

impl<T: PartialEq> PartialEq for OnceLock<T> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for OnceLock<T> {}
