//! The flags that say how to search.

use std::time::Duration;

use super::limits::Budget;

/// How to search a protocol.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct Settings {
    /// Let a thread be left waiting at the end only if it declares `idle`
    #[arg(long)]
    pub strict: bool,
    /// When a write can be seen by other threads
    #[arg(long, value_enum, default_value_t = Memory::Sc, ignore_case = true)]
    pub memory: Memory,
    /// How many writes a store buffer holds, with --memory tso
    #[arg(long, default_value_t = BUFFER, value_parser = support::between(1usize, 64))]
    buffer: usize,
    /// Give up, without a verdict, on a protocol that has more states than this
    #[arg(long, default_value_t = Budget::DEFAULT.states)]
    #[arg(value_parser = support::between(1usize, 100_000_000))]
    max_states: usize,
    /// Give up on a search that needs more megabytes than this [default: 1000 per million states]
    #[arg(long, value_parser = support::between(1usize, 1_000_000))]
    max_memory: Option<usize>,
    /// Give up on finding the states after so many seconds [default: 15 per million states, if
    /// each is slow]
    #[arg(long, value_parser = support::between(0u64, 1_000_000))]
    max_seconds: Option<u64>,
}

/// The classic locks need three entries once they have their fences.
const BUFFER: usize = 4;

/// A memory model.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Memory {
    /// Sequential consistency: at once
    Sc,
    /// Total store order, as on x86: when it leaves the thread's store buffer
    Tso,
}

impl Settings {
    pub(super) fn budget(&self) -> Budget {
        let mut budget = Budget::for_states(self.max_states);
        budget.megabytes = self.max_memory.unwrap_or(budget.megabytes);
        if let Some(seconds) = self.max_seconds {
            budget.time = Duration::from_secs(seconds);
            budget.times_only_slow_states = false;
        }
        budget
    }

    /// How many writes a store buffer holds, if there are any.
    pub(super) fn buffer_length(&self) -> Option<usize> {
        (self.memory == Memory::Tso).then_some(self.buffer)
    }
}
