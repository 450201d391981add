//! Who goes next in a region: the oldest waiter whose condition may hold.
//!
//! Sleepers with equal conditions share a line, so one evaluation does for them all. A line is
//! *shut* while its condition is known to be false, and the gate then takes no notice of it.

use super::question::{Asked, Header};
use crate::wait::{Entrant, Line, Lines, MAIN, MAX_UNITS, Queue, Rule, Spin, Turn, earlier};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Reader,
    Writer,
}

/// It is packed to keep futures small.
#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(super) struct Want {
    pub(super) role: Role,
    pub(super) question: Option<Asked>,
}

pub(super) const READ: Want = Want::of(Role::Reader);
pub(super) const WRITE: Want = Want::of(Role::Writer);

impl Want {
    pub(super) const fn of(role: Role) -> Self {
        let question: Option<Asked> = None;
        Self { role, question }
    }
}

// A line's number is `SHUT | kind | OWN | name`. The gate's own lines are below all of these.

pub(super) const SHUT: u64 = 1 << 63;

/// The three kinds of sleeper. The last is for fresh tasks whose conditions equal no other, so that
/// they are found without a search.
pub(super) const THREADS: u64 = 1 << 61;
const TASKS: u64 = 2 << 61;
pub(super) const FRESH: u64 = 3 << 61;
pub(super) const KIND: u64 = FRESH;

/// The line of one waiter whose condition equals no other. Its name is the waiter's ticket, so
/// these lines are in order of arrival. A shared line is named after the condition's code, or 0.
pub(super) const OWN: u64 = 1 << 60;

/// The count is of places for readers, and a writer takes them all. There are more than can ever
/// be forgotten one by one in practice, and a reader that found none would only wait.
pub(super) struct OldestThatCan(Queue<Turn<Want>>);

/// The line to look at after `line`, for a search that needs only the oldest of those that are not shared.
pub(super) fn past(line: u64) -> u64 {
    1 + if line & OWN == 0 {
        line
    } else {
        line | (OWN - 1)
    }
}

/// The fronts of the open lines from `from` on, but of the unshared ones only the oldest of each kind.
#[inline]
fn open_fronts<'a>(
    lines: &'a Lines<'_, OldestThatCan>,
    mut from: u64,
) -> impl Iterator<Item = &'a Entrant<OldestThatCan>> {
    std::iter::from_fn(move || {
        let front = (lines.queue.front_from(Line(from))).filter(|it| it.line().0 < SHUT)?;
        from = past(front.line().0);
        Some(front)
    })
}

/// Whether a waiter with a condition is a task that has not lost a race yet. It may have been set
/// aside, so it gets no offer: it is invited once it is the first of an open line, and holds nobody up.
#[inline]
fn is_fresh(waiter: &Entrant<OldestThatCan>) -> bool {
    waiter.is_task && !waiter.data.has_lost_a_race()
}

impl Rule for OldestThatCan {
    type Want = Want;

    const NEW: Self = Self(Queue::new());
    const IDLE: i64 = MAX_UNITS;
    const LINES: u64 = SHUT;
    const HAS_TASKS: bool = true;

    #[inline]
    fn queue(&self, _: usize) -> (&Queue<Turn<Want>>, u64) {
        (&self.0, 0)
    }

    #[inline]
    fn cost(want: Want) -> i64 {
        match want.role {
            Role::Reader => 1,
            Role::Writer => Self::IDLE,
        }
    }

    fn approach(free: i64, want: Want, has_line: bool) -> Spin {
        match want.role {
            Role::Reader => Spin::ForEvent,
            Role::Writer if (1..Self::IDLE).contains(&free) => Spin::No,
            Role::Writer => Spin::for_holder(has_line),
        }
    }

    /// A condition that has no line yet gets an open one, since the waiter may never have seen
    /// the data.
    fn line(lines: &Lines<'_, Self>, waiter: &Entrant<Self>) -> u64 {
        let kind: u64 = if waiter.is_task { TASKS } else { THREADS };
        let Some(question) = waiter.data.want.get().question else {
            return if kind == TASKS { MAIN } else { kind };
        };
        // SAFETY: only a waiter's owner lies down, and it has the question.
        let header: &Header = unsafe { question.header() };
        let open: u64 = match header.shared_code() {
            Some(code) => kind | (code % OWN),
            None => {
                let kind: u64 = if is_fresh(waiter) { FRESH } else { kind };
                kind | OWN | waiter.place().1.min(lines.queue.last_ticket + 1)
            }
        };
        lines.first(SHUT | open).map_or(open, |_| SHUT | open)
    }

    #[inline]
    fn next<'a>(lines: &'a Lines<'_, Self>, _: i64) -> Option<&'a Entrant<Self>> {
        let in_turn = open_fronts(lines, THREADS).filter(|front| !is_fresh(front));
        in_turn.fold(None, |oldest, front| earlier([oldest, Some(front)]))
    }

    #[inline]
    fn crowd<'a>(lines: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        open_fronts(lines, TASKS).find(|front| is_fresh(front))
    }

    fn threads<'a>(lines: &'a Lines<'_, Self>) -> Option<&'a Entrant<Self>> {
        (lines.queue.front_from(Line(THREADS))).filter(|front| front.line().0 < TASKS)
    }

    #[inline]
    fn is_conditional(want: Want) -> bool {
        { want.question }.is_some()
    }
}
