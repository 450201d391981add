//! What the banker refuses, and why.

use std::error::Error;
use std::fmt;

use crate::WaitError;

/// Why a call to a [`Banker`](super::Banker) or a [`Client`](super::Client) failed. The call
/// changed nothing.
///
/// # Examples
///
/// ```
/// use proberen::deadlock::{Banker, BankerError};
///
/// let error = Banker::new(&[4, 2]).admit(&[1, 3]).unwrap_err();
/// assert_eq!(error, BankerError::ClaimAboveTotal { resource: 1, claim: 3, total: 2 });
/// assert_eq!(error.to_string(), "a claim of 3 on resource 1 is above the total of 2");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum BankerError {
    /// The slice does not have one entry for each resource.
    WrongLength {
        /// The number of resources.
        expected: usize,
        /// The length of the slice.
        found: usize,
    },
    /// The claim is for more than the banker has.
    ClaimAboveTotal {
        /// The first resource at fault.
        resource: usize,
        /// The units claimed.
        claim: u64,
        /// The units that exist.
        total: u64,
    },
    /// The request would take the client above its claim.
    RequestAboveClaim {
        /// The first resource at fault.
        resource: usize,
        /// The units asked for.
        requested: u64,
        /// The claim, less what the client holds.
        remaining: u64,
    },
    /// The release is of more than the client holds.
    ReleaseAboveHeld {
        /// The first resource at fault.
        resource: usize,
        /// The units offered back.
        released: u64,
        /// The units held.
        held: u64,
    },
    /// The request timed out or was cancelled.
    Wait(WaitError),
}

pub(super) fn check_claim(claim: &[u64], total: &[u64]) -> Result<(), BankerError> {
    check(claim, total, |resource, claim, total| {
        BankerError::ClaimAboveTotal {
            resource,
            claim,
            total,
        }
    })
}

pub(super) fn check_request(units: &[u64], remaining: &[u64]) -> Result<(), BankerError> {
    check(units, remaining, |resource, requested, remaining| {
        BankerError::RequestAboveClaim {
            resource,
            requested,
            remaining,
        }
    })
}

pub(super) fn check_release(units: &[u64], held: &[u64]) -> Result<(), BankerError> {
    check(units, held, |resource, released, held| {
        BankerError::ReleaseAboveHeld {
            resource,
            released,
            held,
        }
    })
}

/// Checks that `units` matches `bounds` in length and exceeds it nowhere.
fn check(
    units: &[u64],
    bounds: &[u64],
    above: fn(usize, u64, u64) -> BankerError,
) -> Result<(), BankerError> {
    if units.len() != bounds.len() {
        return Err(BankerError::WrongLength {
            expected: bounds.len(),
            found: units.len(),
        });
    }
    match (0..units.len()).find(|&resource| units[resource] > bounds[resource]) {
        Some(resource) => Err(above(resource, units[resource], bounds[resource])),
        None => Ok(()),
    }
}

impl From<WaitError> for BankerError {
    fn from(error: WaitError) -> Self {
        Self::Wait(error)
    }
}

impl fmt::Display for BankerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongLength { expected, found } => write!(
                f,
                "the banker needs one count for each resource: {expected}, not {found}"
            ),
            Self::ClaimAboveTotal {
                resource,
                claim,
                total,
            } => write!(
                f,
                "a claim of {claim} on resource {resource} is above the total of {total}"
            ),
            Self::RequestAboveClaim {
                resource,
                requested,
                remaining,
            } => write!(
                f,
                "a request for {requested} of resource {resource} is above the {remaining} left of the claim"
            ),
            Self::ReleaseAboveHeld {
                resource,
                released,
                held,
            } => write!(
                f,
                "a release of {released} of resource {resource} is above the {held} held"
            ),
            Self::Wait(error) => error.fmt(f),
        }
    }
}

impl Error for BankerError {}
