//! A reading of the records, taken while the program runs on.
//!
//! Every thread is looked at three times: before any holds are read, with its holds, and after all
//! have been. One that was in the same sleep throughout is *steady*. So there was a time at which
//! all the steady threads were asleep together, holding what was read.

use std::collections::HashMap;
use std::time::Duration;

use super::{Access, Hold, LASTING, Party, tasks};
use crate::sys::Moment;
use crate::trace::tasks::Wake;
use crate::trace::threads::{self, Sleeper};
use crate::trace::{self, Held, Intent, Object, Stack, Standing, contention, start_of};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// It runs, or has only just gone to sleep.
    Moving,
    Steady,
    Ending,
    Ended,
    /// A future that waits. It may be dropped, and its task may be waiting for other things as well.
    Pending,
}

/// A thread, a future that waits, a task that holds something, or a group of futures.
pub(super) struct Member {
    pub(super) party: Party,
    pub(super) state: State,
    pub(super) intent: Option<Intent>,
    /// Its place in the queue at the second look, and at the third.
    pub(super) standings: [Option<Standing>; 2],
    pub(super) holds: Vec<Held>,
    /// The member that has its holds: itself, or a future's task.
    pub(super) holder: usize,
    /// The members that it probably cannot go on without, apart from the holders of what it wants.
    pub(super) ties: Vec<usize>,
    pub(super) wake: Option<Wake>,
    /// How far its primitive's count is from letting it go on, if the primitive has said.
    pub(super) missing: Option<u64>,
    /// Whether it has been handed what it waits for, and has not yet come for that.
    pub(super) is_granted: bool,
    pub(super) stack: Option<Stack>,
}

impl Member {
    /// One that neither waits nor holds, and will be at `index`.
    pub(super) fn new(party: Party, index: usize) -> Self {
        Self {
            party,
            state: State::Moving,
            intent: None,
            standings: [None; 2],
            holds: Vec::new(),
            holder: index,
            ties: Vec::new(),
            wake: None,
            missing: None,
            is_granted: false,
            stack: None,
        }
    }

    pub(super) fn is_task(&self) -> bool {
        self.party.task.is_some()
    }
}

pub(super) struct Census {
    /// The threads come first.
    pub(super) members: Vec<Member>,
    holders: HashMap<Object, Vec<(usize, Held)>>,
    began: Moment,
}

impl Census {
    /// The holds on `object`, or the members of a wait group, each with the member that took it.
    pub(super) fn holders_of(&self, object: Object) -> &[(usize, Held)] {
        self.holders.get(&object).map_or(&[], Vec::as_slice)
    }

    /// It is reckoned to the start of the reading, so a slow reading makes nothing seem to have lasted.
    pub(super) fn age(&self, since: Moment) -> Duration {
        self.began - since
    }

    pub(super) fn has_lasted(&self, since: Moment) -> bool {
        self.age(since) >= LASTING
    }

    /// The member's wait, if that has lasted and nothing has woken it.
    pub(super) fn long_wait(&self, member: &Member) -> Option<Intent> {
        (member.intent).filter(|intent| member.wake.is_none() && self.has_lasted(intent.since))
    }

    /// Returns a function that says whether any hold keeps out one who wants an object in some way.
    /// It looks through the holders only once for each question.
    pub(super) fn is_kept_out(&self) -> impl FnMut(Object, Access) -> bool {
        let mut known: HashMap<(Object, Access), bool> = HashMap::new();
        move |object, wants| {
            *known.entry((object, wants)).or_insert_with(|| {
                (self.holders_of(object).iter()).any(|(_, it)| keeps_out(it.claim.access(), wants))
            })
        }
    }
}

pub(super) fn take() -> Census {
    let began = Moment::now();
    let records = threads::all();
    let unchanged_before = contention::unchanged_since();
    let first: Vec<(Option<Sleeper>, Option<bool>)> = (records.iter())
        .map(|record| (record.sleeper(), record.has_ended()))
        .collect();
    let second: Vec<_> = (records.iter())
        .map(|record| (record.sleeper(), record.holds()))
        .collect();

    let mut members: Vec<Member> = Vec::new();
    let mut runners: Vec<tasks::Runner> = Vec::new();
    for ((record, (first, has_ended)), (second, holds)) in records.iter().zip(first).zip(second) {
        let third = record.sleeper();
        let state = match (has_ended, first, &third) {
            (Some(true), ..) => State::Ended,
            (Some(false), ..) => State::Ending,
            (_, Some(first), Some(third)) if first.number == third.number => State::Steady,
            _ => State::Moving,
        };
        runners.push(tasks::Runner {
            thread: record.id.get() as u64,
            blocked_task: third.as_ref().map_or(0, |sleeper| sleeper.tokio),
        });
        let party = Party::thread(record.thread.clone(), has_ended.is_some());
        members.push(Member {
            state,
            intent: third.as_ref().map(|sleeper| sleeper.intent),
            standings: [&second, &third].map(|look| look.as_ref()?.standing),
            missing: third.as_ref().and_then(|sleeper| sleeper.missing),
            is_granted: third.as_ref().is_some_and(|sleeper| sleeper.is_granted),
            stack: third.and_then(|sleeper| sleeper.stack),
            holds,
            ..Member::new(party, members.len())
        });
    }
    tasks::add(&mut members, &runners);

    let mut holders: HashMap<Object, Vec<(usize, Held)>> = HashMap::new();
    // What did not change around the reading was held all that time by those who were seen.
    let mut unchanged = contention::unchanged_since();
    unchanged.retain(|object, since| unchanged_before.get(object) == Some(since));
    for (index, member) in members.iter_mut().enumerate() {
        for held in &mut member.holds {
            let object = held.claim.object();
            held.since = start_of(held, unchanged.get(&object).copied());
            holders.entry(object).or_default().push((index, *held));
        }
        member.holds.retain(|held| !held.is_membership());
    }
    mark_namesakes(&mut members[..records.len()]);
    let mut census = Census {
        members,
        holders,
        began,
    };
    find_entrants(&mut census);
    census
}

/// Returns every hold, with the age that its own stamp gives it.
pub(super) fn holds() -> Vec<Hold> {
    let began = Moment::now();
    let mut all: Vec<Hold> = Vec::new();
    let mut add = |holder: Party, held: Held| {
        if !held.is_membership() {
            all.push(Hold {
                holder,
                held,
                held_for: began - held.since.unwrap_or(began),
            });
        }
    };
    for record in threads::all() {
        for held in record.holds() {
            add(Party::thread(record.thread.clone(), false), held);
        }
    }
    trace::holds::look_at_tasks(|held| {
        if let Some(task) = held.task {
            add(Party::task(task), held);
        }
    });
    all
}

/// Lets reports tell apart threads of one name, such as a runtime's workers.
fn mark_namesakes(threads: &mut [Member]) {
    let mut counts: HashMap<String, usize> = HashMap::new();
    for name in threads.iter().filter_map(|member| member.party.name()) {
        *counts.entry(name.to_owned()).or_default() += 1;
    }
    for member in threads {
        member.party.has_namesake = member.party.name().is_some_and(|name| counts[name] > 1);
    }
}

/// A thread that came to a region with a condition waits to enter, for as long as it is kept out.
fn find_entrants(census: &mut Census) {
    let mut is_kept_out = census.is_kept_out();
    let mut entering =
        |intent: Intent| intent.entering.filter(|&it| is_kept_out(intent.object, it));
    let entrants: Vec<(usize, Access)> = (census.members.iter().enumerate())
        .filter_map(|(index, member)| Some((index, entering(member.intent?)?)))
        .collect();
    drop(is_kept_out);
    for (index, access) in entrants {
        if let Some(intent) = &mut census.members[index].intent {
            (intent.access, intent.then) = (access, None);
        }
    }
}

/// Members that wait for each other, and those that wait for them.
#[derive(Default)]
pub(super) struct Knot {
    pub(super) core: Vec<usize>,
    pub(super) behind: Vec<usize>,
}

/// Whether one who `holds` a primitive keeps out one who `wants` it.
pub(super) fn keeps_out(holds: Access, wants: Access) -> bool {
    match wants {
        Access::Shared => holds == Access::Exclusive,
        Access::Upgradable => holds != Access::Shared,
        Access::Upgrade => holds == Access::Shared,
        Access::Exclusive | Access::Permits => true,
        Access::Signal => false,
    }
}
