//! Invariants that an example checks about its own run.

use std::fmt;

/// Why an example did not end well.
#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    /// An argument, or the file that it names, is unusable. The cause is one line. Exit status 2.
    Usage(String),
    /// The named invariant does not hold. Exit status 1.
    Broken(String),
    /// Anything else, such as output that cannot be written. Exit status 1.
    Other(String),
}

/// What an example, or a part of one, returns.
pub type Outcome<T = ()> = Result<T, Failure>;

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usage(cause) | Self::Other(cause) => f.write_str(cause),
            Self::Broken(claim) => write!(f, "this should hold and does not: {claim}"),
        }
    }
}

/// `check!(condition, "claim")` prints the claim as `ok`, or returns [`Failure::Broken`].
#[macro_export]
macro_rules! check {
    ($holds:expr, $($claim:tt)+) => { $crate::verdict($holds, format!($($claim)+))? };
}

/// Like `check!`, but silent when the claim holds: for checks in a loop or beside a table.
#[macro_export]
macro_rules! ensure {
    ($holds:expr, $($claim:tt)+) => {
        match $holds {
            true => {}
            false => return Err($crate::Failure::Broken(format!($($claim)+))),
        }
    };
}

/// Prints a claim that holds, and turns one that does not into a failure.
pub fn verdict(holds: bool, claim: String) -> Outcome {
    if !holds {
        return Err(Failure::Broken(claim));
    }
    say!("ok: {claim}");
    Ok(())
}

/// Whether the receivers got each number below `total` once, and each in its sender's order.
///
/// Sender `s` is the one that sends `s`, `s + senders`, `s + 2 * senders` and so on.
pub fn delivered(received: &[Vec<u64>], senders: u64, total: u64) -> bool {
    let in_order = |seen: &Vec<u64>| {
        (0..senders).all(|sender| seen.iter().filter(|&n| n % senders == sender).is_sorted())
    };
    let mut all = received.concat();
    all.sort_unstable();
    all.into_iter().eq(0..total) && received.iter().all(in_order)
}
