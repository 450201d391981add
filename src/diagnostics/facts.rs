//! What a report is made of: parties, their waits and their holds.

use std::panic::Location;
use std::sync::Arc;
use std::thread::{Thread, ThreadId};
use std::time::Duration;

use super::census::Census;
use super::obstacles::Obstacle;
use super::{Access, Primitive, Stack};
use crate::trace::{Held, Intent, Task};

/// A thread or a task. `Display` gives its name, and its number if the name does not identify it.
#[derive(Clone, Debug)]
pub struct Party {
    pub(super) thread: Option<Thread>,
    pub(super) task: Option<Task>,
    pub(super) has_ended: bool,
    pub(super) has_namesake: bool,
}

pub(super) type PartyKey = (Option<ThreadId>, Option<(u64, u64)>);

impl Party {
    pub(super) fn thread(thread: Thread, has_ended: bool) -> Self {
        Self {
            thread: Some(thread),
            task: None,
            has_ended,
            has_namesake: false,
        }
    }

    pub(super) fn task(task: Task) -> Self {
        Self {
            thread: None,
            task: Some(task),
            has_ended: false,
            has_namesake: false,
        }
    }

    /// What tells it from all others.
    pub(super) fn key(&self) -> PartyKey {
        (self.thread_id(), self.task.map(Task::name))
    }

    /// Returns the thread's name, if it is a thread and has one.
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.thread.as_ref()?.name()
    }

    /// Returns the thread's id, or `None` for a task.
    #[must_use]
    pub fn thread_id(&self) -> Option<ThreadId> {
        self.thread.as_ref().map(Thread::id)
    }

    /// Returns the address in the task's waker, or `None` for a thread. It is 0 for a task that is
    /// known only by a `try_` call.
    #[must_use]
    pub fn task_id(&self) -> Option<usize> {
        self.task.map(|task| task.waker as usize)
    }

    /// Returns the number in the `tokio::task::Id` of the task that it is, or is polled by.
    #[must_use]
    pub fn tokio_id(&self) -> Option<u64> {
        self.task.map(|task| task.tokio).filter(|&id| id != 0)
    }
}

/// One call that waits.
#[derive(Clone, Debug)]
pub struct Wait {
    pub(super) waiter: Party,
    pub(super) intent: Intent,
    pub(super) waited: Duration,
    pub(super) not_polled_for: Option<Duration>,
    pub(super) holds: Arc<[Hold]>,
    pub(super) holders: Arc<[Hold]>,
    pub(super) writer_ahead: Option<Party>,
    pub(super) obstacle: Option<Obstacle>,
    pub(super) stack: Option<Stack>,
}

/// Writes methods that each return one fact.
macro_rules! facts {
    ($type:ident, $this:ident: $($(#[$doc:meta])* $name:ident -> $result:ty = $value:expr;)*) => {
        impl $type {$(
            $(#[$doc])*
            #[must_use]
            pub fn $name(&$this) -> $result {
                $value
            }
        )*}
    };
}

pub(super) use facts;

facts! { Wait, self:
    /// Returns who waits.
    waiter -> &Party = &self.waiter;
    /// Returns the type of what it waits for.
    primitive -> Primitive = self.intent.object.primitive();
    /// Returns a number that tells that primitive from the others in the report.
    id -> u64 = self.intent.object.id();
    /// Returns what it wants of the primitive.
    access -> Access = self.intent.access;
    /// Returns where the call was made. For a `Condvar` it is where the mutex was locked.
    location -> &'static Location<'static> = self.intent.site;
    /// Returns how long it had waited when the report was made.
    waited -> Duration = self.waited;
    /// Returns how long ago a future was woken, if it has not been polled since.
    not_polled_for -> Option<Duration> = self.not_polled_for;
    /// Returns whether a deadline or a token can end the wait.
    is_limited -> bool = self.intent.is_limited;
    /// Returns what the waiter holds.
    holds -> &[Hold] = &self.holds;
    /// Returns the holds that keep it out. For a condition, they are of the lock that it must retake.
    /// For a wait group they are its members, and for a barrier the leader that is in its action.
    holders -> &[Hold] = &self.holders;
    /// Returns the writer that a reader is in the queue behind.
    writer_ahead -> Option<&Party> = self.writer_ahead.as_ref();
    /// Returns the calls that led to it, if `PROBEREN_BACKTRACE=1` is set.
    stack -> Option<&Stack> = self.stack.as_ref();
}

impl Wait {
    /// Returns how many permits or items are free, if it waits for some. It is `None` while the first
    /// in the queue has been woken and has not yet come.
    #[must_use]
    pub fn free(&self) -> Option<u64> {
        match self.obstacle {
            Some(Obstacle::Permits { free, .. }) => Some(free),
            _ => None,
        }
    }

    /// Returns who is first in the queue for the same permits, if that is another.
    #[must_use]
    pub fn queued_behind(&self) -> Option<&Party> {
        match &self.obstacle {
            Some(Obstacle::Permits { ahead, .. }) => Some(&ahead.as_ref()?.party),
            _ => None,
        }
    }

    /// Returns how many have yet to come to its barrier, count its latch down or leave its wait group.
    #[must_use]
    pub fn missing(&self) -> Option<u64> {
        match self.obstacle {
            Some(Obstacle::Missing(missing)) => Some(missing),
            _ => None,
        }
    }
}

/// A lock, some permits or a lease that is held.
#[derive(Clone, Debug)]
pub struct Hold {
    pub(super) holder: Party,
    pub(super) held: Held,
    pub(super) held_for: Duration,
}

impl Hold {
    pub(super) fn new(census: &Census, member: usize, held: Held) -> Self {
        Self {
            holder: census.members[member].party.clone(),
            held,
            held_for: held.since.map_or(Duration::ZERO, |since| census.age(since)),
        }
    }
}

facts! { Hold, self:
    /// Returns who took it. A permit, a lease or a task's guard may have been passed on since.
    holder -> &Party = &self.holder;
    /// Returns the type of what is held.
    primitive -> Primitive = self.held.claim.object().primitive();
    /// Returns a number that tells that primitive from the others in the report.
    id -> u64 = self.held.claim.object().id();
    /// Returns how it is held.
    access -> Access = self.held.claim.access();
    /// Returns how many permits are held, or 1 for anything else.
    count -> u64 = self.held.units;
    /// Returns where it was taken.
    location -> &'static Location<'static> = self.held.site;
    /// Returns how long it has lasted at least. Taking a lock reads no clock, so this counts from when
    /// somebody began to wait for it, or from when a report or a watcher first saw it.
    held_for -> Duration = self.held_for;
}
