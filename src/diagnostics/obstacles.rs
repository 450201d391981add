//! Why a wait cannot go on, where its holders do not explain that.

use std::collections::HashMap;

use super::census::{Census, Member};
use super::{Access, Party, Primitive};
use crate::trace::{Intent, Object};

#[derive(Clone, Debug)]
pub(super) enum Obstacle {
    /// So many permits are free, and they are kept for the first in the queue if that is another.
    Permits { free: u64, ahead: Option<Ahead> },
    /// So many have yet to come to a barrier, count a latch down or leave a wait group.
    Missing(u64),
}

/// The request that is first in a queue.
#[derive(Clone, Debug)]
pub(super) struct Ahead {
    pub(super) party: Party,
    pub(super) intent: Intent,
}

/// The waits for one primitive that nothing has woken.
#[derive(Default)]
struct Queue {
    length: u64,
    /// The member that the primitive has marked, and what it is short of.
    head: Option<(usize, u64)>,
}

pub(super) struct Obstacles<'a> {
    census: &'a Census,
    queues: HashMap<Object, Queue>,
}

impl<'a> Obstacles<'a> {
    pub(super) fn of(census: &'a Census) -> Self {
        let mut queues: HashMap<Object, Queue> = HashMap::new();
        for (index, member) in census.members.iter().enumerate() {
            let Some(intent) = member.intent.filter(|_| member.wake.is_none()) else {
                continue;
            };
            let queue = queues.entry(intent.object).or_default();
            queue.length += 1;
            // A latch marks each waiter as it comes, and then keeps only the first up to date.
            if let Some(missing) = member.missing
                && queue.head.is_none_or(|(_, least)| missing < least)
            {
                queue.head = Some((index, missing));
            }
        }
        Self { census, queues }
    }

    pub(super) fn of_member(&self, index: usize, member: &Member) -> Option<Obstacle> {
        let intent = member.intent.filter(|_| member.wake.is_none())?;
        let queue = self.queues.get(&intent.object)?;
        if intent.access == Access::Permits {
            let (first, missing) = queue.head?;
            let head = &self.census.members[first];
            let ahead = Ahead {
                party: head.party.clone(),
                intent: head.intent?,
            };
            return Some(Obstacle::Permits {
                free: ahead.intent.units.saturating_sub(missing),
                ahead: (first != index).then_some(ahead),
            });
        }
        let members = self.census.holders_of(intent.object).len() as u64;
        let missing = match intent.object.primitive() {
            // If it has a leader, all have come.
            Primitive::Barrier if members == 0 => intent.units.saturating_sub(queue.length),
            Primitive::Latch => queue.head?.1,
            Primitive::WaitGroup => members,
            _ => 0,
        };
        (missing != 0).then_some(Obstacle::Missing(missing))
    }

    /// Returns the first in the queue, if it would be short of permits even with all that are held.
    pub(super) fn head_beyond_the_holders(&self, object: Object) -> Option<usize> {
        let (head, missing) = self.queues.get(&object)?.head?;
        let holds = self.census.holders_of(object).iter();
        let held = holds.fold(0, |all, (_, held)| held.units.saturating_add(all));
        (held < missing).then_some(head)
    }
}
