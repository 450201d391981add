//! Turns the options into heats, and shares the time among them.

use std::collections::BTreeSet;
use std::time::Duration;

use workloads::contenders::entrants;
use workloads::entrant;
use workloads::os::{self, cpus};
use workloads::programs::Group;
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

/// What `--locks` takes for every contender that can run a workload.
pub const EVERY_LOCK: &str = "all";

/// The overview leaves out the locks whose names have one of these, to keep its rounds long enough.
const NOT_IN_OVERVIEW: [&str; 8] = [
    "Knuth",
    "Eisenberg",
    "Burns",
    "Szymanski",
    "BlackWhite",
    "Clh",
    "Anderson",
    "mcslock",
];

/// One workload in one shape, with all who take part.
#[derive(Clone)]
pub struct Heat {
    pub kind: Kind,
    pub shape: Shape,
    pub field: Vec<Contender>,
    /// The names of those in the field who run this workload only on request.
    pub extras: Vec<&'static str>,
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

    /// The index of the entry that is also raced against itself: the first guest, or else the first of ours.
    pub fn controlled(&self) -> usize {
        let entries = self.entries();
        let guest = entries.iter().position(|entry| entry.0.is_guest);
        (guest.or(entries.iter().position(|entry| entry.0.is_ours()))).unwrap_or(0)
    }

    /// How many run in each round, with the control.
    pub fn lanes(&self) -> u32 {
        match self.entries().len() {
            0 => 0,
            entries => entries as u32 + 1,
        }
    }

    /// Whether it is a program that compares locks of the user's choice, and not only the usual ones.
    pub fn has_picked_locks(&self) -> bool {
        self.kind.group() == Some(Group::Locking) && !self.extras.is_empty()
    }

    /// The rounds that time the waits. The usual programs do without, to have longer rounds.
    pub fn timed_rounds(&self) -> u32 {
        u32::from(self.kind.part() == Part::Loops || self.has_picked_locks())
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

/// All who can run one workload.
struct Field {
    kind: Kind,
    usual: Vec<Contender>,
    extras: Vec<Contender>,
}

impl Field {
    fn all(&self) -> impl Iterator<Item = Contender> {
        self.usual.iter().chain(&self.extras).copied()
    }
}

fn fields(options: &Options) -> Vec<Field> {
    let entrants = [entrants(), options.guests.clone()].concat();
    let field = |kind: Kind| {
        let usual = kind.field();
        let able = kind.discipline().map(|it| entrant::field(&entrants, it));
        let mut extras = able.unwrap_or_default();
        extras.retain(|extra| usual.iter().all(|it| it.name != extra.name));
        Field {
            kind,
            usual,
            extras,
        }
    };
    let kinds = Kind::all().filter(|&kind| options.asks_for(kind));
    kinds.map(field).collect()
}

/// The names that `--locks` picks.
fn picked(options: &Options, fields: &[Field]) -> Result<Vec<&'static str>, Failure> {
    let names = Vec::from_iter(fields.iter().flat_map(Field::all).map(|it| it.name));
    let mut picked = Vec::new();
    for pattern in &options.locks {
        let found = match pattern.eq_ignore_ascii_case(EVERY_LOCK) {
            true => names.clone(),
            false => select(&names, pattern),
        };
        if found.is_empty() || pattern.is_empty() {
            let cause =
                format!("no contender in these workloads matches {pattern:?}; --list names them");
            return Err(Failure::Usage(cause));
        }
        picked.extend(found);
    }
    Ok(picked)
}

/// Those who run a workload. There are none if only the peers that always run would.
fn line_up(field: &Field, picked: &[&str], options: &Options) -> Vec<Contender> {
    let is_usual = |name: &str| field.usual.iter().any(|it| it.name == name);
    let is_wanted = |contender: &Contender| {
        if !picked.is_empty() {
            picked.contains(&contender.name)
        } else if options.list {
            true
        } else if !options.guests.is_empty() {
            contender.is_guest
        } else {
            let is_rare = NOT_IN_OVERVIEW
                .iter()
                .any(|part| contender.name.contains(part));
            is_usual(contender.name) && !(is_rare && options.is_overview())
        }
    };
    let wanted = Vec::from_iter(field.all().filter(is_wanted));
    // A guest should have a ratio, whatever else was picked.
    let has_guest = wanted.iter().any(|it| it.is_guest);
    let is_peer = |it: &Contender| {
        is_usual(it.name) && field.kind.always_runs(it)
            || has_guest && it.name == "parking_lot::RwLock"
    };
    match wanted.is_empty() {
        true => wanted,
        false => (field.all().filter(|it| is_wanted(it) || is_peer(it))).collect(),
    }
}

pub fn heats(options: &Options) -> Result<Vec<Heat>, Failure> {
    let fields = fields(options);
    let picked = picked(options, &fields)?;
    let most_threads = match options.pin {
        true => os::allowed_cpus()
            .map_err(|e| Failure::Usage(format!("cannot pin: {e}")))?
            .len(),
        false => usize::MAX,
    };
    let mut heats = Vec::new();
    for field in &fields {
        let (kind, runners) = (field.kind, line_up(field, &picked, options));
        if runners.is_empty() {
            continue;
        }
        let extras = field.extras.iter().map(|it| it.name);
        let extras =
            Vec::from_iter(extras.filter(|&name| runners.iter().any(|it| it.name == name)));
        let mut counts = kind.thread_counts(&options.threads);
        if options.threads.is_empty() {
            // Some workloads need two, however few CPUs there are.
            let clipped = Vec::from_iter(counts.iter().map(|&count| count.min(most_threads)));
            counts = kind.thread_counts(&clipped);
        }
        for threads in BTreeSet::from_iter(counts) {
            if options.pin {
                check_pinning(kind, threads, most_threads)?;
            }
            heats.extend(kind.shapes(threads, options).into_iter().map(|shape| Heat {
                kind,
                shape,
                field: runners.clone(),
                extras: extras.clone(),
            }));
        }
    }
    // Somebody who picks `mine,std` does not mean std's barrier.
    let has_guest = |heat: &Heat| heat.field.iter().any(|it| it.is_guest);
    if options.workloads.is_empty() && !options.list && heats.iter().any(has_guest) {
        heats.retain(has_guest);
    }
    if heats.is_empty() {
        let cause =
            "none of this program's own locks can run these workloads; pick others with --locks";
        return Err(Failure::Usage(cause.into()));
    }
    Ok(heats)
}

fn check_pinning(kind: Kind, threads: usize, cpus: usize) -> Result<(), Failure> {
    let name = kind.name();
    if kind.runs_tasks() {
        Err(Failure::Usage(format!(
            "--pin is for threads, and {name} runs tasks"
        )))
    } else if threads > cpus {
        let cpus = support::count(cpus as u64, "CPU");
        Err(Failure::Usage(format!(
            "--pin cannot give the {threads} threads of {name} a CPU each, with {cpus}"
        )))
    } else {
        Ok(())
    }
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
