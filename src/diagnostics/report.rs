//! A report, as data.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::analysis::{self, Findings};
use super::census::{self, Census, Knot, keeps_out};
use super::obstacles::Obstacles;
use super::{Access, Blocker, Hold, Party, Primitive, Wait, blockers};
use crate::trace::Object;

/// Returns every wait in the program, the deadlocks among them, and who holds up the rest.
///
/// It waits for none of the program's locks, so it works while everything else is stuck. Its time and
/// memory grow in step with the number of waits and holds.
#[must_use]
pub fn report() -> Report {
    let census = census::take();
    let members = &census.members;
    let findings = analysis::analyse(&census);
    let holds = describe_holds(&census);
    let obstacles = Obstacles::of(&census);
    let mut waits = describe_waits(&census, &holds, &findings, &obstacles);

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
    let cycles: HashSet<usize> = knots.clone().flat_map(|knot| &knot.core).copied().collect();
    let blockers = blockers::find(&census, &obstacles, &waits, &cycles);
    let mut all: Vec<Wait> = (knots.flat_map(|knot| knot.core.iter().chain(&knot.behind)))
        .filter_map(|&index| waits[index].take())
        .collect();
    let first_other = all.len();
    all.extend(waits.into_iter().flatten());
    all[first_other..].sort_by_cached_key(|wait| wait.intent.since);
    let mut holds = Vec::from_iter(holds.iter().flat_map(|holds| holds.iter().cloned()));
    let mut groups: HashSet<u64> = HashSet::new();
    for wait in &all {
        if matches!(wait.primitive(), Primitive::WaitGroup | Primitive::Barrier)
            && groups.insert(wait.id())
        {
            holds.extend_from_slice(wait.holders());
        }
    }
    Report {
        deadlocks,
        suspected,
        blockers,
        waits: all,
        first_other,
        holds,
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
    let describe = |(index, member): (usize, &census::Member)| match member.holds.is_empty() {
        true => Arc::clone(&none),
        false => (member.holds.iter())
            .filter(|held| is_waiter[index] || awaited.contains(&held.claim.object()))
            .map(|&held| Hold::new(census, index, held))
            .collect(),
    };
    census.members.iter().enumerate().map(describe).collect()
}

fn describe_waits(
    census: &Census,
    holds: &[Arc<[Hold]>],
    found: &Findings,
    obstacles: &Obstacles<'_>,
) -> Vec<Option<Wait>> {
    let members = &census.members;
    // A crowd at one lock shares one list.
    let mut lists: HashMap<(Object, Access), Arc<[Hold]>> = HashMap::new();
    let describe = |(index, member): (usize, &census::Member)| -> Option<Wait> {
        let intent = member.intent?;
        let (object, wants) = intent.then.unwrap_or((intent.object, intent.access));
        let list = lists.entry((object, wants)).or_insert_with(|| {
            (census.holders_of(object).iter())
                .filter(|(_, held)| held.is_membership() || keeps_out(held.claim.access(), wants))
                .map(|&(member, held)| Hold::new(census, member, held))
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
            obstacle: obstacles.of_member(index, member),
            stack: member.stack.clone(),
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
    blockers: Vec<Blocker>,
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

    /// Returns those that others wait for and that wait for no holder themselves, the one with the
    /// most behind it first. If a program is stuck without a deadlock, look here.
    ///
    /// Waits on a condition count as behind the holder of their lock only once an earlier report has seen
    /// that hold, or a wait for the lock itself. So take two reports, a moment apart.
    #[must_use]
    pub fn blockers(&self) -> &[Blocker] {
        &self.blockers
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
