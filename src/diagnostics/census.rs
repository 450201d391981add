//! A reading of the records, taken while the program runs on.
//!
//! Every thread is looked at three times: before any holds are read, with its holds, and after all
//! have been. One that was in the same sleep throughout is *steady*. So there was a time at which
//! all the steady threads were asleep together, holding what was read.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::{Access, LASTING, Party, tasks};
use crate::trace::tasks::Wake;
use crate::trace::threads::{self, Sleeper};
use crate::trace::{Held, Intent, Object, Standing};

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
    began: Instant,
}

impl Census {
    /// The holds on `object`, each with its member.
    pub(super) fn holders_of(&self, object: Object) -> &[(usize, Held)] {
        self.holders.get(&object).map_or(&[], Vec::as_slice)
    }

    /// It is reckoned to the start of the reading, so a slow reading makes nothing seem to have lasted.
    pub(super) fn age(&self, since: Instant) -> Duration {
        self.began.saturating_duration_since(since)
    }

    pub(super) fn has_lasted(&self, since: Instant) -> bool {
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
    let began = Instant::now();
    let records = threads::all();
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
        let state = match (has_ended, first, third) {
            (Some(true), ..) => State::Ended,
            (Some(false), ..) => State::Ending,
            (_, Some(first), Some(third)) if first.number == third.number => State::Steady,
            _ => State::Moving,
        };
        runners.push(tasks::Runner {
            thread: record.id.get() as u64,
            blocked_task: third.map_or(0, |sleeper| sleeper.tokio),
        });
        let party = Party::thread(record.thread.clone(), has_ended.is_some());
        members.push(Member {
            state,
            intent: third.map(|sleeper| sleeper.intent),
            standings: [second, third].map(|look| look?.standing),
            holds,
            ..Member::new(party, members.len())
        });
    }
    tasks::add(&mut members, &runners);

    let mut holders: HashMap<Object, Vec<(usize, Held)>> = HashMap::new();
    for (index, member) in members.iter().enumerate() {
        for &held in &member.holds {
            (holders.entry(held.claim.object()).or_default()).push((index, held));
        }
    }
    let mut census = Census {
        members,
        holders,
        began,
    };
    find_entrants(&mut census);
    census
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
