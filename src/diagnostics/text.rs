//! A report, as text for a person.

use std::collections::{HashMap, HashSet};
use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use super::{Access, Deadlock, Hold, Party, Primitive, Reason, Report, Suspicion, Wait};
use crate::trace::Site;

/// How many names or holds are listed in one entry, and how many entries one line of the program gets.
const MOST_LISTED: usize = 8;

/// "a Mutex", "an Event".
pub(super) fn a(primitive: Primitive) -> String {
    let name = format!("{primitive:?}");
    let is_vowel = name.starts_with(['E', 'O']) && !name.starts_with("Once");
    format!("{} {name}", if is_vowel { "an" } else { "a" })
}

fn counted(count: usize, noun: &str) -> String {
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

impl Wait {
    fn wish(&self) -> String {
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
fn headcount(waits: &[&Wait]) -> String {
    let is_of_task = |wait: &&&Wait| wait.waiter().task.is_some();
    let tasks = waits.iter().filter(is_of_task).count();
    let counts = [(waits.len() - tasks, "thread"), (tasks, "task")].into_iter();
    let counts: Vec<String> = (counts.filter(|&(count, _)| count != 0))
        .map(|(count, noun)| counted(count, noun))
        .collect();
    counts.join(" and ")
}

/// Waits that are alike: at least one, and all at one line.
struct Entry<'a>(Vec<&'a Wait>);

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
            1 => Ok(()),
            things => write!(f, "\n      spread over {things} different ones"),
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
        list(f, waits.iter().map(|wait| wait.holds()), |hold| {
            let what = match hold.access() {
                Access::Permits => some_of(hold.primitive(), hold.count()),
                Access::Shared | Access::Upgradable => format!("a read of {}", a(hold.primitive())),
                _ => a(hold.primitive()),
            };
            match waits {
                [_] => format!("holds {what}"),
                _ => format!("{} holds {what}", hold.holder()),
            }
        })
    }
}

impl Display for Wait {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Entry(vec![self]).fmt(f)
    }
}

/// Puts together the waits at one line for one thing, or for all things if the line has many.
fn entries<'a>(waits: &[&'a Wait]) -> Vec<Entry<'a>> {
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

/// Writes how many threads and tasks wait, then `remark`, and then the waits.
fn section(f: &mut Formatter<'_>, title: &str, remark: &str, waits: &[&Wait]) -> fmt::Result {
    write!(f, "{title}: {}{remark}", headcount(waits))?;
    (entries(waits).iter()).try_for_each(|entry| write!(f, "\n  {entry}"))
}

impl Deadlock {
    fn advice(&self) -> &'static str {
        match self.cycle() {
            [] => "find where the guard was leaked, and drop it",
            [_] => "drop the first guard sooner, and keep none that blocks across an await",
            cycle if cycle.iter().any(|wait| wait.writer_ahead().is_some()) => {
                "hold no read while taking another, since a writer can come between them"
            }
            _ => "take them in one order everywhere, or release one before taking the next",
        }
    }
}

impl Display for Deadlock {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        section(f, "deadlock", "", &Vec::from_iter(self.waits()))?;
        write!(f, "\n  what to do: {}", self.advice())
    }
}

impl Display for Reason {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Signal => "one waits for a signal while it holds what its signaller may need",
            Self::Permits => "another thread could still add or give back a permit",
            Self::Task => "a task could still be dropped, or pass on its guard",
            Self::Limit => "a limit could still end one of the waits",
            Self::Ending => "the holder is ending, and could still drop its guard",
            Self::NotPolled => "a future has its turn, and nothing polls it",
            Self::BlockedThread => "a blocking call waits for a task that its own thread runs",
        })
    }
}

impl Display for Suspicion {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let remark = format!("; {}", self.reason());
        let waits = Vec::from_iter(self.waits());
        section(f, "suspected deadlock", &remark, &waits)?;
        let advice = match self.reason() {
            Reason::Signal => "release what it holds before it waits for the signal",
            Reason::Permits => "take all the permits in one call, or in one order everywhere",
            Reason::NotPolled => "poll, spawn or drop that future before awaiting another",
            Reason::BlockedThread => "await the async form, or make the call on another thread",
            _ => self.knot.advice(),
        };
        write!(f, "\n  what to do: {advice}")
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        (self.deadlocks().iter()).try_for_each(|deadlock| writeln!(f, "{deadlock}"))?;
        (self.suspected().iter()).try_for_each(|suspicion| writeln!(f, "{suspicion}"))?;
        match &self.waits()[self.first_other..] {
            _ if self.waits().is_empty() => writeln!(f, "nobody is waiting"),
            [] => Ok(()),
            others => section(f, "waiting", "", &Vec::from_iter(others)).and_then(|()| writeln!(f)),
        }
    }
}
