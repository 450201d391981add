//! A report, as data.

use std::collections::{HashMap, HashSet};
use std::panic::Location;
use std::sync::Arc;
use std::thread::{Thread, ThreadId};
use std::time::Duration;

use super::analysis::{self, Findings};
use super::census::{self, Census, Knot, keeps_out};
use super::{Access, Primitive};
use crate::trace::{Held, Intent, Object, Task};

/// Returns every wait in the program, and the deadlocks among them.
///
/// It waits for none of the program's locks, so it works while everything else is stuck. Its time and
/// memory grow in step with the number of waits and holds.
#[must_use]
pub fn report() -> Report {
    let census = census::take();
    let members = &census.members;
    let findings = analysis::analyse(&census);
    let holds = describe_holds(&census);
    let mut waits = describe_waits(&census, &holds, &findings);

    let pick = |indices: &[usize]| -> Vec<Wait> {
        (indices.iter())
            .filter_map(|&index| waits[index].clone())
            .collect()
    };
    let tangle = |knot: &Knot| Deadlock {
        cycle: pick(&knot.core),
        behind: pick(&knot.behind),
        ended: (knot.core.iter().map(|&index| &members[index].party))
            .find(|party| party.has_ended)
            .cloned(),
    };
    let deadlocks: Vec<Deadlock> = findings.certain.iter().map(tangle).collect();
    let suspected: Vec<Suspicion> = (findings.suspected.iter())
        .map(|&(reason, ref knot)| Suspicion {
            reason,
            knot: tangle(knot),
        })
        .collect();

    let knots = (findings.certain.iter()).chain(findings.suspected.iter().map(|(_, knot)| knot));
    let mut all: Vec<Wait> = (knots.flat_map(|knot| knot.core.iter().chain(&knot.behind)))
        .filter_map(|&index| waits[index].take())
        .collect();
    let first_other = all.len();
    all.extend(waits.into_iter().flatten());
    all[first_other..].sort_by_cached_key(|wait| wait.intent.since);
    Report {
        deadlocks,
        suspected,
        waits: all,
        first_other,
        holds: (holds.iter().flat_map(|holds| holds.iter().cloned())).collect(),
    }
}

/// Each member's holds, as far as they matter: it waits, or somebody waits for them.
fn describe_holds(census: &Census) -> Vec<Arc<[Hold]>> {
    let mut awaited: HashSet<Object> = HashSet::new();
    let mut is_waiter: Vec<bool> = vec![false; census.members.len()];
    for member in &census.members {
        if let Some(intent) = member.intent {
            awaited.insert(intent.then.map_or(intent.object, |(lock, _)| lock));
            is_waiter[member.holder] = true;
        }
    }
    let none: Arc<[Hold]> = Arc::default();
    let describe = |(member, is_waiter): (&census::Member, bool)| match member.holds.is_empty() {
        true => Arc::clone(&none),
        false => (member.holds.iter())
            .filter(|held| is_waiter || awaited.contains(&held.claim.object()))
            .map(|&held| Hold {
                holder: member.party.clone(),
                held,
            })
            .collect(),
    };
    census.members.iter().zip(is_waiter).map(describe).collect()
}

fn describe_waits(census: &Census, holds: &[Arc<[Hold]>], found: &Findings) -> Vec<Option<Wait>> {
    let members = &census.members;
    // A crowd at one lock shares one list.
    let mut lists: HashMap<(Object, Access), Arc<[Hold]>> = HashMap::new();
    let describe = |(index, member): (usize, &census::Member)| -> Option<Wait> {
        let intent = member.intent?;
        let (object, wants) = intent.then.unwrap_or((intent.object, intent.access));
        let list = lists.entry((object, wants)).or_insert_with(|| {
            (census.holders_of(object).iter())
                .filter(|(_, held)| keeps_out(held.claim.access(), wants))
                .map(|&(member, held)| Hold {
                    holder: members[member].party.clone(),
                    held,
                })
                .collect()
        });
        Some(Wait {
            waiter: member.party.clone(),
            intent,
            waited: census.age(intent.since),
            not_polled_for: member.wake.map(|wake| census.age(wake.at)),
            holds: Arc::clone(&holds[member.holder]),
            holders: Arc::clone(list),
            writer_ahead: (found.writers_ahead.get(&index))
                .map(|&writer| members[writer].party.clone()),
        })
    };
    members.iter().enumerate().map(describe).collect()
}

/// Every wait in the program at one time. Made by [`report`], and shown by `Display`.
///
/// With the `serde` feature it is `Serialize`. A wait's holders are then those of `holds` with its `id`.
#[derive(Clone, Debug)]
pub struct Report {
    deadlocks: Vec<Deadlock>,
    suspected: Vec<Suspicion>,
    waits: Vec<Wait>,
    /// Where those waits start that are in no deadlock, certain or suspected.
    pub(super) first_other: usize,
    holds: Vec<Hold>,
}

impl Report {
    /// Returns the deadlocks that are certain.
    #[must_use]
    pub fn deadlocks(&self) -> &[Deadlock] {
        &self.deadlocks
    }

    /// Returns what looks like a deadlock, but could still be ended by another thread or a limit.
    ///
    /// What involves a task is here once it has lasted a second. What involves only threads is here
    /// at once, and may be gone at the next look; [`watch_suspected`](super::watch_suspected) waits.
    #[must_use]
    pub fn suspected(&self) -> &[Suspicion] {
        &self.suspected
    }

    /// Returns all waits, including those in deadlocks.
    #[must_use]
    pub fn waits(&self) -> &[Wait] {
        &self.waits
    }

    /// Returns what the waiters hold, and the holds on what they wait for, each once.
    #[must_use]
    pub fn holds(&self) -> &[Hold] {
        &self.holds
    }
}

/// Threads that will never go on.
#[derive(Clone, Debug)]
pub struct Deadlock {
    cycle: Vec<Wait>,
    behind: Vec<Wait>,
    ended: Option<Party>,
}

impl Deadlock {
    /// Returns the waits that depend on each other. There are none if the cause is a thread that has
    /// [ended](Self::ended_holder).
    #[must_use]
    pub fn cycle(&self) -> &[Wait] {
        &self.cycle
    }

    /// Returns the waits of the cycle, and then those that are stuck behind it.
    pub fn waits(&self) -> impl Iterator<Item = &Wait> {
        self.cycle.iter().chain(&self.behind)
    }

    /// Returns the thread that ended while it held a lock, if that is the cause.
    #[must_use]
    pub fn ended_holder(&self) -> Option<&Party> {
        self.ended.as_ref()
    }
}

/// Waits that depend on each other, unless something outside them steps in.
#[derive(Clone, Debug)]
pub struct Suspicion {
    reason: Reason,
    pub(super) knot: Deadlock,
}

impl Suspicion {
    /// Returns why it is not certain.
    #[must_use]
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// Returns the waits that depend on each other, and then those behind them.
    pub fn waits(&self) -> impl Iterator<Item = &Wait> {
        self.knot.waits()
    }
}

/// Why a deadlock is only suspected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// A waiter for a signal holds what others wait for, and one of them may be its signaller.
    Signal,
    /// The cycle goes through permits or leases, which any thread can add or give back.
    Permits,
    /// The cycle goes through a task, which can be dropped or pass on its guard.
    Task,
    /// A wait in the cycle has a deadline or a token.
    Limit,
    /// The holder is ending, and a thread-local variable may yet drop its guard.
    Ending,
    /// A future has been woken, or handed what it waited for, and nothing has polled it since. Others
    /// wait behind it.
    NotPolled,
    /// A thread has made a blocking call, and what it waits for depends on a task that it runs.
    BlockedThread,
}

/// A thread or a task. `Display` gives its name, or else its number.
#[derive(Clone, Debug)]
pub struct Party {
    pub(super) thread: Option<Thread>,
    pub(super) task: Option<Task>,
    pub(super) has_ended: bool,
}

pub(super) type PartyKey = (Option<ThreadId>, Option<(u64, u64)>);

impl Party {
    pub(super) fn thread(thread: Thread, has_ended: bool) -> Self {
        Self {
            thread: Some(thread),
            task: None,
            has_ended,
        }
    }

    pub(super) fn task(task: Task) -> Self {
        Self {
            thread: None,
            task: Some(task),
            has_ended: false,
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
    waiter: Party,
    pub(super) intent: Intent,
    waited: Duration,
    not_polled_for: Option<Duration>,
    holds: Arc<[Hold]>,
    holders: Arc<[Hold]>,
    writer_ahead: Option<Party>,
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
    holders -> &[Hold] = &self.holders;
    /// Returns the writer that a reader is in the queue behind.
    writer_ahead -> Option<&Party> = self.writer_ahead.as_ref();
}

/// A lock, some permits or a lease that is held.
#[derive(Clone, Debug)]
pub struct Hold {
    holder: Party,
    held: Held,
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
}
