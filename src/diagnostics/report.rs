//! A report, as data.

use std::collections::HashMap;
use std::panic::Location;
use std::sync::Arc;
use std::thread::{Thread, ThreadId};
use std::time::{Duration, Instant};

use super::analysis::{self, Findings, Holders, Knot, keeps_out};
use super::census::{self, Member, State};
use super::{Access, Primitive};
use crate::trace::{Held, Intent, Object};

/// Returns every wait in the program, and the deadlocks among them.
///
/// It waits for none of the program's locks, so it works while everything else is stuck.
#[must_use]
pub fn report() -> Report {
    let members: Vec<Member> = census::take();
    let holders: Holders = analysis::holders(&members);
    let findings: Findings = analysis::analyse(&members, &holders);
    let waits: Vec<Option<Wait>> = describe_waits(&members, &holders, &findings);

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
    let suspect = |knot: &Knot| Suspicion {
        reason: reason(knot.core.iter().map(|&index| &members[index]), &holders),
        knot: tangle(knot),
    };
    let mut is_explained: Vec<bool> = vec![false; members.len()];
    for knot in findings.certain.iter().chain(&findings.suspected) {
        (knot.core.iter().chain(&knot.behind)).for_each(|&index| is_explained[index] = true);
    }
    let (mut explained, mut others): (Vec<usize>, Vec<usize>) =
        (0..members.len()).partition(|&index| is_explained[index]);
    let first_other: usize = pick(&explained).len();
    others.sort_by_key(|&index| waits[index].as_ref().map(|wait| wait.since));
    explained.append(&mut others);
    Report {
        deadlocks: findings.certain.iter().map(tangle).collect(),
        suspected: findings.suspected.iter().map(suspect).collect(),
        waits: pick(&explained),
        first_other,
    }
}

fn describe_waits(members: &[Member], holders: &Holders, findings: &Findings) -> Vec<Option<Wait>> {
    let now: Instant = Instant::now();
    let hold = |member: usize, held: Held| Hold {
        holder: members[member].party.clone(),
        held,
    };
    // A crowd at one lock shares one list.
    let mut lists: HashMap<(Object, Access), Arc<[Hold]>> = HashMap::new();
    let describe = |(index, member): (usize, &Member)| -> Option<Wait> {
        let intent: Intent = member.intent?;
        let (object, wants) = intent.then.unwrap_or((intent.object, intent.access));
        let list = lists.entry((object, wants)).or_insert_with(|| {
            (holders.get(&object).into_iter().flatten())
                .filter(|(_, held, _)| keeps_out(held.access, wants))
                .map(|&(member, held, _)| hold(member, held))
                .collect()
        });
        let since: Instant = intent.since.unwrap_or(now);
        Some(Wait {
            waiter: member.party.clone(),
            intent,
            since,
            waited: now.saturating_duration_since(since),
            holds: member
                .holds
                .iter()
                .map(|&(held, _)| hold(index, held))
                .collect(),
            holders: Arc::clone(list),
            writer_ahead: (findings.writers_ahead.get(&index))
                .map(|&writer| members[writer].party.clone()),
        })
    };
    members.iter().enumerate().map(describe).collect()
}

fn reason<'a>(core: impl Iterator<Item = &'a Member>, holders: &Holders) -> Reason {
    let of = |member: &Member| match member.intent {
        None => Some(Reason::Ending),
        Some(intent) if intent.access == Access::Signal => Some(Reason::Signal),
        Some(intent) if intent.access == Access::Permits => {
            Some(match holders.contains_key(&intent.object) {
                true => Reason::Permits,
                false => Reason::Signal,
            })
        }
        Some(_) if member.state == State::Pending => Some(Reason::Task),
        Some(intent) => intent.is_limited.then_some(Reason::Limit),
    };
    core.filter_map(of).min().unwrap_or(Reason::Task)
}

/// Every wait in the program at one time. Made by [`report`], and shown by `Display`.
#[derive(Clone, Debug)]
pub struct Report {
    deadlocks: Vec<Deadlock>,
    suspected: Vec<Suspicion>,
    waits: Vec<Wait>,
    /// Where those waits start that are in no deadlock, certain or suspected.
    pub(super) first_other: usize,
}

impl Report {
    /// Returns the deadlocks that are certain.
    #[must_use]
    pub fn deadlocks(&self) -> &[Deadlock] {
        &self.deadlocks
    }

    /// Returns what looks like a deadlock, but could still be ended by another thread or a limit.
    #[must_use]
    pub fn suspected(&self) -> &[Suspicion] {
        &self.suspected
    }

    /// Returns all waits, including those in deadlocks.
    #[must_use]
    pub fn waits(&self) -> &[Wait] {
        &self.waits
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
}

/// A thread or a task. `Display` gives its name, or else its number.
#[derive(Clone, Debug)]
pub struct Party {
    pub(super) thread: Option<Thread>,
    pub(super) task: usize,
    pub(super) has_ended: bool,
}

impl Party {
    pub(super) fn thread(thread: Thread, has_ended: bool) -> Self {
        Self {
            thread: Some(thread),
            task: 0,
            has_ended,
        }
    }

    pub(super) fn task(task: usize) -> Self {
        Self {
            thread: None,
            task,
            has_ended: false,
        }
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

    /// Returns the address in the task's waker, or `None` for a thread.
    #[must_use]
    pub fn task_id(&self) -> Option<usize> {
        self.thread.is_none().then_some(self.task)
    }
}

/// One call that waits.
#[derive(Clone, Debug)]
pub struct Wait {
    waiter: Party,
    pub(super) intent: Intent,
    pub(super) since: Instant,
    waited: Duration,
    holds: Vec<Hold>,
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
    /// Returns whether a deadline or a token can end the wait.
    is_limited -> bool = self.intent.is_limited;
    /// Returns what the waiter holds.
    holds -> &[Hold] = &self.holds;
    /// Returns the holds that keep it out. For a condition, they are of the lock that it must retake.
    holders -> &[Hold] = &self.holders;
    /// Returns the writer that a reader is in line behind.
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
    primitive -> Primitive = self.held.object.primitive();
    /// Returns a number that tells that primitive from the others in the report.
    id -> u64 = self.held.object.id();
    /// Returns how it is held.
    access -> Access = self.held.access;
    /// Returns how many permits are held, or 1 for anything else.
    count -> u64 = self.held.units;
    /// Returns where it was taken.
    location -> &'static Location<'static> = self.held.site;
}
