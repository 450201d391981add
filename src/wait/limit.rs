//! When a wait gives up, and what it then says.

use std::error::Error;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::time::{Duration, Instant};

use super::Flag;
use crate::{sys, trace};

/// When a wait gives up: after a duration, at a deadline, on cancellation, or never.
///
/// Every `_within` method takes a [`Duration`], an [`Instant`], a [`&CancelToken`](crate::CancelToken)
/// or a `Limit` that combines them.
///
/// - A token that is already cancelled fails the call before it takes anything.
/// - A deadline that is already past still gets one try. So does a duration of zero, which
///   does not read the clock.
/// - A duration counts from when each call first has to wait. One too long for the clock means
///   no deadline.
///
/// ```
/// use proberen::{CancelToken, Limit, Semaphore, WaitError};
/// use std::time::Duration;
///
/// let slots = Semaphore::new(0);
/// let shutdown = CancelToken::new();
/// let limit = Limit::from(Duration::from_millis(1)).or_cancel(&shutdown);
///
/// assert_eq!(slots.wait_within(limit), Err(WaitError::TimedOut));
/// shutdown.cancel();
/// assert_eq!(slots.wait_within(limit), Err(WaitError::Cancelled));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Limit<'a> {
    time: Time,
    token: Option<&'a dyn Token>,
}

/// What a wait needs of a [`CancelToken`](crate::CancelToken).
pub(crate) trait Token: fmt::Debug + Sync + RefUnwindSafe {
    fn flag(&self) -> &Flag;
}

#[derive(Clone, Copy, Debug, Default)]
enum Time {
    #[default]
    Never,
    After(Duration),
    At(Instant),
    /// A duration of zero, which needs no clock.
    Up,
}

impl<'a> Limit<'a> {
    /// The limit that never gives up.
    pub const NONE: Self = Self::of(Time::Never);

    const fn of(time: Time) -> Self {
        Self { time, token: None }
    }

    #[track_caller]
    pub(crate) const fn with_token(self, token: &'a dyn Token) -> Self {
        assert!(
            self.token.is_none(),
            "a Limit takes one CancelToken, and this one already has a token"
        );
        let token = Some(token);
        Self { token, ..self }
    }

    /// Turns a duration into a deadline. A call does so when it first has to wait.
    pub(crate) fn started(self) -> Self {
        let time = match self.time {
            Time::After(Duration::ZERO) => Time::Up,
            Time::After(time) => (Instant::now().checked_add(time)).map_or(Time::Never, Time::At),
            started => started,
        };
        Self { time, ..self }
    }

    /// A limit that has been started, but with `time` from now as its deadline. It is `None` if the
    /// limit's own comes first.
    pub(super) fn cut_short(self, time: Duration) -> Option<Self> {
        let soon = Instant::now() + time;
        let time = match self.time {
            Time::Never => Time::At(soon),
            Time::At(deadline) if soon < deadline => Time::At(soon),
            _ => return None,
        };
        Some(Self { time, ..self })
    }

    #[inline]
    pub(crate) fn check_cancelled(&self) -> Result<(), WaitError> {
        match self.token {
            Some(token) if token.flag().is_raised() => Err(WaitError::Cancelled),
            _ => Ok(()),
        }
    }

    /// Fails if a limit that has been started has run out.
    pub(crate) fn check(&self) -> Result<(), WaitError> {
        self.check_cancelled()?;
        match self.time {
            Time::Up => Err(WaitError::TimedOut),
            Time::At(deadline) if sys::has_passed(deadline) => Err(WaitError::TimedOut),
            _ => Ok(()),
        }
    }

    /// Whether it was a duration of zero.
    pub(super) fn is_up(&self) -> bool {
        matches!(self.time, Time::Up)
    }

    pub(crate) fn has_deadline(&self) -> bool {
        !matches!(self.time, Time::Never)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self.time {
            Time::Never => None,
            Time::At(deadline) => Some(deadline),
            Time::After(_) | Time::Up => unreachable!("a limit is started and checked first"),
        }
    }

    pub(super) fn token(&self) -> Option<&'a dyn Token> {
        self.token
    }
}

impl From<Duration> for Limit<'_> {
    #[inline]
    fn from(duration: Duration) -> Self {
        Self::of(Time::After(duration))
    }
}

/// `None` sets no limit, which suits a timeout that comes from a setting.
///
/// ```
/// let timeout: Option<std::time::Duration> = None;
/// assert!(proberen::Semaphore::new(1).acquire_within(timeout).is_ok());
/// ```
impl From<Option<Duration>> for Limit<'_> {
    #[inline]
    fn from(duration: Option<Duration>) -> Self {
        duration.map_or(Self::NONE, Self::from)
    }
}

impl From<Instant> for Limit<'_> {
    #[inline]
    fn from(deadline: Instant) -> Self {
        Self::of(Time::At(deadline))
    }
}

impl trace::Limited for Limit<'_> {
    #[inline]
    fn can_give_up(&self) -> bool {
        self.has_deadline() || self.token.is_some()
    }
}

/// Why a wait gave up. It has then taken nothing and holds nobody back.
///
/// ```
/// use proberen::{Event, WaitError};
/// use std::time::Duration;
///
/// assert_eq!(Event::new().wait_within(Duration::ZERO), Err(WaitError::TimedOut));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WaitError {
    /// The deadline passed.
    TimedOut,
    /// The token was cancelled.
    Cancelled,
}

impl fmt::Display for WaitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TimedOut => "the wait timed out",
            Self::Cancelled => "the wait was cancelled",
        })
    }
}

impl Error for WaitError {}

/// The result of a wait under [`Limit::NONE`].
#[inline]
pub(crate) fn unlimited<T>(result: Result<T, WaitError>) -> T {
    result.expect("a wait with no limit does not give up")
}
