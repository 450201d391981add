//! Races contenders against each other: interleaved rounds, and the median of each figure.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::os;
use super::round::{Fault, Round, Sample, Waits, Workload};

/// The dimensions of a workload. Each workload says which of them it reads.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub threads: usize,
    /// Units of work while holding the primitive.
    pub inside: u32,
    /// Units of work between a release and the next request.
    pub outside: u32,
    /// The percentage of operations that write.
    pub writes: u32,
    /// The permits of a semaphore that tasks hold.
    pub permits: usize,
    /// The threads that run the tasks, or 0 for as many as there are CPUs.
    pub workers: usize,
}

impl Shape {
    pub const fn threads(threads: usize) -> Self {
        Self {
            threads,
            inside: 0,
            outside: 0,
            writes: 0,
            permits: 0,
            workers: 0,
        }
    }

    pub const fn work(self, inside: u32, outside: u32) -> Self {
        Self {
            inside,
            outside,
            ..self
        }
    }

    pub const fn writes(self, writes: u32) -> Self {
        Self { writes, ..self }
    }

    pub const fn permits(self, permits: usize) -> Self {
        Self { permits, ..self }
    }

    pub const fn workers(self, workers: usize) -> Self {
        Self { workers, ..self }
    }

    /// A name that is safe in paths and filters: `8t-20-50-10w` is 8 threads, 20 units of work
    /// inside and 50 outside, and 10% writes. `4p` is 4 permits. Dimensions at zero are left out,
    /// and so are the workers.
    pub fn label(self) -> String {
        let mut label = format!("{}t", self.threads);
        if self.inside > 0 || self.outside > 0 {
            label += &format!("-{}-{}", self.inside, self.outside);
        }
        if self.writes > 0 {
            label += &format!("-{}w", self.writes);
        }
        if self.permits > 0 {
            label += &format!("-{}p", self.permits);
        }
        label
    }
}

/// The shapes that every kind of lock is measured in: alone, a thread for each CPU, and four for
/// each.
pub fn lock_shapes() -> [Shape; 3] {
    let contended = |per_cpu| Shape::threads(per_cpu * crate::os::cpus().max(2)).work(20, 50);
    [Shape::threads(1).work(1, 0), contended(1), contended(4)]
}

/// One primitive, joined to one workload.
#[derive(Clone, Copy)]
pub struct Contender {
    pub name: &'static str,
    engine: Engine,
    seats: usize,
    needs_own_cpu: bool,
}

#[derive(Clone, Copy)]
enum Engine {
    Threads(fn(Shape) -> Arc<dyn Workload>),
    /// It runs its own rounds, as tasks must.
    Own(fn(Shape, Round) -> Result<Sample, Fault>),
}

impl Contender {
    /// Whether both are one primitive in one workload. A name alone recurs between workloads.
    pub fn is_same_as(self, other: Self) -> bool {
        self.name == other.name
            && match (self.engine, other.engine) {
                (Engine::Threads(mine), Engine::Threads(its)) => std::ptr::fn_addr_eq(mine, its),
                (Engine::Own(mine), Engine::Own(its)) => std::ptr::fn_addr_eq(mine, its),
                _ => false,
            }
    }

    pub fn new(name: &'static str, build: fn(Shape) -> Arc<dyn Workload>) -> Self {
        Self::of(name, Engine::Threads(build))
    }

    pub fn with_runner(name: &'static str, run: fn(Shape, Round) -> Result<Sample, Fault>) -> Self {
        Self::of(name, Engine::Own(run))
    }

    fn of(name: &'static str, engine: Engine) -> Self {
        Self {
            name,
            engine,
            seats: usize::MAX,
            needs_own_cpu: false,
        }
    }

    /// Marks a primitive that serves at most so many threads.
    pub fn seats(self, seats: usize) -> Self {
        Self { seats, ..self }
    }

    /// Marks a lock that serves in order and never yields. With more threads than CPUs, each of
    /// its hand-offs takes time slices, and a round would take seconds just to stop.
    pub fn needs_own_cpu(self) -> Self {
        Self {
            needs_own_cpu: true,
            ..self
        }
    }

    /// The name without `proberen::`, if this is one of the crate's own.
    pub fn own_name(&self) -> Option<&'static str> {
        self.name.strip_prefix("proberen::")
    }

    pub fn is_ours(&self) -> bool {
        self.own_name().is_some()
    }

    /// Why it cannot take part, if it cannot.
    pub fn excuse(&self, shape: Shape) -> Option<String> {
        if shape.threads > self.seats {
            Some(format!("has only {} seats", self.seats))
        } else if self.needs_own_cpu && shape.threads > os::cpus() {
            Some("never yields, so needs a CPU for each thread".into())
        } else {
            None
        }
    }

    /// Runs one round on a new instance of the primitive.
    pub fn run(&self, shape: Shape, round: Round) -> Result<Sample, Fault> {
        match self.engine {
            Engine::Threads(build) => round.run(build(shape), shape.threads),
            Engine::Own(run) => run(shape, round),
        }
    }
}

/// Those of `names` that `pattern` selects, ignoring case: the one that it spells out, with or
/// without `proberen::`, or else all that contain it.
pub fn select<'a>(names: &[&'a str], pattern: &str) -> Vec<&'a str> {
    let pattern = pattern.to_lowercase();
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        names
            .iter()
            .copied()
            .filter(|name| test(&name.to_lowercase()))
            .collect()
    };
    let exact =
        matching(&|name| name == pattern || name.strip_prefix("proberen::") == Some(&pattern));
    if exact.is_empty() {
        matching(&|name| name.contains(&pattern))
    } else {
        exact
    }
}

/// A contender's figures over all its rounds: medians, unless they say otherwise.
#[derive(Clone)]
pub struct Summary {
    /// The rate of each round, in the order in which they ran.
    rates: Vec<f64>,
    pub rate: f64,
    pub lowest_rate: f64,
    pub highest_rate: f64,
    pub least_share: Option<f64>,
    pub low_share: Option<f64>,
    pub cpu: Option<f64>,
    /// In seconds.
    pub cpu_per_operation: Option<f64>,
    pub switches_per_operation: Option<f64>,
    /// The median 99th percentile, and the worst wait of any round.
    pub waits: Option<Waits>,
    /// The median of the rounds' worst waits, in seconds.
    pub typical_worst_wait: Option<f64>,
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some(upper.midpoint(values[(values.len() - 1) / 2]))
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The geometric mean of figures that each come with their program's name. A program counts once,
/// however many figures it has.
pub fn mean_of_programs(figures: &[(&str, f64)]) -> Option<f64> {
    let mut programs: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    for &(program, figure) in figures {
        programs.entry(program).or_default().push(figure);
    }
    let means: Vec<f64> = programs.values().map(|own| geometric_mean(own)).collect();
    (!means.is_empty()).then(|| geometric_mean(&means))
}

impl Summary {
    /// The median of the ratios to `other`, round by round, for two contenders of one race. Unlike
    /// the ratio of their medians, it does not change when the whole machine slows for a while.
    pub fn times(&self, other: &Self) -> f64 {
        let ratios = self
            .rates
            .iter()
            .zip(&other.rates)
            .map(|(ours, theirs)| ours / theirs);
        median(ratios).expect("a race has at least one round")
    }

    fn new(plain: &[Sample], timed: &[Sample]) -> Self {
        let samples = if plain.is_empty() { timed } else { plain };
        let middle = |figure: fn(&Sample) -> Option<f64>| median(samples.iter().filter_map(figure));
        let rates = || samples.iter().map(|sample| sample.rate);
        let waits = || timed.iter().filter_map(|sample| sample.waits);
        let p99 = median(waits().map(|waits| waits.p99.as_secs_f64()));
        let worst = waits().map(|waits| waits.worst).max();
        Self {
            rates: rates().collect(),
            rate: median(rates()).expect("a race has at least one round"),
            lowest_rate: rates().fold(f64::INFINITY, f64::min),
            highest_rate: rates().fold(0.0, f64::max),
            least_share: middle(|sample| sample.least_share),
            low_share: middle(|sample| sample.low_share),
            cpu: middle(|sample| sample.cpu),
            cpu_per_operation: middle(|sample| sample.cpu_per_operation),
            typical_worst_wait: median(waits().map(|waits| waits.worst.as_secs_f64())),
            switches_per_operation: middle(|sample| sample.switches_per_operation),
            waits: p99.zip(worst).map(|(p99, worst)| Waits {
                p99: Duration::from_secs_f64(p99),
                worst,
            }),
        }
    }
}

/// How many rounds each contender gets, and how long they are.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub length: Duration,
    /// Rounds that read no clock. They give every figure but the waits.
    pub plain_rounds: u32,
    /// Rounds that time every wait.
    pub timed_rounds: u32,
}

impl Schedule {
    /// Gives every entry one round before any gets its next, so that a drift in the machine's
    /// speed falls on all alike. An entry drops out at its first fault. `on_round` hears of each
    /// round before it runs.
    pub fn race(
        self,
        entries: &[(Contender, Shape)],
        on_round: &mut dyn FnMut(&Contender),
    ) -> Vec<Result<Summary, Fault>> {
        let mut results: Vec<Result<Vec<Sample>, Fault>> =
            entries.iter().map(|_| Ok(vec![])).collect();
        for number in 0..self.plain_rounds + self.timed_rounds {
            let round = Round {
                length: self.length,
                time_waits: number >= self.plain_rounds,
            };
            // The order rotates, so that nobody always runs first.
            for turn in 0..entries.len() {
                let index = (turn + number as usize) % entries.len();
                let (contender, shape) = &entries[index];
                on_round(contender);
                if let Ok(samples) = &mut results[index] {
                    match contender.run(*shape, round) {
                        Ok(sample) => samples.push(sample),
                        Err(fault) => results[index] = Err(fault),
                    }
                }
            }
        }
        let summarize = |samples: Vec<Sample>| {
            let (plain, timed) = samples.split_at(self.plain_rounds as usize);
            Summary::new(plain, timed)
        };
        results
            .into_iter()
            .map(|samples| samples.map(summarize))
            .collect()
    }
}
