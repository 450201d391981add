//! The barrier: a count of arrivals, and a count of rounds released.
//!
//! 1. Arrival number `a` belongs to round `a / parties`, and the last of a round leads it.
//! 2. An arrival can be withdrawn only while its round is not full, so a full round stays full.
//! 3. Leaders release their rounds in order, and nothing is ever reset. So a fast thread cannot
//!    lap a slow one: it is simply counted in a later round.

mod task;

use std::fmt;

use crate::sys::AtomicU64;
use crate::sys::Ordering::{AcqRel, Acquire, Relaxed};
use crate::trace::{Access, Hold, Primitive, Tag};
use crate::wait::{Limit, Threshold, WaitError, unlimited};

/// A meeting point for a fixed number of threads, which can be used round after round.
///
/// ```
/// use proberen::{Barrier, Mutex};
///
/// let (barrier, steps) = (Barrier::new(4), Mutex::new(0));
/// std::thread::scope(|s| {
///     for _ in 0..4 {
///         s.spawn(|| {
///             for step in 1..=10 {
///                 barrier.wait_then(|| *steps.lock() += 1);
///                 assert_eq!(*steps.lock(), step);
///             }
///         });
///     }
/// });
/// ```
///
/// Rounds fill in order of arrival, and the last to arrive is the round's leader. What each thread
/// did before it arrived is visible to all of its round when they leave.
#[doc(alias = "CyclicBarrier")]
pub struct Barrier {
    arrivals: AtomicU64,
    released: Threshold,
    parties: u64,
}

/// Says whether a thread led its round of a [`Barrier`].
///
/// ```
/// assert!(proberen::Barrier::new(1).wait().is_leader());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BarrierWaitResult {
    leader: bool,
}

impl BarrierWaitResult {
    /// Returns true for exactly one thread of each round.
    #[must_use]
    pub fn is_leader(&self) -> bool {
        self.leader
    }
}

impl Barrier {
    /// Makes a barrier for `parties` threads. A barrier for none acts as one for a single thread.
    #[must_use]
    pub const fn new(parties: usize) -> Self {
        Self {
            arrivals: AtomicU64::new(0),
            released: Threshold::new(),
            parties: if parties == 0 { 1 } else { parties as u64 },
        }
    }

    /// Waits until the round is full.
    #[track_caller]
    pub fn wait(&self) -> BarrierWaitResult {
        self.wait_then(|| {})
    }

    /// Waits until the round is full. If this thread is the last to arrive, it runs `action`
    /// before any thread leaves. If that panics, the others are released all the same. An action
    /// that waits at this barrier waits for itself, for ever.
    #[track_caller]
    pub fn wait_then(&self, action: impl FnOnce()) -> BarrierWaitResult {
        unlimited(self.arrive(action, &Limit::NONE))
    }

    /// Waits until the round is full, or gives up. Once the round is full it no longer gives up,
    /// and waits for the leader's action however long that takes.
    ///
    /// # Errors
    ///
    /// If the limit runs out first. The arrival is then withdrawn, and the others wait on.
    #[track_caller]
    pub fn wait_within<'a>(
        &self,
        limit: impl Into<Limit<'a>>,
    ) -> Result<BarrierWaitResult, WaitError> {
        let limit = limit.into();
        limit.check_cancelled()?;
        self.arrive(|| {}, &limit)
    }

    /// Returns a future that arrives when it is first polled, and resolves once the round is full.
    /// Dropping it withdraws the arrival, unless the round has filled.
    ///
    /// With more users than parties, a future could fill a round while the round before is still in
    /// its action. It then waits for that to end, and arrives at its next poll.
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = BarrierWaitResult> {
        task::arrive(self)
    }

    /// Arrives only if that fills the round and no earlier round is still in its action.
    pub fn try_wait(&self) -> Option<BarrierWaitResult> {
        let round = self.released.read();
        let full = (round + 1).checked_mul(self.parties)?;
        // Acquire is as in `arrive`. The leader publishes its own work when it releases the round.
        (self
            .arrivals
            .compare_exchange(full - 1, full, Acquire, Relaxed))
        .ok()?;
        Some(self.lead(round, || {}))
    }

    /// Returns how many threads and tasks have arrived in the round that is filling.
    #[must_use]
    pub fn waiting(&self) -> usize {
        (self.arrivals.load(Relaxed) % self.parties) as usize
    }

    /// It is apart from `arrive`, whose `track_caller` would hide this line from the ordering audit.
    fn count_arrival(&self) -> u64 {
        // Each arrival's release pairs with the leader's acquire. The leader passes it all on.
        self.arrivals.fetch_add(1, AcqRel)
    }

    #[track_caller]
    fn arrive(
        &self,
        action: impl FnOnce(),
        limit: &Limit<'_>,
    ) -> Result<BarrierWaitResult, WaitError> {
        let arrival = self.count_arrival();
        let round = arrival / self.parties;
        if arrival % self.parties == self.parties - 1 {
            return Ok(self.lead(round, action));
        }
        if let Err(error) = self.wait_for(round + 1, limit) {
            if self.withdraw(round) {
                return Err(error);
            }
            unlimited(self.wait_for(round + 1, &Limit::NONE));
        }
        Ok(BarrierWaitResult { leader: false })
    }

    #[track_caller]
    fn lead(&self, round: u64, action: impl FnOnce()) -> BarrierWaitResult {
        struct EndRound<'a>(&'a Threshold, Hold);

        impl Drop for EndRound<'_> {
            fn drop(&mut self) {
                self.1.end();
                (self.0.increment()).expect("the barrier has had more than 2^62 rounds");
            }
        }

        // With more threads than parties, the round before may still be in its action (3).
        unlimited(self.wait_for(round, &Limit::NONE));
        let _even_in_a_panic = EndRound(&self.released, self.tag().hold(Access::Signal, 1));
        action();
        BarrierWaitResult { leader: true }
    }

    fn tag(&self) -> Tag {
        Tag::at(Primitive::Barrier, &self.released)
    }

    /// Waits until so many rounds have been released.
    #[inline]
    #[track_caller]
    fn wait_for(&self, rounds: u64, limit: &Limit<'_>) -> Result<(), WaitError> {
        if self.released.read() < rounds {
            let _call = self
                .tag()
                .call(Access::Signal, limit)
                .for_units(self.parties);
            self.released.wait_slowly(rounds, limit)?;
        }
        Ok(())
    }

    /// Takes back one arrival of `round`, unless it is full (2).
    fn withdraw(&self, round: u64) -> bool {
        let mut arrivals = self.arrivals.load(Relaxed);
        while arrivals / self.parties == round {
            match (self.arrivals).compare_exchange(arrivals, arrivals - 1, Relaxed, Relaxed) {
                Ok(_) => return true,
                Err(now) => arrivals = now,
            }
        }
        false
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier")
            .field("parties", &self.parties)
            .field("waiting", &self.waiting())
            .finish()
    }
}
