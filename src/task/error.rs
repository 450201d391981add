//! Why a lock or a permit was not taken.

use std::error::Error;
use std::fmt;

/// The lock could not be taken without waiting.
#[derive(Debug)]
pub struct TryLockError(pub(super) ());

/// The semaphore has been [closed](super::Semaphore::close).
#[derive(Debug)]
pub struct AcquireError(pub(super) ());

/// Why permits could not be taken without waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryAcquireError {
    /// The semaphore has been [closed](super::Semaphore::close).
    Closed,
    /// Too few are free, or they are kept for a waiter.
    NoPermits,
}

impl fmt::Display for TryLockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("operation would block")
    }
}

impl fmt::Display for AcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TryAcquireError::Closed.fmt(f)
    }
}

impl fmt::Display for TryAcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Closed => "semaphore closed",
            Self::NoPermits => "no permits available",
        })
    }
}

impl Error for TryLockError {}
impl Error for AcquireError {}
impl Error for TryAcquireError {}
