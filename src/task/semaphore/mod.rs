//! The semaphore for tasks: a gate whose units are permits, and that can be closed.

mod permit;
mod poll;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::ask::Ask;
use super::share::{Gated, Share};
use super::{AcquireError, TryAcquireError};
use crate::trace::{Access, Primitive, Tag};
use crate::wait::{Gate, Units};

pub use permit::{OwnedSemaphorePermit, SemaphorePermit};
pub use poll::PollSemaphore;

/// A number of permits that tasks take, wait for and give back, until it is closed.
///
/// ```
/// use proberen::task::Semaphore;
/// use std::sync::Arc;
///
/// #[tokio::main]
/// async fn main() {
///     let uploads = Arc::new(Semaphore::new(3));
///     for _ in 0..10 {
///         let permit = Arc::clone(&uploads).acquire_owned().await.unwrap();
///         tokio::spawn(async move { drop(permit) }); // at most three run at once
///     }
///     let _all_done = uploads.acquire_many(3).await.unwrap();
///     uploads.close();
///     assert!(uploads.acquire().await.is_err());
/// }
/// ```
///
/// Waiters stand in [one queue](super#order). While the first waits for more permits than are free,
/// later requests wait too, however small. For ranks, see [`crate::Semaphore`].
///
/// # Memory ordering
///
/// Acquiring, releasing, adding and forgetting permits, and closing, are `AcqRel` operations on one
/// atomic: each sees what was done before every earlier one. A try that fails,
/// [`available_permits`](Self::available_permits) and [`is_closed`](Self::is_closed) are `Acquire`
/// loads of that atomic.
pub struct Semaphore {
    gate: Gate,
    tag: Tag,
}

impl Semaphore {
    /// The most permits that can be free at once: 2⁴⁷ − 1, or 2³¹ − 1 where a `usize` has 32 bits.
    pub const MAX_PERMITS: usize = crate::Semaphore::MAX_PERMITS;

    /// Makes a semaphore at which running tasks may briefly overtake those that wait.
    ///
    /// # Panics
    ///
    /// If `permits` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
    #[must_use]
    #[track_caller]
    pub const fn new(permits: usize) -> Self {
        Self::with(Gate::new(Self::units(permits)))
    }

    /// The same as [`new`](Self::new).
    #[must_use]
    #[track_caller]
    pub const fn const_new(permits: usize) -> Self {
        Self::new(permits)
    }

    /// Like [`new`](Self::new), but for a semaphore that hands permits on in strict order of
    /// arrival.
    #[must_use]
    #[track_caller]
    #[doc(alias = "fifo")]
    pub const fn fair(permits: usize) -> Self {
        Self::with(Gate::strict(Self::units(permits)))
    }

    /// Makes a semaphore of one permit, for a `primitive` that is built on it.
    pub(super) const fn of_one(primitive: Primitive) -> Self {
        Self {
            gate: Gate::new(1),
            tag: Tag::new(primitive),
        }
    }

    const fn with(gate: Gate) -> Self {
        Self {
            gate,
            tag: Tag::new(Primitive::Semaphore),
        }
    }

    #[inline]
    #[track_caller]
    const fn units(permits: usize) -> i64 {
        assert!(
            permits <= Self::MAX_PERMITS,
            "a semaphore may not have more than MAX_PERMITS permits"
        );
        permits as i64
    }

    /// Returns how many permits are free. That includes those which a waiter has been woken for but
    /// has not taken, and those which are too few for the first in the queue.
    #[inline]
    #[must_use]
    pub fn available_permits(&self) -> usize {
        self.gate
            .published_count()
            .clamp(0, Self::MAX_PERMITS as i64) as usize
    }

    /// Adds `count` permits.
    ///
    /// # Panics
    ///
    /// If that would make more than [`MAX_PERMITS`](Self::MAX_PERMITS) free. None is added then.
    #[inline]
    #[track_caller]
    pub fn add_permits(&self, count: usize) {
        let units = Self::units(count);
        self.tag.signal(count as u64);
        if !self.gate.release_up_to(units, Self::MAX_PERMITS as i64) {
            too_many();
        }
    }

    /// Takes away up to `count` free permits for good, and returns how many it took. It leaves
    /// those that a waiter has been woken for. A [`fair`](Self::fair) semaphore also leaves those
    /// that the first in the queue is collecting, as tokio's does.
    pub fn forget_permits(&self, count: usize) -> usize {
        let most = count.min(Self::MAX_PERMITS) as i64;
        let taken = match self.gate.is_strict() {
            true => self.gate.drain_unless_reserved(most),
            false => self.gate.drain(most),
        };
        taken as usize
    }

    /// Takes away `count` permits for good, without waiting. Those that are not free are owed, and
    /// are paid from the next that come back.
    ///
    /// ```
    /// let workers = proberen::task::Semaphore::new(4);
    /// let busy = workers.try_acquire_many(3).unwrap();
    /// workers.reduce(2);
    /// assert_eq!(workers.available_permits(), 0);
    /// drop(busy);
    /// assert_eq!(workers.available_permits(), 2);
    /// ```
    ///
    /// # Panics
    ///
    /// If more than [`MAX_PERMITS`](Self::MAX_PERMITS) would be owed. None is taken then.
    #[track_caller]
    pub fn reduce(&self, count: usize) {
        crate::Semaphore::reduce_at(&self.gate, Self::units(count));
    }

    /// Makes every wait fail, now and from now on. Permits that are held stay valid. Whoever finds
    /// it closed sees what the caller did before.
    pub fn close(&self) {
        self.gate.close();
    }

    /// Returns whether it has been [closed](Self::close).
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.gate.is_closed()
    }
}

#[cold]
#[track_caller]
fn too_many() {
    panic!("adding these permits would take the count above Semaphore::MAX_PERMITS");
}

impl Gated for Semaphore {
    type Policy = Units;

    #[inline]
    fn gate(&self) -> &Gate {
        &self.gate
    }

    #[inline]
    fn tag(&self) -> &Tag {
        &self.tag
    }

    #[inline]
    fn is_closed(&self) -> bool {
        Self::is_closed(self)
    }

    #[inline]
    fn give_back(&self, units: i64) {
        let fits = units == 0 || self.gate.release_up_to(units, Self::MAX_PERMITS as i64);
        // A second panic would abort the process.
        if !fits && !std::thread::panicking() {
            too_many();
        }
    }
}

#[inline]
#[track_caller]
fn ask<H: Deref<Target = Semaphore>>(semaphore: H, count: u32) -> Ask<H> {
    Semaphore::units(count as usize);
    Ask::new(semaphore, count, Access::Permits)
}

/// Looks at the flag again once permits are taken, so that none is kept which was given after the
/// semaphore was closed.
#[inline]
fn if_open<H: Deref<Target = Semaphore>>(share: Share<H>) -> Result<Share<H>, AcquireError> {
    match share.source.is_closed() {
        true => Err(AcquireError(())),
        false => Ok(share),
    }
}

#[inline]
#[track_caller]
fn attempt<H: Deref<Target = Semaphore>>(
    semaphore: H,
    count: u32,
) -> Result<Share<H>, TryAcquireError> {
    let share = ask(semaphore, count)
        .attempt()
        .ok_or(TryAcquireError::NoPermits)?;
    if_open(share).map_err(|_| TryAcquireError::Closed)
}

/// Writes the six ways to take permits, given how they hold the semaphore.
macro_rules! ways_to_acquire {
    (
        $(#[$doc:meta])*
        $this:ty => $permit:ident $(<$life:lifetime>)?:
        $one:ident, $many:ident, $try_one:ident, $try_many:ident, $block_one:ident, $block_many:ident
    ) => {
        $(#[$doc])*
        impl Semaphore {
            /// Returns a future that resolves to one permit, or to an error once the semaphore is
            /// closed.
            #[inline]
            #[track_caller]
            pub fn $one(self: $this) -> impl Future<Output = Result<$permit$(<$life>)?, AcquireError>> {
                self.$many(1)
            }

            /// Returns a future that resolves to `count` permits, or to an error once the semaphore
            /// is closed. It takes none until it can take them all.
            ///
            /// # Panics
            ///
            /// If `count` is above [`MAX_PERMITS`](Self::MAX_PERMITS).
            #[inline]
            #[track_caller]
            pub fn $many(
                self: $this,
                count: u32,
            ) -> impl Future<Output = Result<$permit$(<$life>)?, AcquireError>> {
                ask(self, count).then(|share| if_open(share).map($permit))
            }

            /// Takes one permit if that needs no waiting.
            ///
            /// # Errors
            ///
            /// If it would have to wait, or the semaphore is closed.
            #[inline]
            #[track_caller]
            pub fn $try_one(self: $this) -> Result<$permit$(<$life>)?, TryAcquireError> {
                self.$try_many(1)
            }

            /// Takes `count` permits if that needs no waiting.
            ///
            /// # Errors
            ///
            /// If it would have to wait, or the semaphore is closed.
            #[inline]
            #[track_caller]
            pub fn $try_many(self: $this, count: u32) -> Result<$permit$(<$life>)?, TryAcquireError> {
                attempt(self, count).map($permit)
            }

            /// Blocks the thread until it has one permit. This is [not for tasks](super#threads).
            ///
            /// # Errors
            ///
            /// If the semaphore is closed first.
            #[inline]
            #[track_caller]
            pub fn $block_one(self: $this) -> Result<$permit$(<$life>)?, AcquireError> {
                self.$block_many(1)
            }

            /// Blocks the thread until it has `count` permits. This is [not for tasks](super#threads).
            ///
            /// # Errors
            ///
            /// If the semaphore is closed first.
            #[inline]
            #[track_caller]
            pub fn $block_many(self: $this, count: u32) -> Result<$permit$(<$life>)?, AcquireError> {
                if_open(ask(self, count).block()).map($permit)
            }
        }
    };
}

ways_to_acquire! {
    /// Permits that borrow the semaphore.
    &Self => SemaphorePermit<'_>:
    acquire, acquire_many, try_acquire, try_acquire_many, blocking_acquire, blocking_acquire_many
}

ways_to_acquire! {
    /// Permits that keep the semaphore alive. They and their futures borrow nothing.
    Arc<Self> => OwnedSemaphorePermit:
    acquire_owned, acquire_many_owned, try_acquire_owned, try_acquire_many_owned,
    blocking_acquire_owned, blocking_acquire_many_owned
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("permits", &self.available_permits())
            .field("waiting", &self.gate.waiting())
            .field("closed", &self.is_closed())
            .finish()
    }
}
