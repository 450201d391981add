//! A reading of the records, taken while the program runs on.
//!
//! Every thread is looked at three times: before any holds are read, with its holds, and after all
//! have been. One that was in the same sleep throughout is *steady*. So there was a time at which
//! all the steady threads were asleep together, holding what was read.

use std::collections::HashMap;
use std::sync::Arc;

use super::Party;
use super::analysis::{Holders, holders, keeps_out};
use crate::trace::Standing;
use crate::trace::threads::{self, Record, Sleeper};
use crate::trace::{Held, Intent, tasks};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// It runs, or has only just gone to sleep.
    Moving,
    Steady,
    Ending,
    Ended,
    /// A task that waits. It may be dropped, or be waiting for other things as well.
    Pending,
}

/// A thread or a task. A task that waits for several things is a member for each.
pub(super) struct Member {
    pub(super) party: Party,
    pub(super) state: State,
    pub(super) intent: Option<Intent>,
    /// Its place in line at the second look, and at the third.
    pub(super) standings: [Option<Standing>; 2],
    /// What it holds, and for each whether it alone can release it.
    pub(super) holds: Vec<(Held, bool)>,
}

pub(super) fn take() -> Vec<Member> {
    let records: Vec<Arc<Record>> = threads::all();
    let first: Vec<(Option<Sleeper>, Option<bool>)> = (records.iter())
        .map(|record| (record.sleeper(), record.has_ended()))
        .collect();
    let second: Vec<_> = (records.iter())
        .map(|record| (record.sleeper(), record.holds()))
        .collect();

    let mut members: Vec<Member> = Vec::new();
    let mut of_tasks: Vec<Held> = Vec::new();
    for ((record, (first, has_ended)), (second, mut holds)) in records.iter().zip(first).zip(second)
    {
        let third: Option<Sleeper> = record.sleeper();
        let state: State = match (has_ended, first, third) {
            (Some(true), ..) => State::Ended,
            (Some(false), ..) => State::Ending,
            (_, Some(first), Some(third)) if first.number == third.number => State::Steady,
            _ => State::Moving,
        };
        of_tasks.extend(
            holds
                .extract_if(.., |(held, _)| held.task != 0)
                .map(|(held, _)| held),
        );
        members.push(Member {
            party: Party::thread(record.thread.clone(), has_ended.is_some()),
            state,
            intent: third.map(|sleeper| sleeper.intent),
            standings: [second, third].map(|look| look?.standing),
            holds,
        });
    }
    add_tasks(&mut members, of_tasks);
    find_entrants(&mut members);
    members
}

/// A thread that came to a region with a condition waits to enter, for as long as it is kept out.
fn find_entrants(members: &mut [Member]) {
    let holders: Holders = holders(members);
    for intent in members
        .iter_mut()
        .filter_map(|member| member.intent.as_mut())
    {
        let mut holds = holders.get(&intent.object).into_iter().flatten();
        if let Some(access) = intent.entering
            && holds.any(|(_, held, _)| keeps_out(held.access, access))
        {
            (intent.access, intent.then) = (access, None);
        }
    }
}

fn add_tasks(members: &mut Vec<Member>, holds: Vec<Held>) {
    let mut add = |task: usize, intent: Option<Intent>| -> usize {
        members.push(Member {
            party: Party::task(task),
            state: if intent.is_some() {
                State::Pending
            } else {
                State::Moving
            },
            intent,
            standings: [None; 2],
            holds: Vec::new(),
        });
        members.len() - 1
    };
    let mut member_of: HashMap<usize, usize> = HashMap::new();
    for (task, intent) in tasks::all() {
        let member: usize = add(task, Some(intent));
        member_of.entry(task).or_insert(member);
    }
    for held in &holds {
        member_of
            .entry(held.task)
            .or_insert_with(|| add(held.task, None));
    }
    for held in holds {
        members[member_of[&held.task]].holds.push((held, false));
    }
}
