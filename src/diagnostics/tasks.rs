//! What can be concluded about tasks.
//!
//! Less than about threads. A task may wait for many things at once, of which we see some, and what
//! it has taken may belong to another of its futures, which is doing well. So a wait counts only once
//! it has lasted, and a task that seems to wait for nobody but itself is not suspected.

use std::collections::{BTreeMap, HashMap};

use super::census::{Census, Knot, Member, State};
use super::{Access, Party, Primitive};
use crate::trace::tasks::{self, Wake};
use crate::trace::{Intent, Object, Task, Tenure, holds};

/// A thread, as one that may run tasks.
pub(super) struct Runner {
    pub(super) thread: u64,
    /// The tokio task in which it sleeps, or 0.
    pub(super) blocked_task: u64,
}

/// What a future is polled by. Where the runtime does not say, its thread has to do.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Host {
    Tokio(u64),
    Thread(u64),
}

impl Host {
    fn of(task: Task) -> Self {
        match task.tokio {
            0 => Self::Thread(task.thread),
            id => Self::Tokio(id),
        }
    }
}

fn add_member(members: &mut Vec<Member>, task: Task) -> usize {
    members.push(Member::new(Party::task(task), members.len()));
    members.len() - 1
}

/// Adds the tasks to `members`, which has one for each of `runners`, and ties them together.
pub(super) fn add(members: &mut Vec<Member>, runners: &[Runner]) {
    let mut holders: HashMap<(u64, u64), usize> = HashMap::new();
    holds::look_at_tasks(|held| {
        if let Some(task) = held.task {
            let holder = (holders.entry(task.name())).or_insert_with(|| add_member(members, task));
            members[*holder].holds.push(held);
        }
    });

    // For each host, a member for each kind of waker, which is tied to the futures of that kind.
    let mut groups: HashMap<Host, BTreeMap<u64, usize>> = HashMap::new();
    for pending in tasks::all() {
        let task = pending.task;
        let index = add_member(members, task);
        let future = &mut members[index];
        future.state = State::Pending;
        future.intent = Some(pending.intent);
        future.wake = pending.wake;
        future.is_granted = pending.wake.is_some_and(|wake| wake.is_granted);
        future.missing = pending.missing;
        future.stack = pending.stack;
        if let Some(&holder) = holders.get(&task.name()) {
            future.holder = holder;
            members[holder].ties.push(index);
        }
        let group = groups.entry(Host::of(task)).or_default().entry(task.kind);
        let group = *group.or_insert_with(|| add_member(members, task));
        members[group].ties.push(index);
    }

    let mut blocked: HashMap<Host, usize> = HashMap::new();
    for (index, runner) in runners.iter().enumerate() {
        let thread = &mut members[index];
        let host = Host::Thread(runner.thread);
        match thread.intent {
            Some(intent) if intent.access != Access::Signal => {
                blocked.extend([(host, index), (Host::Tokio(runner.blocked_task), index)]);
            }
            // It holds a lock around a `block_on`.
            None if thread.holds.iter().any(|it| it.tenure == Tenure::Bound) => {
                thread
                    .ties
                    .extend(groups.get(&host).into_iter().flat_map(BTreeMap::values));
            }
            _ => {}
        }
    }

    for &index in holders.values() {
        let holder = &mut members[index];
        for task in holder.holds.iter().filter_map(|held| held.task) {
            // Futures of another kind are inside it, as in `buffer_unordered`, or it is inside them.
            let others = groups.get(&Host::of(task)).into_iter().flatten();
            (holder.ties).extend(others.filter(|it| *it.0 != task.kind).map(|it| *it.1));
            let hosts: [Host; 2] = [Host::of(task), Host::Thread(task.thread)];
            (holder.ties).extend(hosts.iter().filter_map(|host| blocked.get(host)));
        }
        holder.ties.sort_unstable();
        holder.ties.dedup();
    }
}

/// Whether a cycle is worth a suspicion. One through tasks must have lasted, and must have two sides:
/// each a thread, a task that holds something, or a writer that another task's read is behind.
pub(super) fn is_credible(census: &Census, core: &[usize], ahead: &HashMap<usize, usize>) -> bool {
    let members = || core.iter().map(|&index| &census.members[index]);
    let sides = members().filter(|member| !member.is_task() || !member.holds.is_empty());
    let is_behind_another = |reader: &usize| {
        ahead.get(reader).is_some_and(|writer| {
            let [reader, its] = [*reader, *writer].map(|index| census.members[index].holder);
            reader != its && core.binary_search(writer).is_ok()
        })
    };
    !members().any(Member::is_task)
        || (members().filter_map(|member| member.intent)).all(|it| census.has_lasted(it.since))
            && (sides.count() > 1 || core.iter().any(is_behind_another))
}

fn is_notifier(intent: Intent) -> bool {
    matches!(
        intent.object.primitive(),
        Primitive::Event | Primitive::Condvar
    )
}

/// For each primitive, the futures that have long had their turn, and those that wait behind them.
pub(super) fn not_polled(census: &Census, is_stuck: &mut [bool]) -> Vec<Knot> {
    let mut is_kept_out = census.is_kept_out();
    let mut is_in_the_way = |intent: Intent, wake: Wake| match (intent.then, intent.access) {
        // Of the waits for a signal, only a single notification is anybody's turn.
        (None, Access::Signal) => wake.is_granted && is_notifier(intent),
        // An offer that has expired, or that others have overtaken, is not why anybody waits.
        (_, access) => {
            let any = if access == Access::Permits {
                access
            } else {
                Access::Exclusive
            };
            wake.is_granted || wake.is_in_queue && !is_kept_out(intent.object, any)
        }
    };
    let mut knots: BTreeMap<Object, Knot> = BTreeMap::new();
    for (index, member) in census.members.iter().enumerate() {
        if let (Some(intent), Some(wake)) = (member.intent, member.wake)
            && census.has_lasted(wake.at)
            && is_in_the_way(intent, wake)
        {
            knots.entry(intent.object).or_default().core.push(index);
        }
    }
    for (index, member) in census.members.iter().enumerate() {
        if let Some(intent) = member.intent.filter(|_| member.wake.is_none() && !is_stuck[index])
            && let Some(knot) = knots.get_mut(&intent.object)
            // Setting an event wakes all who wait. One that came later waits for the next time.
            && (!is_notifier(intent)
                || census.members[knot.core[0]].wake.is_some_and(|wake| intent.since < wake.at))
        {
            knot.behind.push(index);
        }
    }
    let has_lasted = |&index: &usize| census.long_wait(&census.members[index]).is_some();
    knots.retain(|_, knot| knot.behind.iter().any(has_lasted));
    for knot in knots.values() {
        for &index in knot.core.iter().chain(&knot.behind) {
            is_stuck[index] = true;
        }
    }
    knots.into_values().collect()
}
