//! Races contenders against each other: interleaved rounds, and a control that shows the noise.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::os;
use super::round::{Fault, Round, Sample, Workload};
use super::summary::Summary;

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
    /// Whether each thread is bound to a CPU of its own.
    pub is_pinned: bool,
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
            is_pinned: false,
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
    /// The same primitive in one or more sizes, the smallest first.
    sizes: [Option<Size>; 3],
    needs_own_cpu: bool,
    /// Whether a user has brought it. It is then never the one that ratios refer to.
    pub is_guest: bool,
}

#[derive(Clone, Copy)]
struct Size {
    engine: Engine,
    seats: usize,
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
            && match (self.largest().engine, other.largest().engine) {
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
            sizes: [
                Some(Size {
                    engine,
                    seats: usize::MAX,
                }),
                None,
                None,
            ],
            needs_own_cpu: false,
            is_guest: false,
        }
    }

    /// Marks a primitive that serves at most so many threads.
    pub fn seats(self, seats: usize) -> Self {
        let sizes = [
            Some(Size {
                seats,
                ..self.largest()
            }),
            None,
            None,
        ];
        Self { sizes, ..self }
    }

    /// Lets `larger`, the same primitive with more seats, run where this one has too few.
    pub fn or_else(mut self, larger: Self) -> Self {
        let unused = self.sizes.iter_mut().find(|size| size.is_none());
        *unused.expect("a contender has at most three sizes") = Some(larger.largest());
        self
    }

    fn largest(&self) -> Size {
        *(self.sizes.iter().flatten().last()).expect("a contender has a size")
    }

    /// The most threads that it can race with.
    pub fn most_threads(&self) -> usize {
        match self.needs_own_cpu {
            true => self.largest().seats.min(os::cpus()),
            false => self.largest().seats,
        }
    }

    /// Marks a lock that serves in order and never yields. With more threads than CPUs, each of
    /// its hand-offs takes time slices, and a round would take seconds just to stop.
    pub fn needs_own_cpu(self) -> Self {
        Self {
            needs_own_cpu: true,
            ..self
        }
    }

    pub fn as_guest(self) -> Self {
        Self {
            is_guest: true,
            ..self
        }
    }

    /// The name without `proberen::`, if this is one of the crate's own.
    pub fn own_name(&self) -> Option<&'static str> {
        self.name
            .strip_prefix("proberen::")
            .filter(|_| !self.is_guest)
    }

    pub fn is_ours(&self) -> bool {
        self.own_name().is_some()
    }

    /// Why it cannot take part, if it cannot.
    pub fn excuse(&self, shape: Shape) -> Option<String> {
        if shape.threads > self.largest().seats {
            Some(format!("has only {} seats", self.largest().seats))
        } else if shape.threads > self.most_threads() {
            Some("never yields, so needs a CPU for each thread".into())
        } else {
            None
        }
    }

    /// Runs one round on a new instance of the primitive.
    pub fn run(&self, shape: Shape, round: Round) -> Result<Sample, Fault> {
        let size = (self.sizes.iter().flatten()).find(|size| size.seats >= shape.threads);
        match size.ok_or("has too few seats")?.engine {
            Engine::Threads(build) => round.run(build(shape), shape),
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

/// How many rounds each contender gets, and how long they are.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub length: Duration,
    /// Rounds that read no clock. They give every figure but the waits.
    pub plain_rounds: u32,
    /// Rounds that time every wait.
    pub timed_rounds: u32,
}

/// One contender's rounds so far.
struct Lane {
    /// That of its entry.
    index: usize,
    entry: (Contender, Shape),
    is_control: bool,
    samples: Result<Vec<Sample>, Fault>,
    stolen: Duration,
}

impl Lane {
    fn run(&mut self, round: Round) {
        let Ok(samples) = &mut self.samples else {
            return;
        };
        let (began, before) = (Instant::now(), os::stolen_time());
        match self.entry.0.run(self.entry.1, round) {
            Ok(sample) => samples.push(sample),
            Err(fault) => self.samples = Err(fault),
        }
        let stolen = os::stolen_time().saturating_sub(before);
        if is_disturbance(stolen, began.elapsed()) {
            self.stolen += stolen;
        }
    }
}

/// Whether losing a CPU for `stolen` spoils a round that took `elapsed`. Linux counts that time in
/// ticks of 10 ms, so a single tick may be the sum of many harmless moments.
pub fn is_disturbance(stolen: Duration, elapsed: Duration) -> bool {
    stolen >= Duration::from_millis(20).max(elapsed / 5)
}

impl Schedule {
    /// Gives every entry one round before any gets its next, so that a drift in the machine's
    /// speed falls on all alike. The entries at the indices in `controlled` run twice, to show the
    /// noise. An entry drops out at its first fault. `on_round` hears of each round before it runs.
    pub fn race(
        self,
        entries: &[(Contender, Shape)],
        controlled: &[usize],
        on_round: &mut dyn FnMut(&Contender),
    ) -> Vec<Result<Summary, Fault>> {
        let mut lanes = Vec::new();
        for (index, &entry) in entries.iter().enumerate() {
            let lane = |is_control| Lane {
                index,
                entry,
                is_control,
                samples: Ok(Vec::new()),
                stolen: Duration::ZERO,
            };
            lanes.push(lane(false));
            lanes.extend(controlled.contains(&index).then(|| lane(true)));
        }
        let (mut order, mut turns) = (fastrand::Rng::with_seed(1), Vec::from_iter(0..lanes.len()));
        for number in 0..self.plain_rounds + self.timed_rounds {
            let round = Round {
                length: self.length,
                time_waits: number >= self.plain_rounds,
            };
            // A new order each time, so that nobody always runs first, or after the same other.
            order.shuffle(&mut turns);
            for &index in &turns {
                on_round(&lanes[index].entry.0);
                lanes[index].run(round);
                // Its control has nothing more to show, and might hang for as long again.
                if let Some(fault) = lanes[index].samples.as_ref().err().cloned() {
                    let entry = lanes[index].index;
                    for twin in lanes.iter_mut().filter(|lane| lane.index == entry) {
                        twin.samples = Err(fault.clone());
                    }
                }
            }
        }

        let mut results: Vec<Result<Summary, Fault>> = Vec::new();
        for lane in lanes {
            let result = lane.samples.map(|samples| {
                let (plain, timed) = samples.split_at(self.plain_rounds as usize);
                Summary::new(plain, timed, lane.stolen)
            });
            match (results.last_mut().filter(|_| lane.is_control), result) {
                (None, result) => results.push(result),
                (Some(Ok(original)), Ok(copy)) => {
                    original.control = copy.times(original);
                    original.stolen += copy.stolen;
                }
                (Some(original), Err(fault)) => *original = Err(fault),
                (Some(Err(_)), Ok(_)) => {}
            }
        }
        results
    }
}
