//! A cell that is set once: a semaphore of one permit, which is closed when the cell has its value.
//!
//! Only the holder of the permit writes the value, and it closes the semaphore before it lets go. So
//! nobody writes after the close, which publishes the value.

use std::cell::UnsafeCell;
use std::convert::Infallible;
use std::error::Error;
use std::fmt;

use super::{Semaphore, SemaphorePermit, TryAcquireError};
use crate::trace::{Caller, Primitive};

/// A value that the first task to need it makes, while the others wait. It has the methods of
/// tokio's `OnceCell`.
///
/// ```
/// use proberen::task::OnceCell;
///
/// static PORT: OnceCell<u16> = OnceCell::new();
///
/// # futures_lite::future::block_on(async {
/// assert!(PORT.get_or_try_init(|| async { "http".parse() }).await.is_err());
/// assert_eq!(PORT.get_or_try_init(|| async { "80".parse() }).await, Ok(&80));
/// assert_eq!(*PORT.get_or_init(|| async { 8080 }).await, 80);
/// # });
/// ```
///
/// One initializer runs at a time. One that is dropped, fails or panics leaves the cell to the next
/// caller. One that needs its own cell waits for ever.
pub struct OnceCell<T> {
    value: UnsafeCell<Option<T>>,
    /// Whether it was made with its value, and so has no use for the semaphore.
    is_preset: bool,
    turn: Semaphore,
}

// SAFETY: any thread may put the value in, and all may then read it.
unsafe impl<T: Send + Sync> Sync for OnceCell<T> {}

impl<T> OnceCell<T> {
    /// Makes an empty cell.
    #[must_use]
    pub const fn new() -> Self {
        Self::new_with(None)
    }

    /// The same as [`new`](Self::new).
    #[must_use]
    pub const fn const_new() -> Self {
        Self::new()
    }

    /// Makes a cell that has `value`, or an empty one.
    pub const fn new_with(value: Option<T>) -> Self {
        Self {
            is_preset: value.is_some(),
            value: UnsafeCell::new(value),
            turn: Semaphore::of_one(Primitive::OnceCell),
        }
    }

    /// Makes a cell that has `value`.
    pub const fn const_new_with(value: T) -> Self {
        Self::new_with(Some(value))
    }

    /// Returns whether it has its value.
    #[inline]
    pub fn initialized(&self) -> bool {
        self.turn.is_closed() || self.is_preset
    }

    /// Returns the value, if it has one. It never waits.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        if !self.initialized() {
            return None;
        }
        // SAFETY: the value was written before the close that we have seen, and is never written again.
        unsafe { &*self.value.get() }.as_ref()
    }

    /// Returns the value to change, if it has one.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.value.get_mut().as_mut()
    }

    /// Gives it `value`. It never waits.
    ///
    /// # Errors
    ///
    /// If it has a value, or an initializer is running or has its turn. The error has `value`.
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), SetError<T>> {
        if self.initialized() {
            return Err(SetError::AlreadyInitializedError(value));
        }
        match self.turn.try_acquire() {
            Ok(turn) => self.fill(value, turn),
            Err(TryAcquireError::Closed) => return Err(SetError::AlreadyInitializedError(value)),
            Err(TryAcquireError::NoPermits) => return Err(SetError::InitializingError(value)),
        }
        Ok(())
    }

    /// The cell is not preset, and `_turn` is its own permit.
    fn fill(&self, value: T, _turn: SemaphorePermit<'_>) {
        // SAFETY: we have the one permit. Nobody reads before the close, or gets a permit after it.
        unsafe { self.value.get().write(Some(value)) };
        self.turn.close();
    }

    /// Returns a future that resolves to the value. If there is none, it waits for its turn and then
    /// makes one with `init`, unless another task has done so meanwhile.
    #[inline]
    #[track_caller]
    pub fn get_or_init<F, Fut>(&self, init: F) -> impl Future<Output = &T>
    where
        F: FnOnce() -> Fut,
        Fut: Future<Output = T>,
    {
        let caller = Caller::here();
        async move {
            if let Some(value) = self.get() {
                return value;
            }
            let init = async move || Ok::<T, Infallible>(init().await);
            let Ok(value) = self.initialize(init, caller).await;
            value
        }
    }

    /// Like [`get_or_init`](Self::get_or_init), but if `init` fails, the future resolves to its error
    /// and the cell stays empty.
    #[inline]
    #[track_caller]
    pub fn get_or_try_init<E, F, Fut>(&self, init: F) -> impl Future<Output = Result<&T, E>>
    where
        F: FnOnce() -> Fut,
        Fut: Future<Output = Result<T, E>>,
    {
        self.initialize(init, Caller::here())
    }

    #[inline]
    async fn initialize<E, Fut: Future<Output = Result<T, E>>>(
        &self,
        init: impl FnOnce() -> Fut,
        caller: Caller,
    ) -> Result<&T, E> {
        if !self.initialized()
            && let Ok(turn) = caller.calls(|| self.turn.acquire()).await
        {
            self.fill(init().await?, turn);
        }
        Ok(self.get().expect("the semaphore is closed"))
    }

    /// Returns the value, if it has one.
    pub fn into_inner(self) -> Option<T> {
        self.value.into_inner()
    }

    /// Takes the value out, and leaves the cell as if it were new.
    pub fn take(&mut self) -> Option<T> {
        std::mem::take(self).into_inner()
    }
}

impl<T> Default for OnceCell<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> From<T> for OnceCell<T> {
    fn from(value: T) -> Self {
        Self::const_new_with(value)
    }
}

impl<T: Clone> Clone for OnceCell<T> {
    fn clone(&self) -> Self {
        Self::new_with(self.get().cloned())
    }
}

impl<T: PartialEq> PartialEq for OnceCell<T> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for OnceCell<T> {}

impl<T: fmt::Debug> fmt::Debug for OnceCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OnceCell")
            .field("value", &self.get())
            .finish()
    }
}

/// Why [`OnceCell::set`] has failed, with the value that it was given.
#[derive(Debug, PartialEq, Eq)]
pub enum SetError<T> {
    /// The cell has a value.
    AlreadyInitializedError(T),
    /// An initializer is running, or has its turn.
    InitializingError(T),
}

impl<T> SetError<T> {
    /// Returns whether the cell had a value.
    pub fn is_already_init_err(&self) -> bool {
        matches!(self, Self::AlreadyInitializedError(_))
    }

    /// Returns whether an initializer was in the way.
    pub fn is_initializing_err(&self) -> bool {
        matches!(self, Self::InitializingError(_))
    }
}

impl<T> fmt::Display for SetError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AlreadyInitializedError(_) => "AlreadyInitializedError",
            Self::InitializingError(_) => "InitializingError",
        })
    }
}

impl<T: fmt::Debug> Error for SetError<T> {}
