//! Which properties a search settled, and which it could not.

use crate::protocol::program::{Op, Program};
use crate::protocol::search::{Flaw, Verdict};

/// No more threads are in the critical section than it allows.
pub const EXCLUSION: &str = "mutual exclusion";
/// A thread that does not want to enter keeps nobody out.
pub const PROGRESS: &str = "progress";
/// No threads wait for something that nobody can ever bring about.
pub const NO_DEADLOCK: &str = "freedom from deadlock";
/// While threads keep working, one of them gets on.
pub const NO_LIVELOCK: &str = "freedom from livelock";
/// No thread is held up for ever while others get on.
pub const NO_STARVATION: &str = "freedom from starvation";

#[derive(Debug, PartialEq)]
pub enum Finding {
    Holds,
    Broken,
    /// Holds the reason.
    NotChecked(String),
}

impl Flaw {
    /// The name of the property that is broken.
    pub fn property<'a>(&self, program: &'a Program) -> &'a str {
        match self {
            Self::Crowded(_) => EXCLUSION,
            Self::Assertion(claim) => &program.claims[*claim],
            Self::KeptOut { .. } => PROGRESS,
            Self::Deadlock(_) => NO_DEADLOCK,
            Self::Livelock(_) => NO_LIVELOCK,
            Self::Starves(_) => NO_STARVATION,
        }
    }

    /// Which round of the search finds it. All that earlier rounds look for is known to be absent.
    fn round(&self) -> u8 {
        match self {
            Self::Crowded(_) | Self::Assertion(_) => 0,
            Self::KeptOut { .. } | Self::Deadlock(_) | Self::Livelock(_) => 1,
            Self::Starves(_) => 2,
        }
    }
}

impl Program {
    pub fn has_critical(&self) -> bool {
        self.threads.iter().any(|thread| thread.has_critical)
    }

    /// Whether some critical section is for more than one thread.
    pub fn admits_several(&self) -> bool {
        let mut code = self.threads.iter().flat_map(|thread| &thread.code);
        code.any(|instruction| matches!(instruction.op, Op::Critical(2..)))
    }

    /// The threads that want the critical section all the time, which hides who depends on them.
    pub fn restless(&self) -> Vec<&str> {
        let restless = self.threads.iter().filter(|thread| thread.restless);
        restless.map(|thread| thread.name.as_str()).collect()
    }
}

/// Every property by name, with what is known of it.
pub fn findings<'a>(program: &'a Program, verdict: &Verdict) -> Vec<(&'a str, Finding)> {
    let is_complete = verdict.counterexample.is_none();
    let no_critical = || match program.has_critical() {
        true if is_complete && verdict.most_inside == 0 => {
            Some("no run reaches `critical`".to_owned())
        }
        true => None,
        false => Some("there is no `critical`".to_owned()),
    };
    let no_noncritical = match program.restless() {
        names if names.is_empty() => no_critical(),
        names => Some(format!(
            "no `noncritical` between the visits of {}",
            support::listed(names)
        )),
    };
    // Each with its round, and the reason why this protocol cannot be asked about it.
    let mut properties = vec![(EXCLUSION, 0, no_critical())];
    properties.extend(program.claims.iter().enumerate().map(|(number, claim)| {
        let is_missed = is_complete && !verdict.asserted.contains(&number);
        (
            &**claim,
            0,
            is_missed.then(|| "no run reaches it".to_owned()),
        )
    }));
    properties.extend([
        (PROGRESS, 1, no_noncritical),
        (NO_DEADLOCK, 1, None),
        (NO_LIVELOCK, 1, None),
        (NO_STARVATION, 2, None),
    ]);
    let flaw = verdict.counterexample.as_ref().map(|found| &found.flaw);
    let finding = |(name, round, obstacle): (&'a str, u8, Option<String>)| {
        let finding = match (flaw, obstacle) {
            (Some(flaw), _) if flaw.property(program) == name => Finding::Broken,
            (_, Some(obstacle)) => Finding::NotChecked(obstacle),
            (Some(flaw), _) if flaw.round() <= round => {
                Finding::NotChecked("the search stops at the first flaw".to_owned())
            }
            _ => Finding::Holds,
        };
        (name, finding)
    };
    properties.into_iter().map(finding).collect()
}
