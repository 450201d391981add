//! A report, as text for a person.

use std::fmt::{self, Display, Formatter};

use super::{Access, Deadlock, Hold, Party, Primitive, Reason, Report, Suspicion, Wait};

/// How many holds are listed under one wait.
const MOST_LISTED: usize = 8;

/// "a Mutex", "an Event".
pub(super) fn a(primitive: Primitive) -> String {
    let name: String = format!("{primitive:?}");
    let is_vowel: bool = name.starts_with(['E', 'O']) && primitive != Primitive::Once;
    format!("{} {name}", if is_vowel { "an" } else { "a" })
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn some_of(primitive: Primitive, units: u64) -> String {
    let noun: &str = if primitive == Primitive::Pool {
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
            (None, None) => write!(f, "task {:#x}", self.task),
        }
    }
}

impl Wait {
    fn wish(&self) -> String {
        let it: String = a(self.primitive());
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
            (Access::Signal, Primitive::Condvar) => format!("on {it}, under a Mutex taken"),
            (Access::Signal, _) => format!("on {it}"),
            (Access::Exclusive, _) => format!("for {it}"),
        }
    }
}

fn list(f: &mut Formatter<'_>, holds: &[Hold], line: impl Fn(&Hold) -> String) -> fmt::Result {
    for hold in holds.iter().take(MOST_LISTED) {
        write!(f, "\n      {}, taken at {}", line(hold), hold.location())?;
    }
    match holds.len().saturating_sub(MOST_LISTED) {
        0 => Ok(()),
        more => write!(f, "\n      and {more} more"),
    }
}

impl Display for Wait {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (waiter, site, seconds) = (self.waiter(), self.location(), self.waited().as_secs_f64());
        let limit: &str = if self.is_limited() {
            ", with a limit"
        } else {
            ""
        };
        write!(
            f,
            "{waiter} waits {} at {site}, for {seconds:.1} s{limit}",
            self.wish()
        )?;
        list(f, self.holders(), |hold| {
            let whose: &str = if self.access() == Access::Signal {
                "its lock is "
            } else {
                ""
            };
            let how: &str = match hold.access() {
                Access::Shared | Access::Upgradable => "read",
                Access::Exclusive if is_rwlock(hold.primitive()) => "written",
                _ => "held",
            };
            let ended: &str = if hold.holder().has_ended {
                ", which has ended"
            } else {
                ""
            };
            format!("{whose}{how} by {}{ended}", hold.holder())
        })?;
        if let Some(writer) = self.writer_ahead() {
            write!(f, "\n      in line behind {writer}, which waits to write")?;
        }
        list(f, self.holds(), |hold| match hold.access() {
            Access::Permits => format!("holds {}", some_of(hold.primitive(), hold.count())),
            Access::Shared | Access::Upgradable => {
                format!("holds a read of {}", a(hold.primitive()))
            }
            _ => format!("holds {}", a(hold.primitive())),
        })
    }
}

/// Writes how many threads and tasks wait, then `remark`, and then the waits.
fn section(f: &mut Formatter<'_>, title: &str, remark: &str, waits: &[&Wait]) -> fmt::Result {
    let tasks: usize = waits
        .iter()
        .filter(|wait| wait.waiter().task_id().is_some())
        .count();
    let counts = [(waits.len() - tasks, "thread"), (tasks, "task")].into_iter();
    let counts: Vec<String> = (counts.filter(|&(count, _)| count != 0))
        .map(|(count, noun)| counted(count, noun))
        .collect();
    write!(f, "{title}: {}{remark}", counts.join(" and "))?;
    waits.iter().try_for_each(|wait| write!(f, "\n  {wait}"))
}

impl Display for Deadlock {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        section(f, "deadlock", "", &Vec::from_iter(self.waits()))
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
        })
    }
}

impl Display for Suspicion {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let remark: String = format!("; {}", self.reason());
        section(
            f,
            "suspected deadlock",
            &remark,
            &Vec::from_iter(self.waits()),
        )
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.deadlocks()
            .iter()
            .try_for_each(|deadlock| writeln!(f, "{deadlock}"))?;
        self.suspected()
            .iter()
            .try_for_each(|suspicion| writeln!(f, "{suspicion}"))?;
        match &self.waits()[self.first_other..] {
            _ if self.waits().is_empty() => writeln!(f, "nobody is waiting"),
            [] => Ok(()),
            others => section(f, "waiting", "", &Vec::from_iter(others)).and_then(|()| writeln!(f)),
        }
    }
}
