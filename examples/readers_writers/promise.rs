//! What each policy promises about who goes next, as a test of a finished run.

use crate::visits::Visit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Promise {
    ReadersJoin,
    ReadersFirst,
    WritersFirst,
    Phases,
    ArrivalOrder,
}

impl Promise {
    pub fn words(self) -> &'static str {
        match self {
            Self::ReadersJoin => "a reader never waits while others read",
            Self::ReadersFirst => "no writer goes in while a reader waits",
            Self::WritersFirst => "no reader goes in while a writer waits",
            Self::Phases => {
                "readers and writers take turns, so a reader waits for one writer at most"
            }
            Self::ArrivalOrder => "nobody is overtaken",
        }
    }

    pub fn who_can_starve(self) -> &'static str {
        match self {
            Self::ReadersJoin | Self::ReadersFirst => "writers",
            Self::WritersFirst => "readers",
            Self::Phases | Self::ArrivalOrder => "nobody",
        }
    }

    pub fn kept(self, visits: &[Visit]) -> bool {
        let (writers, readers): (Vec<Visit>, Vec<Visit>) =
            visits.iter().partition(|visit| visit.writes());
        let waits_at = |visit: &Visit, event| (visit.arrived..visit.entered).contains(&event);
        let reading_at = |event| readers.iter().any(|r| (r.entered..r.left).contains(&event));
        match self {
            Self::ReadersJoin => readers
                .iter()
                .all(|r| r.waited == 0 || !reading_at(r.arrived)),
            Self::ReadersFirst => never(&writers, &readers, |w, r| waits_at(r, w.entered)),
            Self::WritersFirst => never(&readers, &writers, |r, w| waits_at(w, r.entered)),
            Self::Phases => readers.iter().all(|r| {
                let waited_for = writers.iter().filter(|w| waits_at(r, w.left)).count();
                let writer_was_due = writers.iter().any(|w| waits_at(w, r.arrived));
                waited_for == 1 || (waited_for == 0 && !writer_was_due)
            }),
            Self::ArrivalOrder => never(visits, visits, Visit::overtook),
        }
    }
}

fn never(these: &[Visit], those: &[Visit], wrong: impl Fn(&Visit, &Visit) -> bool) -> bool {
    these
        .iter()
        .all(|this| those.iter().all(|that| !wrong(this, that)))
}
