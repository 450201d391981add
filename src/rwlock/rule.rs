//! Who goes next at the default readers-writers lock.
//!
//! All roles go in order of arrival, with one exception. A writer or an upgrader that waits for the
//! upgrader inside must not keep readers out, as the head of the line would. So it *stands aside*,
//! and has its old place again when that upgrader has gone or has become a writer.

use crate::sys;
use crate::wait::{Approach, Entrant, FIRST_LINE, Lines, Queue, Rule, SharedQueues, Turn, earlier};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reader,
    /// One that holds or wants an upgradable read.
    Upgrader,
    Writer,
    /// The upgrader inside, which wants to become a writer.
    Upgrading,
}

/// Who is inside, or would be if the woken waiters came. The gate's count is minus the sum of their
/// weights.
pub(super) struct Inside {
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
            has_upgrader: -count & (WRITER - UPGRADER) != 0,
            has_writer: -count >= WRITER,
        }
    }
}

/// The sleepers that can be inside with an upgrader or are the upgrader, and those that cannot.
const BESIDE_AN_UPGRADER: u64 = FIRST_LINE;
const AFTER_AN_UPGRADER: u64 = FIRST_LINE + 1;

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
            Role::Reader => READER,
            Role::Upgrader => UPGRADER,
            Role::Writer => WRITER,
            Role::Upgrading => WRITER - UPGRADER,
        }
    }

    /// An upgrader halves the room for readers.
    #[inline]
    fn admits(count: i64, role: Role) -> bool {
        let (weight, most): (i64, i64) = (-count, MAX_READERS.into());
        match role {
            Role::Reader => weight < most || (UPGRADER..UPGRADER + most / 2).contains(&weight),
            Role::Upgrader => weight <= most / 2,
            Role::Writer => weight == 0,
            Role::Upgrading => weight == UPGRADER,
        }
    }

    fn approach(count: i64, role: Role) -> Approach {
        match role {
            Role::Reader => Approach::ForEvent,
            _ if Inside::of(count).has_writer => Approach::ForHolder,
            _ => Approach::InLine,
        }
    }

    fn line(_: &Lines<'_, Self>, waiter: &Entrant<Self>) -> u64 {
        match waiter.data.want.get() {
            Role::Reader | Role::Upgrading => BESIDE_AN_UPGRADER,
            Role::Upgrader | Role::Writer => AFTER_AN_UPGRADER,
        }
    }

    fn next<'a>(lines: &'a Lines<'_, Self>, _: &'a Entrant<Self>, count: i64) -> Option<&'a Entrant<Self>> {
        let others = (lines.first(AFTER_AN_UPGRADER)).filter(|_| !Inside::of(count).has_upgrader);
        earlier(lines.first(BESIDE_AN_UPGRADER), others)
    }

    fn stands_aside(count: i64, role: Role) -> bool {
        Inside::of(count).has_upgrader && matches!(role, Role::Upgrader | Role::Writer)
    }

    fn crowd<'a>(_: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        None
    }

    fn has_bystanders(lines: &Lines<'_, Self>, count: i64) -> bool {
        Inside::of(count).has_upgrader && lines.first(AFTER_AN_UPGRADER).is_some()
    }
}
