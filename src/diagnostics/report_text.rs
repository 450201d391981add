//! The sections of a report, as text for a person.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};

use super::text::{MOST_LISTED, counted, entries, headcount};
use super::{Blocker, Deadlock, Hold, Reason, Report, Suspicion, Wait};
use crate::trace::Site;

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

impl Blocker {
    /// What those that are shown together have in common.
    fn likeness(&self) -> (usize, Vec<Site>) {
        let holds = self.holds().iter().take(MOST_LISTED).map(Hold::location);
        let waits = self.waits().iter().take(MOST_LISTED).map(Wait::location);
        (self.behind(), holds.chain(waits).collect())
    }

    /// Writes it, and says that there are `others` like it.
    fn write(&self, f: &mut Formatter<'_>, others: usize) -> fmt::Result {
        write!(f, "blocker: {}", self.party())?;
        if self.party().has_ended {
            f.write_str(", which has ended")?;
        }
        let behind = counted(self.behind(), "wait");
        match others {
            0 => write!(f, ", with {behind} behind it")?,
            _ => write!(f, " and {others} more like it, with {behind} behind them")?,
        }
        for hold in self.holds().iter().take(MOST_LISTED) {
            write!(f, "\n      {}", hold.with_age())?;
        }
        if self.holds().len() > MOST_LISTED {
            write!(f, "\n      and {} more", self.holds().len() - MOST_LISTED)?;
        }
        for wait in self.waits().iter().take(MOST_LISTED) {
            write!(f, "\n      waits {} at {}", wait.wish(), wait.location())?;
            if let Some(obstacle) = wait.obstacle_text() {
                write!(f, "\n          {obstacle}")?;
            }
        }
        match self.waits() {
            [] => f.write_str(
                "\n      runs, or waits for something else, such as a channel or a socket",
            ),
            _ => Ok(()),
        }
    }
}

impl Display for Blocker {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

/// Writes the first few kinds of blocker.
fn write_blockers(f: &mut Formatter<'_>, blockers: &[Blocker]) -> fmt::Result {
    let mut counts: HashMap<(usize, Vec<Site>), usize> = HashMap::new();
    for blocker in blockers {
        *counts.entry(blocker.likeness()).or_default() += 1;
    }
    let firsts = (blockers.iter()).filter_map(|it| Some((it, counts.remove(&it.likeness())?)));
    let mut left = blockers.len();
    for (blocker, count) in firsts.take(MOST_LISTED) {
        blocker.write(f, count - 1)?;
        writeln!(f)?;
        left -= count;
    }
    match left {
        0 => Ok(()),
        _ => writeln!(f, "and {}", counted(left, "more blocker")),
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        (self.deadlocks().iter()).try_for_each(|deadlock| writeln!(f, "{deadlock}"))?;
        write_blockers(f, self.blockers())?;
        (self.suspected().iter()).try_for_each(|suspicion| writeln!(f, "{suspicion}"))?;
        match &self.waits()[self.first_other..] {
            _ if self.waits().is_empty() => writeln!(f, "nobody is waiting"),
            [] => Ok(()),
            others => section(f, "waiting", "", &Vec::from_iter(others)).and_then(|()| writeln!(f)),
        }
    }
}
