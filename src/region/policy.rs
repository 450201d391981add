//! Who goes next in a region: the oldest waiter whose condition may hold.
//!
//! Sleepers with equal conditions share a list, so one evaluation does for them all. A list is
//! *disabled* while its condition is known to be false, and the gate then ignores it.

use std::ops::Range;

use super::predicate::{PredicateRef, Role};
use crate::sys::Ordering::Relaxed;
use crate::sys::{Lateness, UnorderedU64};
use crate::wait::{
    GateWaiter, ListId, LockedGate, MAIN, MAX_UNITS, Policy, Queue, QueueEntry, earlier,
};

/// What a waiter asks for. It is packed to keep futures small.
#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(super) struct Want {
    pub(super) role: Role,
    pub(super) predicate: Option<PredicateRef>,
}

pub(super) const READ: Want = Want::of(Role::Reader);
pub(super) const WRITE: Want = Want::of(Role::Writer);

impl Want {
    pub(super) const fn of(role: Role) -> Self {
        let predicate = None;
        Self { role, predicate }
    }
}

// A list's id is `DISABLED | kind | OWN | name`. The gate's own lists are below all of these.

pub(super) const DISABLED: u64 = ListId::TWIN;

/// The three kinds of sleeper. A *fresh* task has a condition and has not lost a race yet. It may
/// have been set aside, so it gets no offer. It is woken out of turn and removed from the queue,
/// and so holds nobody up.
pub(super) const THREADS: u64 = 1 << 61;
pub(super) const TASKS: u64 = 2 << 61;
pub(super) const FRESH: u64 = 3 << 61;
pub(super) const KIND: u64 = FRESH;

/// Marks the list of one waiter whose condition equals no other. Its name is the waiter's ticket,
/// so these lists are in order of arrival. A shared list is named after the address of the
/// condition's code.
pub(super) const OWN: u64 = 1 << 60;

/// The count is of places for readers, and a writer takes them all. There are more than can ever
/// be forgotten one by one in practice, and a reader that found none would only wait.
pub(super) struct OldestThatCan {
    queue: Queue<QueueEntry<Want>>,
    /// The ticket of the last writer that has found its condition true since the data changed, or 0.
    /// The queue's lock guards it.
    confirmed: UnorderedU64,
    lateness: Lateness,
}

impl OldestThatCan {
    pub(super) fn has_readers(free: i64) -> bool {
        (1..Self::IDLE).contains(&free)
    }

    pub(super) fn confirm(&self, writer: &GateWaiter<Self>) {
        self.confirmed.store(writer.place().1, Relaxed);
    }

    pub(super) fn forget_confirmed(&self) {
        self.confirmed.store(0, Relaxed);
    }
}

/// Returns the id at which a search goes on after `list`, if it needs only the oldest unshared list
/// of each kind.
pub(super) fn past(list: u64) -> u64 {
    1 + if list & OWN == 0 {
        list
    } else {
        list | (OWN - 1)
    }
}

/// Returns the fronts of the lists in `range`, but of the unshared ones only the oldest of each
/// kind.
#[inline]
fn fronts<'a>(
    locked: &'a LockedGate<'_, OldestThatCan>,
    mut range: Range<u64>,
) -> impl Iterator<Item = &'a GateWaiter<OldestThatCan>> {
    std::iter::from_fn(move || {
        let front = locked.queue.front_from(ListId(range.start));
        let front = front.filter(|it| it.list().0 < range.end)?;
        range.start = past(front.list().0);
        Some(front)
    })
}

/// Returns the name of the list for the caller's own waiter, if it shares its condition with
/// others.
pub(super) fn shared_name(waiter: &GateWaiter<OldestThatCan>) -> Option<u64> {
    // SAFETY: the caller owns the waiter, and with it the predicate.
    let header = unsafe { waiter.data.want.get().predicate?.header() };
    header.shared_code().map(|code| code % OWN)
}

impl Policy for OldestThatCan {
    type Want = Want;

    const NEW: Self = Self {
        queue: Queue::new(),
        confirmed: UnorderedU64::new(0),
        lateness: Lateness::new(),
    };
    const IDLE: i64 = MAX_UNITS;

    #[inline]
    fn queue(&self, _: usize) -> (&Queue<QueueEntry<Want>>, u64) {
        (&self.queue, 0)
    }

    #[inline]
    fn cost(want: Want) -> i64 {
        match want.role {
            Role::Reader => 1,
            Role::Writer => Self::IDLE,
        }
    }

    /// A condition that has no list yet gets an enabled one, since the waiter may never have seen
    /// the data.
    fn list(locked: &LockedGate<'_, Self>, waiter: &GateWaiter<Self>) -> u64 {
        let kind: u64 = if waiter.is_task { TASKS } else { THREADS };
        if !Self::is_conditional(waiter.data.want.get()) {
            return if kind == TASKS { MAIN } else { kind };
        }
        let is_fresh = kind == TASKS && !waiter.data.has_lost_a_race();
        let own_name = || OWN | waiter.place().1.min(locked.queue.last_ticket + 1);
        let name = shared_name(waiter).unwrap_or_else(own_name);
        let open = name | if is_fresh { FRESH } else { kind };
        locked
            .first(DISABLED | open)
            .map_or(open, |_| DISABLED | open)
    }

    #[inline]
    fn next<'a>(locked: &'a LockedGate<'_, Self>, _: i64) -> Option<&'a GateWaiter<Self>> {
        fronts(locked, THREADS..FRESH).fold(None, |oldest, front| earlier([oldest, Some(front)]))
    }

    /// Fresh tasks are not woken while other tasks with an equal condition sleep, because those are
    /// known to be polled.
    #[inline]
    fn next_to_broadcast<'a>(locked: &'a LockedGate<'_, Self>) -> Option<&'a GateWaiter<Self>> {
        fronts(locked, FRESH..DISABLED)
            .find(|it| locked.first(it.list().0 - FRESH + TASKS).is_none())
    }

    fn threads<'a>(locked: &'a LockedGate<'_, Self>) -> Option<&'a GateWaiter<Self>> {
        fronts(locked, THREADS..TASKS).next()
    }

    #[inline]
    fn must_recheck(&self, head: &GateWaiter<Self>, free: i64) -> bool {
        Self::has_readers(free)
            && Self::is_conditional(head.data.want.get())
            && self.confirmed.load(Relaxed) != head.place().1
    }

    #[inline]
    fn lateness(&self) -> Option<&Lateness> {
        Some(&self.lateness)
    }

    #[inline]
    fn is_conditional(want: Want) -> bool {
        { want.predicate }.is_some()
    }
}
