//! Who goes next at the default readers-writers lock.
//!
//! A writer that is running *announces* itself: it takes a writer's weight while readers are still
//! inside, which stops new ones, and then waits for those to leave. An upgrade does the same. Either
//! goes ahead of the line from then on, since the line waits for it.
//!
//! Sleepers go in order of arrival, with one exception. A writer or an upgrader that waits for the
//! upgrader inside must not keep readers out, as the head of the line would. So it *stands aside*,
//! and has its old place again when that upgrader has gone or has become a writer.

use crate::sys;
use crate::wait::{Approach, Entrant, FIRST_LINE, Lines, Queue, Rule, SharedQueues, Turn, earlier};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reader,
    /// A reader that may join other readers even when a writer has announced itself.
    Rejoining,
    /// One that holds or wants an upgradable read.
    Upgrader,
    Writer,
    /// A writer that asks only to announce itself.
    Announcing,
    /// One that has announced itself, and waits for the readers inside to leave.
    Draining,
}

/// Who is inside, or would be if the woken waiters came. The gate's count is minus the sum of their
/// weights.
pub(super) struct Inside {
    pub(super) readers: i64,
    pub(super) has_upgrader: bool,
    pub(super) has_writer: bool,
}

pub(super) const READER: i64 = 1;
pub(super) const UPGRADER: i64 = 1 << 34;
pub(super) const WRITER: i64 = 1 << 42;

impl Inside {
    #[inline]
    pub(super) fn of(count: i64) -> Self {
        Self {
            readers: -count & (UPGRADER - 1),
            has_upgrader: -count & (WRITER - UPGRADER) != 0,
            has_writer: -count >= WRITER,
        }
    }
}

const READERS: u64 = FIRST_LINE;
/// Writers and upgraders.
const OTHERS: u64 = FIRST_LINE + 1;
const DRAINING: u64 = FIRST_LINE + 2;

pub(super) struct ReadersAndWriters<const MAX_READERS: u32>;

fn queues() -> &'static SharedQueues<Role> {
    sys::global! {
        static QUEUES: SharedQueues<Role> = SharedQueues::new();
    }
    &QUEUES
}

impl<const MAX_READERS: u32> Rule for ReadersAndWriters<MAX_READERS> {
    type Want = Role;

    const NEW: Self = Self;
    const IDLE: i64 = 0;
    const HAS_OFFERS: bool = false;

    fn queue(&self, address: usize) -> (&Queue<Turn<Role>>, u64) {
        queues().of(address)
    }

    #[inline]
    fn cost(role: Role) -> i64 {
        match role {
            Role::Reader | Role::Rejoining => READER,
            Role::Upgrader => UPGRADER,
            Role::Writer | Role::Announcing => WRITER,
            Role::Draining => 0,
        }
    }

    /// An upgrader halves the room for readers.
    #[inline]
    fn admits(count: i64, role: Role) -> bool {
        let (weight, most): (i64, i64) = (-count, MAX_READERS.into());
        match role {
            Role::Reader => weight < most || (UPGRADER..UPGRADER + most / 2).contains(&weight),
            Role::Rejoining => {
                Self::admits(count, Role::Reader) || (WRITER + 1..WRITER + most).contains(&weight)
            }
            Role::Upgrader => weight <= most / 2,
            Role::Writer => weight == 0,
            Role::Announcing => weight < UPGRADER,
            Role::Draining => weight == WRITER,
        }
    }

    fn approach(_: i64, _: Role) -> Approach {
        Approach::ForHolder
    }

    fn line(_: &Lines<'_, Self>, waiter: &Entrant<Self>) -> u64 {
        match waiter.data.want.get() {
            Role::Reader | Role::Rejoining => READERS,
            Role::Draining => DRAINING,
            Role::Upgrader | Role::Writer | Role::Announcing => OTHERS,
        }
    }

    fn next<'a>(
        lines: &'a Lines<'_, Self>,
        _: &'a Entrant<Self>,
        count: i64,
    ) -> Option<&'a Entrant<Self>> {
        let first = |line: u64| {
            (lines.first(line)).filter(|it| !Self::stands_aside(count, it.data.want.get()))
        };
        let draining: Option<&Entrant<Self>> = lines.first(DRAINING);
        match Inside::of(count).readers {
            0 if draining.is_some() => draining,
            _ => earlier(draining, earlier(first(READERS), first(OTHERS))),
        }
    }

    fn stands_aside(count: i64, role: Role) -> bool {
        Inside::of(count).has_upgrader && matches!(role, Role::Upgrader | Role::Writer)
    }

    fn crowd<'a>(_: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        None
    }

    fn has_bystanders(lines: &Lines<'_, Self>, count: i64) -> bool {
        Inside::of(count).has_upgrader && lines.first(OTHERS).is_some()
    }
}
