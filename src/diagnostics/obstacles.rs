//! Why a wait cannot go on, where its holders do not explain that.

use std::collections::HashMap;

use super::census::{Census, Member};
use super::{Access, Party, Primitive};
use crate::trace::{Intent, Object};

#[derive(Clone, Debug)]
pub(super) enum Obstacle {
    /// So many permits are free, and they are kept for the first in the queue if that is another.
    /// With `is_too_large`, it wants more than there are.
    Permits {
        free: u64,
        ahead: Option<Ahead>,
        is_too_large: bool,
    },
    /// So many have yet to come to a barrier, count a latch down or leave a wait group.
    Missing(u64),
}

/// The request that is first in a queue.
#[derive(Clone, Debug)]
pub(super) struct Ahead {
    pub(super) party: Party,
    pub(super) intent: Intent,
}

/// The waits for one primitive.
#[derive(Default)]
struct Queue {
    /// How many have not been woken.
    length: u64,
    /// The member that the primitive has marked, and what it is short of.
    head: Option<(usize, u64)>,
    /// The units that are held, or may have been handed to a waiter that has not yet come for them.
    taken: u64,
}

pub(super) struct Obstacles<'a> {
    census: &'a Census,
    queues: HashMap<Object, Queue>,
}

impl<'a> Obstacles<'a> {
    pub(super) fn of(census: &'a Census) -> Self {
        let mut queues: HashMap<Object, Queue> = HashMap::new();
        for (index, member) in census.members.iter().enumerate() {
            let Some(intent) = member.intent else {
                continue;
            };
            let queue = queues.entry(intent.object).or_insert_with(|| {
                let held = census.holders_of(intent.object).iter().map(|it| it.1.units);
                Queue {
                    taken: held.fold(0, u64::saturating_add),
                    ..Queue::default()
                }
            });
            if member.is_granted {
                queue.taken = queue.taken.saturating_add(intent.units);
            }
            queue.length += u64::from(member.wake.is_none());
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
        let intent = member
            .intent
            .filter(|_| member.wake.is_none() && !member.is_granted)?;
        let queue = self.queues.get(&intent.object)?;
        if intent.access == Access::Permits {
            let (first, missing) = queue.head?;
            let head = &self.census.members[first];
            let ahead = Ahead {
                party: head.party.clone(),
                intent: head.intent?,
            };
            let free = ahead.intent.units.saturating_sub(missing);
            return Some(Obstacle::Permits {
                free,
                ahead: (first != index).then_some(ahead),
                is_too_large: intent.units > 1 && intent.units > free.saturating_add(queue.taken),
            });
        }
        let members = self.census.holders_of(intent.object).len() as u64;
        let missing = match intent.object.primitive() {
            // A leader shows that a round is full, and we cannot tell which waits are of the next.
            Primitive::Barrier if members == 0 => intent.units.saturating_sub(queue.length),
            Primitive::Latch => queue.head?.1,
            Primitive::WaitGroup => members,
            _ => 0,
        };
        (missing != 0).then_some(Obstacle::Missing(missing))
    }

    /// Returns the first in the queue, if it would be short of permits even with all that are taken.
    pub(super) fn head_beyond_the_holders(&self, object: Object) -> Option<usize> {
        let queue = self.queues.get(&object)?;
        let (head, missing) = queue.head?;
        (queue.taken < missing).then_some(head)
    }
}
