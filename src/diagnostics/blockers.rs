//! Those at the far end of a chain of waits: others wait for them, and they wait for no holder.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::Duration;

use super::census::Census;
use super::facts::facts;
use super::obstacles::Obstacles;
use super::{Access, Hold, Party, Primitive, Wait};
use crate::trace::{Held, Object};

/// A thread or task that others wait for, and that is not itself kept waiting by any holder.
///
/// It may be computing, or waiting for a channel, a socket or a signal. Or it may be first in a queue,
/// and want more permits than there are. In a healthy program it is
/// gone a moment later, so see [how long](Hold::held_for) it has held.
#[derive(Clone, Debug)]
pub struct Blocker {
    party: Party,
    holds: Vec<Hold>,
    waits: Vec<Wait>,
    behind: usize,
}

facts! { Blocker, self:
    /// Returns who it is.
    party -> &Party = &self.party;
    /// Returns those of its holds that others wait for. One that is only first in a queue may have none.
    holds -> &[Hold] = &self.holds;
    /// Returns its own waits, apart from those for a `CancelToken`.
    waits -> &[Wait] = &self.waits;
    /// Returns how many waits depend on it, directly or through others.
    behind -> usize = self.behind;
}

/// Waits on a condition are behind the holder of their lock only once it has held for this long. Most
/// holders are just passing through, and those waits would be there without them.
const SETTLED: Duration = Duration::from_millis(10);

/// Returns the blockers, the one with the most behind it first. `waits` has an entry for each member.
/// Those in `cycles` are reported as deadlocks instead.
pub(super) fn find(
    census: &Census,
    obstacles: &Obstacles<'_>,
    waits: &[Option<Wait>],
    cycles: &HashSet<usize>,
) -> Vec<Blocker> {
    let members = &census.members;
    let mut chains = Chains::of(census, obstacles);
    let mut own_waits: HashMap<usize, Vec<Wait>> = HashMap::new();
    for (member, wait) in members.iter().zip(waits) {
        if let Some(wait) = wait
            && wait.primitive() != Primitive::CancelToken
            && chains.roots.contains_key(&member.holder)
        {
            own_waits
                .entry(member.holder)
                .or_default()
                .push(wait.clone());
        }
    }

    let mut blockers: Vec<Blocker> = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let Some(objects) = chains
            .roots
            .remove(&index)
            .filter(|_| !cycles.contains(&index))
        else {
            continue;
        };
        let awaited = (member.holds.iter()).filter(|held| objects.contains(&held.claim.object()));
        blockers.push(Blocker {
            party: member.party.clone(),
            holds: awaited
                .map(|&held| Hold::new(census, index, held))
                .collect(),
            waits: own_waits.remove(&index).unwrap_or_default(),
            behind: chains.count_behind(objects),
        });
    }
    blockers.sort_by_cached_key(|blocker| {
        let longest = blocker.holds.iter().map(Hold::held_for).max();
        Reverse((blocker.behind, longest))
    });
    blockers
}

/// Whom the waits for a primitive depend on.
#[derive(Clone, Copy)]
enum Culprit {
    Holders,
    /// This member, whose request the holders cannot satisfy.
    Head(usize),
}

fn culprit(
    census: &Census,
    obstacles: &Obstacles<'_>,
    object: Object,
    access: Access,
    on_condition: bool,
) -> Option<Culprit> {
    if access == Access::Permits
        && let Some(head) = obstacles.head_beyond_the_holders(object)
    {
        // One that wants a single permit keeps none from the others.
        let wants_several = census.members[head].intent?.units > 1;
        return wants_several.then_some(Culprit::Head(head));
    }
    // Any hold counts, since a reader that none keeps out is behind a writer that one does.
    let counts = |&(_, held): &(usize, Held)| {
        !on_condition || held.since.is_some_and(|since| census.age(since) >= SETTLED)
    };
    let is_held = access != Access::Signal && census.holders_of(object).iter().any(counts);
    is_held.then_some(Culprit::Holders)
}

type Objects = BTreeSet<Object>;

/// The chains of waits. They link primitives and not members, so a crowd is only a count.
#[derive(Default)]
struct Chains {
    /// How many wait for the holders of each primitive.
    lengths: HashMap<Object, usize>,
    /// For each primitive, the awaited ones that its waiters hold.
    onward: HashMap<Object, Objects>,
    /// The members that wait for no holder, and the awaited primitives that they hold.
    roots: HashMap<usize, Objects>,
    counted: HashMap<Objects, usize>,
}

impl Chains {
    fn of(census: &Census, obstacles: &Obstacles<'_>) -> Self {
        let members = &census.members;
        let mut chains = Self::default();
        let mut known: HashMap<(Object, Access, bool), Option<Culprit>> = HashMap::new();
        let mut awaited: Vec<Option<Object>> = vec![None; members.len()];
        // The primitives whose waiters are behind the first of them, with the member that has its holds.
        let mut heads: HashMap<Object, usize> = HashMap::new();
        for (index, member) in members.iter().enumerate() {
            let Some(intent) = member.intent.filter(|_| member.wake.is_none()) else {
                continue;
            };
            let (object, access) = intent.then.unwrap_or((intent.object, intent.access));
            let on_condition = intent.then.is_some();
            let find = || culprit(census, obstacles, object, access, on_condition);
            match *known
                .entry((object, access, on_condition))
                .or_insert_with(find)
            {
                Some(Culprit::Head(head)) if head == index => {
                    _ = heads.insert(object, member.holder)
                }
                Some(_) => awaited[index] = Some(object),
                None => {}
            }
        }
        for &object in awaited.iter().flatten() {
            *chains.lengths.entry(object).or_default() += 1;
        }

        let mut in_the_way: HashMap<usize, Vec<Object>> = HashMap::new();
        for (&object, &head) in &heads {
            in_the_way.entry(head).or_default().push(object);
        }

        // A holder is tied to futures, to threads, and to groups that are tied to futures in turn.
        let mut through: HashMap<usize, Objects> = HashMap::new();
        for (index, member) in members.iter().enumerate() {
            let held = member.holds.iter().map(|held| held.claim.object());
            let held = (held.filter(|it| !heads.contains_key(it)))
                .chain(in_the_way.remove(&index).into_iter().flatten());
            let held: Objects = held.filter(|it| chains.lengths.contains_key(it)).collect();
            if held.is_empty() {
                continue;
            }
            let mut wanted: Objects = awaited[index].into_iter().collect();
            for &tie in &member.ties {
                let of_group = || {
                    members[tie]
                        .ties
                        .iter()
                        .filter_map(|&it| awaited[it])
                        .collect()
                };
                wanted.extend(awaited[tie]);
                wanted.extend(through.entry(tie).or_insert_with(of_group).iter());
            }
            for &object in &wanted {
                chains.onward.entry(object).or_default().extend(&held);
            }
            if wanted.is_empty() {
                chains.roots.insert(index, held);
            }
        }
        chains
    }

    /// Counts the waits for these primitives, and for all that their waiters hold.
    fn count_behind(&mut self, objects: Objects) -> usize {
        *self.counted.entry(objects).or_insert_with_key(|objects| {
            let mut seen = objects.clone();
            let mut to_visit = Vec::from_iter(objects);
            while let Some(object) = to_visit.pop() {
                let onward = self.onward.get(object).into_iter().flatten();
                to_visit.extend(onward.filter(|&&next| seen.insert(next)));
            }
            seen.iter().map(|object| self.lengths[object]).sum()
        })
    }
}
