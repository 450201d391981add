//! Parties, waits and holds, as text for a person.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use super::obstacles::Obstacle;
use super::{Access, Hold, Party, Primitive, Stack, Wait};
use crate::trace::Site;

/// How many names or holds are listed in one entry, and how many entries one line of the program gets.
pub(super) const MOST_LISTED: usize = 8;

/// How many different stacks are shown for one entry.
const MOST_STACKS: usize = 3;

/// "a Mutex", "an Event".
pub(super) fn a(primitive: Primitive) -> String {
    let name = format!("{primitive:?}");
    let is_vowel = name.starts_with(['E', 'O']) && !name.starts_with("Once");
    format!("{} {name}", if is_vowel { "an" } else { "a" })
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn some_of(primitive: Primitive, units: u64) -> String {
    if primitive == Primitive::OnceCell {
        return a(primitive);
    }
    let noun = if primitive == Primitive::Pool {
        "item"
    } else {
        "permit"
    };
    format!("{} of {}", counted(units as usize, noun), a(primitive))
}

fn is_rwlock(primitive: Primitive) -> bool {
    matches!(primitive, Primitive::RwLock | Primitive::ReaderFirstRwLock)
}

impl Display for Party {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match (&self.thread, self.name()) {
            (Some(thread), Some(name)) if self.has_namesake => {
                write!(f, "{name:?} ({:?})", thread.id())
            }
            (_, Some(name)) => write!(f, "{name:?}"),
            (Some(thread), None) => write!(f, "{:?}", thread.id()),
            (None, None) => match (self.task_id().unwrap_or(0), self.tokio_id()) {
                (0, Some(id)) => write!(f, "tokio's task {id}"),
                (address, Some(id)) => write!(f, "task {address:#x} (tokio's {id})"),
                (address, None) => write!(f, "task {address:#x}"),
            },
        }
    }
}

impl Hold {
    /// "a Mutex", "2 permits of a Semaphore".
    fn subject(&self) -> String {
        match self.access() {
            Access::Permits => some_of(self.primitive(), self.count()),
            Access::Shared | Access::Upgradable => format!("a read of {}", a(self.primitive())),
            _ => a(self.primitive()),
        }
    }

    pub(super) fn with_age(&self) -> String {
        let (what, site, seconds) = (
            self.subject(),
            self.location(),
            self.held_for().as_secs_f64(),
        );
        format!("holds {what}, taken at {site}, for at least {seconds:.1} s")
    }
}

impl Display for Hold {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.holder(), self.with_age())
    }
}

impl Wait {
    /// What keeps it waiting, if its holders do not say it all.
    pub(super) fn obstacle_text(&self) -> Option<String> {
        let units = self.intent.units;
        let are = |count: u64| format!("{count} {}", if count == 1 { "is" } else { "are" });
        let held = || (self.holders().iter().map(Hold::count)).fold(0, u64::saturating_add);
        Some(match (self.obstacle.as_ref()?, self.primitive()) {
            (
                Obstacle::Permits {
                    free,
                    ahead: Some(ahead),
                    ..
                },
                _,
            ) if *free >= units => format!(
                "{} free, but kept for {}, which is first in the queue and wants {} at {}",
                are(*free),
                ahead.party,
                ahead.intent.units,
                ahead.intent.site,
            ),
            (
                Obstacle::Permits {
                    free,
                    is_too_large: true,
                    ..
                },
                _,
            ) => {
                format!(
                    "it wants more than there are: {} free, and {} held",
                    are(*free),
                    held()
                )
            }
            (Obstacle::Permits { free: 0, .. }, _) if !self.holders().is_empty() => return None,
            (Obstacle::Permits { free: 0, .. }, _) => "none is free".into(),
            (Obstacle::Permits { free, .. }, _) => format!("{} free", are(*free)),
            (Obstacle::Missing(missing), Primitive::Barrier) => {
                let come = units - missing;
                format!(
                    "{come} of {units} {} come",
                    if come == 1 { "has" } else { "have" }
                )
            }
            (Obstacle::Missing(missing), _) => format!("{} left", are(*missing)),
        })
    }

    pub(super) fn wish(&self) -> String {
        let it = a(self.primitive());
        match (self.access(), self.primitive()) {
            (Access::Exclusive, primitive) if is_rwlock(primitive) => format!("to write {it}"),
            (Access::Exclusive, Primitive::Monitor | Primitive::Region) => format!("to enter {it}"),
            (Access::Shared, _) => format!("to read {it}"),
            (Access::Upgradable, _) => format!("for an upgradable read of {it}"),
            (Access::Upgrade, _) => format!("to upgrade its read of {it}"),
            (Access::Permits, primitive) => {
                format!("for {}", some_of(primitive, self.intent.units))
            }
            (Access::Signal, Primitive::Region) => format!("for a condition of {it}"),
            (Access::Signal, Primitive::Condvar) if self.intent.then.is_some() => {
                format!("on {it}, under a Mutex taken")
            }
            (Access::Signal, _) => format!("on {it}"),
            (Access::Exclusive, _) => format!("for {it}"),
        }
    }
}

/// Writes a line for each of the first few holds in `lists`, of which some may be the same list.
fn list<'a>(
    f: &mut Formatter<'_>,
    lists: impl Iterator<Item = &'a [Hold]>,
    line: impl Fn(&Hold) -> String,
) -> fmt::Result {
    let mut seen: HashSet<*const Hold> = HashSet::new();
    let lists: Vec<&[Hold]> =
        (lists.filter(|list| !list.is_empty() && seen.insert(list.as_ptr()))).collect();
    for hold in lists.iter().copied().flatten().take(MOST_LISTED) {
        write!(f, "\n      {}, taken at {}", line(hold), hold.location())?;
    }
    match lists.iter().map(|list| list.len()).sum() {
        0..=MOST_LISTED => Ok(()),
        all => write!(f, "\n      and {} more", all - MOST_LISTED),
    }
}

/// "2 threads and 1 task". A task counts once for each of its waits.
pub(super) fn headcount(waits: &[&Wait]) -> String {
    let is_of_task = |wait: &&&Wait| wait.waiter().task.is_some();
    let tasks = waits.iter().filter(is_of_task).count();
    let counts = [(waits.len() - tasks, "thread"), (tasks, "task")].into_iter();
    let counts: Vec<String> = (counts.filter(|&(count, _)| count != 0))
        .map(|(count, noun)| counted(count, noun))
        .collect();
    counts.join(" and ")
}

/// Waits that are alike: at least one, and all at one line.
pub(super) struct Entry<'a>(Vec<&'a Wait>);

impl Entry<'_> {
    fn write_heading(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let waits = self.0.as_slice();
        let first = self.0[0];
        let wish = first.wish();
        let site = first.location();
        let longest = (waits.iter().map(|wait| wait.waited())).fold(Duration::ZERO, Ord::max);
        let seconds = longest.as_secs_f64();
        match waits {
            [_] => write!(f, "{} waits {wish} at {site}, for", first.waiter())?,
            _ => write!(f, "{} wait {wish} at {site}, for up to", headcount(waits))?,
        }
        write!(f, " {seconds:.1} s")?;
        if first.is_limited() {
            f.write_str(", with a limit")?;
        }
        if waits.len() > 1 {
            let names = waits
                .iter()
                .take(MOST_LISTED)
                .map(|it| it.waiter().to_string());
            write!(f, "\n      they are {}", Vec::from_iter(names).join(", "))?;
            if waits.len() > MOST_LISTED {
                write!(f, " and {} more", waits.len() - MOST_LISTED)?;
            }
        }
        match HashSet::<u64>::from_iter(waits.iter().map(|wait| wait.id())).len() {
            1 => match waits.iter().find_map(|wait| wait.obstacle_text()) {
                Some(obstacle) => write!(f, "\n      {obstacle}"),
                None => Ok(()),
            },
            things => write!(f, "\n      spread over {things} different ones"),
        }
    }

    /// Writes the commonest stacks.
    fn write_stacks(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut counts: BTreeMap<&Stack, usize> = BTreeMap::new();
        for stack in self.0.iter().filter_map(|wait| wait.stack()) {
            *counts.entry(stack).or_default() += 1;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, count)| Reverse(count));
        for (stack, count) in counts.iter().take(MOST_STACKS) {
            match self.0.len() {
                1 => f.write_str("\n      called from")?,
                _ => write!(f, "\n      {count} called from")?,
            }
            for call in stack.own_calls() {
                write!(f, "\n          {call}")?;
            }
        }
        match counts.len() {
            0..=MOST_STACKS => Ok(()),
            all => write!(
                f,
                "\n      and from {}",
                counted(all - MOST_STACKS, "more place")
            ),
        }
    }
}

impl Display for Entry<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let waits = self.0.as_slice();
        let first = self.0[0];
        self.write_heading(f)?;
        if let Some(time) = waits.iter().filter_map(|wait| wait.not_polled_for()).max() {
            let seconds = time.as_secs_f64();
            write!(f, "\n      woken {seconds:.1} s ago, and not polled since")?;
        }
        list(f, waits.iter().map(|wait| wait.holders()), |hold| {
            if hold.held.is_membership() {
                return match hold.primitive() {
                    Primitive::Barrier => {
                        format!("a round is full, and {} runs the action", hold.holder())
                    }
                    _ => format!("one was made by {}", hold.holder()),
                };
            }
            let whose = match first.access() {
                Access::Signal => "its lock is ",
                _ => "",
            };
            let how = match hold.access() {
                Access::Shared | Access::Upgradable => "read",
                Access::Exclusive if is_rwlock(hold.primitive()) => "written",
                _ => "held",
            };
            let holder = hold.holder();
            let waiter = first.waiter();
            let remark = if holder.has_ended {
                ", which has ended"
            } else if waits.len() == 1 && waiter.task.is_some() && holder.key() == waiter.key() {
                ", the same task"
            } else {
                ""
            };
            format!("{whose}{how} by {holder}{remark}")
        })?;
        if let Some(writer) = waits.iter().find_map(|wait| wait.writer_ahead()) {
            write!(f, "\n      in line behind {writer}, which waits to write")?;
        }
        // A task waits for a token beside its work, and what it holds is shown there.
        if first.primitive() == Primitive::CancelToken && first.waiter().task.is_some() {
            return Ok(());
        }
        list(
            f,
            waits.iter().map(|wait| wait.holds()),
            |hold| match waits {
                [_] => format!("holds {}", hold.subject()),
                _ => format!("{} holds {}", hold.holder(), hold.subject()),
            },
        )?;
        self.write_stacks(f)
    }
}

impl Display for Wait {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Entry(vec![self]).fmt(f)
    }
}

/// Puts together the waits at one line for one thing, or for all things if the line has many.
pub(super) fn entries<'a>(waits: &[&'a Wait]) -> Vec<Entry<'a>> {
    let mut things: HashMap<Site, HashSet<(u64, u64)>> = HashMap::new();
    for wait in waits {
        (things.entry(wait.location()).or_default()).insert((wait.id(), wait.intent.units));
    }
    let mut entries = Vec::new();
    let mut places = HashMap::new();
    for &wait in waits {
        let is_apart = things[wait.location()].len() <= MOST_LISTED;
        let likeness = (
            (wait.location(), wait.primitive(), wait.access()),
            (wait.is_limited(), wait.not_polled_for().is_some()),
            is_apart.then_some((wait.id(), wait.intent.units)),
        );
        let place = *places.entry(likeness).or_insert_with(|| {
            entries.push(Entry(Vec::new()));
            entries.len() - 1
        });
        entries[place].0.push(wait);
    }
    entries
}
