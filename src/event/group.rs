//! The wait group: a count of members, and a count of the times that it was emptied while watched.
//!
//! The state is `members << 1 | WATCHED`.
//!
//! 1. `WATCHED` changes only under the lock of `rounds`, and is set only while there are members.
//! 2. The last member of a watched group leaves under that lock, and ends the round. So a waiter is
//!    released by the first moment without members after it came, and by no earlier one.
//! 3. Every change is a read-modify-write, so an acquire that finds no other member pairs with the
//!    release of all that have left.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use crate::sys::AtomicU64;
use crate::sys::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::trace::{Access, Caller, Hold, Primitive, Tag};
use crate::wait::{Limit, ShortLock, Threshold, WaitError, lasting, unlimited};

const WATCHED: u64 = 1;
const MEMBER: u64 = 2;

/// Lets threads and tasks wait until all the work in a changing set has finished.
///
/// ```
/// use proberen::WaitGroup;
/// use std::sync::Arc;
/// use std::time::Duration;
///
/// let requests = Arc::new(WaitGroup::new());
/// for _ in 0..3 {
///     // Enter before spawning, or the wait below could come first and find nobody.
///     let member = requests.enter_owned();
///     std::thread::spawn(move || drop(member));
/// }
/// // At shutdown, give the requests that are under way some time to finish.
/// assert_eq!(requests.wait_within(Duration::from_secs(60)), Ok(()));
/// ```
///
/// Members may enter at any time, also while somebody waits, and the group can be used again. A wait
/// ends at the first moment with no members, even if another enters before the waiter has run. The
/// waiter sees all that the members did before they left. If members always overlap it waits for
/// ever, and so does one that is a member itself.
#[doc(alias = "TaskTracker")]
pub struct WaitGroup {
    state: AtomicU64,
    /// How many rounds have ended.
    rounds: ShortLock<u64>,
    /// The same, counted after the lock is released, since that wakes the waiters.
    announced: Threshold,
}

impl WaitGroup {
    /// Makes a group with no members.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            state: AtomicU64::new(0),
            rounds: ShortLock::new(0),
            announced: Threshold::new(),
        }
    }

    /// Adds a member, which leaves when it is dropped, on any thread. It never waits.
    #[inline]
    #[doc(alias = "add")]
    #[track_caller]
    pub fn enter(&self) -> WaitGroupMember<&Self> {
        WaitGroupMember::of(self)
    }

    /// Like [`enter`](Self::enter), but for a member that borrows nothing.
    #[inline]
    #[track_caller]
    pub fn enter_owned(self: &Arc<Self>) -> WaitGroupMember<Arc<Self>> {
        WaitGroupMember::of(Arc::clone(self))
    }

    /// Returns how many members there are. Other threads may change that at once.
    #[inline]
    #[must_use]
    pub fn members(&self) -> usize {
        usize::try_from(self.state.load(Acquire) / MEMBER).unwrap_or(usize::MAX)
    }

    /// Waits until there is no member.
    #[inline]
    #[track_caller]
    pub fn wait(&self) {
        unlimited(self.wait_within(Limit::NONE));
    }

    /// Returns whether there is no member.
    #[inline]
    #[must_use]
    pub fn try_wait(&self) -> bool {
        self.members() == 0
    }

    /// Waits until there is no member, or gives up.
    ///
    /// # Errors
    ///
    /// If the limit runs out first.
    #[inline]
    #[track_caller]
    pub fn wait_within<'a>(&self, limit: impl Into<Limit<'a>>) -> Result<(), WaitError> {
        let limit = limit.into();
        limit.check_cancelled()?;
        let round = self.watch();
        match self.announced.wait(Primitive::WaitGroup, round, &limit) {
            // The round may have ended, and not have been announced yet.
            Err(error) if self.rounds.with(|ended| *ended < round) => Err(error),
            _ => Ok(()),
        }
    }

    /// Returns a future that resolves once there is no member, and then stays ready. Its wait begins
    /// when it is first polled.
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = ()> {
        let caller = Caller::here();
        let wait = move || (self.announced).wait_async(Primitive::WaitGroup, self.watch(), || ());
        lasting(async move { caller.calls(wait).await })
    }

    /// Returns how many threads and tasks are asleep waiting for the members to leave.
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.announced.waiting()
    }

    /// Returns the count of rounds to wait for, which is 0 if there is no member.
    #[inline]
    fn watch(&self) -> u64 {
        while !self.try_wait() {
            let next = self.rounds.with(|rounds| {
                let state = self.state.load(Relaxed);
                let watch =
                    || (self.state).compare_exchange(state, state | WATCHED, Relaxed, Relaxed);
                (state != 0 && watch().is_ok()).then_some(*rounds + 1)
            });
            if let Some(next) = next {
                return next;
            }
        }
        0
    }

    #[inline]
    fn leave(&self) {
        let mut state = self.state.load(Relaxed);
        loop {
            let left = match state == MEMBER | WATCHED {
                true => self.end_round(),
                false => {
                    (self.state).compare_exchange_weak(state, state - MEMBER, Release, Relaxed)
                }
            };
            match left {
                Ok(_) => return,
                Err(now) => state = now,
            }
        }
    }

    /// Leaves as the last member (2), or returns the state if another has entered.
    #[cold]
    fn end_round(&self) -> Result<u64, u64> {
        let round = self.rounds.with(|rounds| {
            let left = (self.state).compare_exchange(MEMBER | WATCHED, 0, AcqRel, Relaxed);
            *rounds += u64::from(left.is_ok());
            left.map(|_| *rounds)
        })?;
        // This announces earlier rounds too, whose last members may be getting no CPU.
        self.announced
            .add(|announced| round.saturating_sub(announced));
        Ok(round)
    }
}

impl Default for WaitGroup {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for WaitGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WaitGroup")
            .field("members", &self.members())
            .field("waiting", &self.waiting())
            .finish()
    }
}

/// A member of a [`WaitGroup`], which `G` borrows or keeps alive. A clone is another member.
///
/// ```
/// let group = proberen::WaitGroup::new();
/// let parent = group.enter();
/// let child = parent.clone();
/// drop(parent);
/// assert!(!group.try_wait());
/// # drop(child);
/// ```
#[must_use = "the member leaves as soon as it is dropped"]
pub struct WaitGroupMember<G: Deref<Target = WaitGroup>>(G, Hold);

impl<G: Deref<Target = WaitGroup>> WaitGroupMember<G> {
    #[inline]
    #[track_caller]
    fn of(group: G) -> Self {
        // It would take centuries of forgetting members to fill 63 bits.
        group.state.fetch_add(MEMBER, Relaxed);
        let hold = Tag::at(Primitive::WaitGroup, &group.announced).hold(Access::Signal, 1);
        Self(group, hold)
    }
}

impl<G: Deref<Target = WaitGroup> + Clone> Clone for WaitGroupMember<G> {
    #[inline]
    #[track_caller]
    fn clone(&self) -> Self {
        Self::of(self.0.clone())
    }
}

impl<G: Deref<Target = WaitGroup>> Drop for WaitGroupMember<G> {
    #[inline]
    fn drop(&mut self) {
        self.1.end();
        self.0.leave();
    }
}

impl<G: Deref<Target = WaitGroup>> fmt::Debug for WaitGroupMember<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WaitGroupMember").field(&*self.0).finish()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_last_member_that_gets_no_cpu_holds_up_no_later_round() {
        let group = WaitGroup::new();
        // It has ended the first round, and has not announced that.
        group.rounds.with(|rounds| *rounds += 1);
        let member = group.enter();
        let round = group.watch();
        drop(member);
        assert_eq!((round, group.announced.read()), (2, 2));
    }
}
