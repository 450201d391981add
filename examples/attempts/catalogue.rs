//! The protocols that are built in, and what the search should find in each.

use std::sync::LazyLock;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use proberen_check::protocol::{EXCLUSION, NO_DEADLOCK, NO_LIVELOCK, NO_STARVATION, PROGRESS};

pub struct Protocol {
    pub name: &'static str,
    pub text: &'static str,
    /// The property that the search should find broken.
    pub breaks: Option<&'static str>,
}

macro_rules! protocols {
    ($($name:literal => $breaks:expr,)+) => {
        &[$(Protocol {
            name: $name,
            text: include_str!(concat!("protocols/", $name, ".txt")),
            breaks: $breaks,
        }),+]
    };
}

/// Each run of failed attempts is followed by its repair.
pub const PROTOCOLS: &[Protocol] = protocols! {
    "alternation" => Some(PROGRESS),
    "check-then-set" => Some(EXCLUSION),
    "set-then-check" => Some(NO_DEADLOCK),
    "back-off" => Some(NO_LIVELOCK),
    "one-backs-off" => Some(NO_STARVATION),
    "hyman" => Some(EXCLUSION),
    "dekker" => None,
    "peterson" => None,
    "dijkstra" => Some(NO_STARVATION),
    "knuth" => None,
    "eisenberg-mcguire" => None,
    "burns" => Some(NO_STARVATION),
    "szymanski" => None,
    "filter" => None,
    "bakery-no-choosing" => Some(EXCLUSION),
    "bakery" => None,
    "bakery-three" => None,
    "black-white-bakery" => None,
    "test-and-set" => Some(NO_STARVATION),
    "swap" => Some(NO_STARVATION),
    "non-atomic-pv" => Some(EXCLUSION),
    "weak-semaphore" => Some(NO_STARVATION),
    "atomic-pv" => None,
    "unlocked-pool" => Some("one owner for each page"),
    "locked-pool" => None,
    "readers-no-mutex" => Some(EXCLUSION),
    "readers-writers" => Some(NO_STARVATION),
    "wait-then-signal" => Some(NO_DEADLOCK),
    "signal-then-wait" => None,
    "one-gate" => Some("nobody leaves before all arrive"),
    "two-gates" => None,
    "coordinator-one-semaphore" => Some("nobody leaves before all arrive"),
    "coordinator" => None,
    "split-ticket" => Some(EXCLUSION),
    "ticket-lock" => None,
    "sequencer" => None,
    "mesa-if" => Some("there is an item to take"),
    "mesa-while" => None,
    "hoare-if" => None,
    "nested-monitor" => Some(NO_DEADLOCK),
    "unnested-monitor" => None,
    "writers-starve" => Some(NO_STARVATION),
    "writers-take-turns" => None,
};

/// What can be named on the command line.
#[derive(Clone, Copy)]
pub enum Part {
    Search(&'static Protocol),
    /// The one part that runs on real threads.
    NoFences,
}

impl ValueEnum for Part {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Part>> = LazyLock::new(|| {
            let searched = PROTOCOLS.iter().map(Part::Search);
            searched.chain([Part::NoFences]).collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, title) = match self {
            Self::Search(protocol) => (protocol.name, protocol.text.lines().next()?),
            Self::NoFences => ("no-fences", "Peterson's algorithm on real threads."),
        };
        Some(PossibleValue::new(name).help(title.trim_start_matches("// ")))
    }
}
