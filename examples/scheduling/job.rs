//! Jobs, and how they are written on the command line.

use std::str::FromStr;

use support::between;

/// The largest burst, arrival time or priority.
pub const LIMIT: u64 = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    pub name: String,
    /// How much processor time it needs.
    pub burst: u64,
    pub arrival: u64,
    /// The lowest number goes first.
    pub priority: u64,
}

impl FromStr for Job {
    type Err = String;

    /// Reads `[NAME=]BURST[@ARRIVAL][:PRIORITY]`. A missing name is left empty.
    fn from_str(text: &str) -> Result<Self, String> {
        let (name, text) = text.split_once('=').unwrap_or(("", text));
        let (text, priority) = text.split_once(':').unwrap_or((text, "0"));
        let (burst, arrival) = text.split_once('@').unwrap_or((text, "0"));
        let number = |what, low, text: &str| {
            between(low, LIMIT)(text).map_err(|cause| format!("the {what} is '{text}', {cause}"))
        };
        Ok(Self {
            name: name.to_owned(),
            burst: number("burst", 1, burst)?,
            arrival: number("arrival", 0, arrival)?,
            priority: number("priority", 0, priority)?,
        })
    }
}

/// Calls the jobs that have no name P1, P2 and so on, by their place in the list.
pub fn named(mut jobs: Vec<Job>) -> Result<Vec<Job>, String> {
    for index in 0..jobs.len() {
        if jobs[index].name.is_empty() {
            jobs[index].name = format!("P{}", index + 1);
        }
        let name = &jobs[index].name;
        if jobs[..index].iter().any(|job| job.name == *name) {
            return Err(format!("two jobs are called {name}"));
        }
    }
    Ok(jobs)
}
