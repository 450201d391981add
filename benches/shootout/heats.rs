//! Turns the options into heats, and shares the time among them.

use std::time::Duration;

use workloads::os::cpus;
use workloads::race::{Contender, Schedule, Shape, select};

use crate::Failure;
use crate::kind::{Kind, Part};
use crate::options::Options;

/// The time for a whole run, with a little kept back so that it ends within 30 s.
const BUDGET: Duration = Duration::from_secs(27);

/// The part of a run that is measured. The rest goes to warming up and to starting threads.
const MEASURED: f64 = 0.75;

/// The limits of a round's length when it comes from the budget.
const SHORTEST: Duration = Duration::from_millis(3);
const LONGEST: Duration = Duration::from_millis(200);

/// One workload in one shape, with all who take part.
#[derive(Clone)]
pub struct Heat {
    pub kind: Kind,
    pub shape: Shape,
    pub field: Vec<Contender>,
}

impl Heat {
    /// For example `lock, 8 threads, work 20/50`.
    pub fn title(&self) -> String {
        let Shape {
            inside,
            outside,
            writes,
            permits,
            ..
        } = self.shape;
        let is_program = self.kind.part() == Part::Programs;
        let mut title = format!("{}, {}", self.kind.name(), self.runners());
        if let Some(runtime) = self.runtime() {
            title += &format!(" on {runtime}");
        }
        if is_program && permits > 0 {
            title += &format!(", {permits} permits");
        }
        if inside > 0 || outside > 0 {
            title += &format!(", work {inside}/{outside}");
        }
        if self.kind == Kind::Rwlock || (is_program && writes > 0) {
            title += &format!(", {writes}% writes");
        }
        title
    }

    /// For example `8 threads` or `1 task`.
    pub fn runners(&self) -> String {
        let noun = if self.kind.runs_tasks() {
            "task"
        } else {
            "thread"
        };
        support::count(self.shape.threads as u64, noun)
    }

    /// What runs a service's tasks.
    pub fn runtime(&self) -> Option<String> {
        match self.shape.workers {
            0 => None,
            1 => Some("1 thread".into()),
            workers => Some(format!("{workers} workers")),
        }
    }

    /// Those who can take part.
    pub fn entries(&self) -> Vec<(Contender, Shape)> {
        let able = self
            .field
            .iter()
            .filter(|contender| contender.excuse(self.shape).is_none());
        able.map(|&contender| (contender, self.shape)).collect()
    }

    /// The index of the entry that is also raced against itself: the first of ours, if there is one.
    pub fn controlled(&self) -> usize {
        let entries = self.entries();
        (entries.iter().position(|entry| entry.0.is_ours())).unwrap_or(0)
    }

    /// How many run in each round, with the control.
    pub fn lanes(&self) -> u32 {
        match self.entries().len() {
            0 => 0,
            entries => entries as u32 + 1,
        }
    }

    /// The rounds that time the waits, of which only the loops have one.
    pub fn timed_rounds(&self) -> u32 {
        u32::from(self.kind.part() == Part::Loops)
    }

    /// The programs give the headline figures, so they get most of the time. Threads that outnumber
    /// the CPUs and need not wait for each other run a time slice each, so their shares mean nothing
    /// until the scheduler has been round them a few times.
    fn weight(&self) -> u32 {
        match self.kind {
            kind if kind.part() == Part::Programs => 4,
            Kind::Lock | Kind::Rwlock | Kind::Permits if self.shape.threads > cpus() => 2,
            _ => 1,
        }
    }
}

pub fn heats(options: &Options) -> Result<Vec<Heat>, Failure> {
    let fields: Vec<_> = Kind::all()
        .filter(|&kind| options.asks_for(kind))
        .map(|kind| (kind, kind.field()))
        .collect();

    let names: Vec<_> = fields
        .iter()
        .flat_map(|(_, field)| field)
        .map(|contender| contender.name)
        .collect();
    let mut chosen = if options.locks.is_empty() {
        names.clone()
    } else {
        Vec::new()
    };
    for pattern in &options.locks {
        let found = select(&names, pattern);
        if found.is_empty() || pattern.is_empty() {
            let cause =
                format!("no contender in these workloads matches {pattern:?}; --list names them");
            return Err(Failure::Usage(cause));
        }
        chosen.extend(found);
    }

    let mut heats = Vec::new();
    for (kind, mut field) in fields {
        if !field
            .iter()
            .any(|contender| chosen.contains(&contender.name))
        {
            continue;
        }
        field.retain(|contender| chosen.contains(&contender.name) || kind.always_runs(contender));
        let mut counts = kind.thread_counts(&options.threads);
        counts.sort_unstable();
        counts.dedup();
        let shapes = counts
            .into_iter()
            .flat_map(|threads| kind.shapes(threads, options));
        heats.extend(shapes.map(|shape| Heat {
            kind,
            shape,
            field: field.clone(),
        }));
    }
    Ok(heats)
}

/// The schedule for the first of the heats that are `left`, when the run has taken `elapsed`.
/// A machine that falls behind gets shorter rounds, not a longer run.
pub fn schedule(options: &Options, left: &[Heat], elapsed: Duration) -> Schedule {
    let shares: u32 = left.iter().map(|heat| heat.lanes() * heat.weight()).sum();
    let share = BUDGET.saturating_sub(elapsed).mul_f64(MEASURED) / shares.max(1);
    let timed_rounds = left[0].timed_rounds();
    let length = share * left[0].weight() / (options.rounds + timed_rounds);
    Schedule {
        length: options.duration.unwrap_or(length.clamp(SHORTEST, LONGEST)),
        plain_rounds: options.rounds,
        timed_rounds,
    }
}
