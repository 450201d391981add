//! Runs one workload once: starts its threads, warms up, measures for a set time, and checks.
//!
//! A round is bounded by time, not by a count of operations, so a primitive that collapses posts a
//! low figure instead of stalling the run. The threads watch a phase word that changes twice.

mod sample;
mod tasks;

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};
use std::{io, thread};

use crossbeam_utils::CachePadded;
use hdrhistogram::Histogram;

use super::os;
use super::race::Shape;
pub use sample::{Sample, Waits};
pub use tasks::TaskWorkload;

/// Why a contender may not post a figure. It reads on from the contender's name.
pub type Fault = String;

/// Whether the contender has left threads behind, which may be spinning still.
pub fn is_hang(fault: &Fault) -> bool {
    fault.starts_with("hung:")
}

/// Work for several threads that checks its own result.
pub trait Workload: Send + Sync {
    /// The whole life of one thread. It may report a fault by panicking.
    fn work(&self, thread: usize, pace: &mut Pace);

    /// Whether this thread's CPU time counts. One that only sets the pace does not.
    fn is_charged(&self, _thread: usize) -> bool {
        true
    }

    /// Checks the final state, given how many operations [`Pace`] ran on all threads.
    fn check(&self, _operations: u64) -> Result<(), Fault> {
        Ok(())
    }
}

/// How to run a round.
#[derive(Clone, Copy)]
pub struct Round {
    /// The measured time. A warm-up of a fifth as much comes before it.
    pub length: Duration,
    /// Whether to read the clock around every wait, which spoils the rate.
    pub time_waits: bool,
}

/// After the round, this long without any thread finishing counts as a hang.
pub const PATIENCE: Duration = Duration::from_secs(30);

const WARMING: u8 = 0;
const MEASURING: u8 = 1;
const OVER: u8 = 2;

/// What the threads of a round share. No data travels through the atomics, so all are relaxed.
#[derive(Default)]
struct Control {
    /// Set once starting the threads has succeeded or failed.
    all_started: OnceLock<bool>,
    running: AtomicUsize,
    phase: CachePadded<AtomicU8>,
}

/// One thread's loop, and its record of the round.
pub struct Pace {
    control: Arc<Control>,
    /// Operations begun in the measured time. `None` for a thread that only serves others.
    measured: Option<u64>,
    total: u64,
    recorder: Option<Recorder>,
}

impl Pace {
    /// Runs and counts `operation` until the round is over, and at least once. A closure that
    /// takes only nanoseconds should be marked `#[inline(always)]`.
    #[inline(always)]
    pub fn repeat(&mut self, mut operation: impl FnMut(&mut Watch)) {
        self.drive(
            OVER,
            #[inline(always)]
            |watch| {
                operation(watch);
                true
            },
        );
    }

    /// Runs and counts `operation` until it returns false, for threads that must agree on when to
    /// stop. One of them should ask [`Watch::round_is_over`].
    #[inline(always)]
    pub fn repeat_while(&mut self, operation: impl FnMut(&mut Watch) -> bool) {
        self.drive(u8::MAX, operation);
    }

    /// A round that times no waits gets a loop of its own. Left to itself, the compiler makes one
    /// only for the contenders whose code is smallest.
    #[inline(always)]
    fn drive(&mut self, last_phase: u8, operation: impl FnMut(&mut Watch) -> bool) {
        let phase = &*self.control.phase;
        let watch = |recorder| Watch { phase, recorder };
        let (measured, total) = match &mut self.recorder {
            None => watch(None).count(last_phase, operation),
            Some(recorder) => watch(Some(recorder)).count(last_phase, operation),
        };
        (self.measured, self.total) = (Some(measured), total);
    }
}

/// An operation's view of the round.
pub struct Watch<'a> {
    phase: &'a AtomicU8,
    recorder: Option<&'a mut Recorder>,
}

impl Watch<'_> {
    /// Repeats `operation`, and returns how often: in the measured time, and in all.
    #[inline(always)]
    fn count(
        mut self,
        last_phase: u8,
        mut operation: impl FnMut(&mut Watch) -> bool,
    ) -> (u64, u64) {
        let (mut measured, mut total) = (0, 0);
        let mut phase = self.phase.load(Relaxed);
        loop {
            let more = operation(&mut self);
            total += 1;
            measured += u64::from(phase == MEASURING);
            phase = self.phase.load(Relaxed);
            if let Some(recorder) = &mut self.recorder {
                recorder.file(phase);
            }
            if !more || phase == last_phase {
                return (measured, total);
            }
        }
    }

    /// Runs the part of an operation that waits. Only a round that times waits reads the clock.
    #[inline(always)]
    pub fn time<R>(&mut self, wait: impl FnOnce() -> R) -> R {
        self.begin();
        let result = wait();
        self.end();
        result
    }

    /// With [`end`](Self::end), marks a wait that does not fit one closure.
    #[inline(always)]
    pub fn begin(&mut self) {
        if let Some(recorder) = &mut self.recorder {
            recorder.begin();
        }
    }

    #[inline(always)]
    pub fn end(&mut self) {
        if let Some(recorder) = &mut self.recorder {
            recorder.end();
        }
    }

    #[inline(always)]
    pub fn round_is_over(&self) -> bool {
        self.phase.load(Relaxed) == OVER
    }
}

/// One thread's waits. Its calls stay out of line, to keep the untimed loop small.
struct Recorder {
    began: Instant,
    wait: Option<Duration>,
    nanoseconds: Histogram<u64>,
}

impl Recorder {
    fn new() -> Self {
        let two_hours = 7200 * 1_000_000_000;
        let nanoseconds = Histogram::new_with_max(two_hours, 2).expect("the bounds are valid");
        Self {
            began: Instant::now(),
            wait: None,
            nanoseconds,
        }
    }

    #[cold]
    #[inline(never)]
    fn begin(&mut self) {
        self.began = Instant::now();
    }

    #[cold]
    #[inline(never)]
    fn end(&mut self) {
        self.wait = Some(self.began.elapsed());
    }

    /// Files the last wait, now that no lock is held. A wait counts by when it ended, so that one
    /// which starved from the warm-up to the end of the round is not missed.
    #[cold]
    #[inline(never)]
    fn file(&mut self, phase: u8) {
        if let Some(wait) = self.wait.take().filter(|_| phase != WARMING) {
            self.nanoseconds.saturating_record(wait.as_nanos() as u64);
        }
    }
}

/// What a thread hands back.
struct Report {
    id: usize,
    pace: Pace,
    began: Instant,
    ended: Instant,
    cpu: Option<Duration>,
}

impl Round {
    /// Runs `workload` on the threads of `shape`. After a hang or a panic, any threads that are stuck
    /// are left behind.
    pub fn run(self, workload: Arc<dyn Workload>, shape: Shape) -> Result<Sample, Fault> {
        let threads = shape.threads;
        let control = Arc::new(Control::default());
        let (sender, receiver) = mpsc::channel();
        let handles: Result<Vec<_>, _> = (0..threads)
            .map(|id| {
                let (workload, control, sender) =
                    (workload.clone(), control.clone(), sender.clone());
                thread::Builder::new().stack_size(256 << 10).spawn(move || {
                    if *control.all_started.wait() {
                        // Nobody listens once another thread has reported a fault.
                        let _ = sender.send(self.run_thread(&*workload, control, id, shape));
                    }
                })
            })
            .collect();
        control.all_started.get_or_init(|| handles.is_ok());
        let handles = handles.map_err(|e| format!("could not get {threads} threads: {e}"))?;
        let (elapsed, switches) = self.keep_time(&control, threads);

        let mut reports = Vec::with_capacity(threads);
        for stuck in (1..=threads).rev() {
            reports.push(receiver.recv_timeout(PATIENCE).map_err(|_| {
                format!(
                    "hung: {stuck} of {threads} threads still wait {PATIENCE:?} after the round"
                )
            })??);
        }
        reports.sort_by_key(|report| report.id);
        for handle in handles {
            handle.join().expect("the thread has caught any panic");
        }
        workload.check(reports.iter().map(|report| report.pace.total).sum())?;

        // Threads read their own CPU clocks, because the process's lags by up to a scheduler tick.
        let cpu = reports.iter().map(|report| report.cpu).sum();
        let first = reports.iter().map(|report| report.began).min();
        let last = reports.iter().map(|report| report.ended).max();
        let span = last
            .zip(first)
            .map_or(elapsed, |(last, first)| last - first);
        let paces: Vec<_> = reports.into_iter().map(|report| report.pace).collect();
        Ok(Sample::new(&paces, cpu, span, elapsed, switches))
    }

    /// Waits for the `runners` to start, and takes them through the phases. Returns how long the
    /// measured one lasted, and the context switches in it.
    fn keep_time(self, control: &Control, runners: usize) -> (Duration, Option<u64>) {
        while control.running.load(Relaxed) < runners {
            thread::sleep(Duration::from_micros(50));
        }
        thread::sleep(self.length / 5);
        let switches_before = os::context_switches();
        let began = Instant::now();
        control.phase.store(MEASURING, Relaxed);
        thread::sleep(self.length);
        control.phase.store(OVER, Relaxed);
        let elapsed = began.elapsed();
        let switches = os::context_switches().zip(switches_before);
        (elapsed, switches.map(|(now, then)| now - then))
    }

    fn pace(self, control: Arc<Control>) -> Pace {
        Pace {
            control,
            measured: None,
            total: 0,
            recorder: self.time_waits.then(Recorder::new),
        }
    }

    fn run_thread(
        self,
        workload: &dyn Workload,
        control: Arc<Control>,
        id: usize,
        shape: Shape,
    ) -> Result<Report, Fault> {
        let mut pace = self.pace(control);
        let pinned = shape.is_pinned.then(|| pin_thread(id)).transpose();
        // Without this, the first threads would keep the CPUs while the others had yet to run.
        pace.control.running.fetch_add(1, Relaxed);
        while pace.control.running.load(Relaxed) < shape.threads {
            thread::yield_now();
        }
        pinned.map_err(|error| format!("could not be pinned: {error}"))?;
        let (began, cpu_before) = (Instant::now(), os::thread_cpu_time());
        panic::catch_unwind(AssertUnwindSafe(|| workload.work(id, &mut pace))).map_err(describe)?;
        let cpu = os::thread_cpu_time()
            .zip(cpu_before)
            .map(|(now, then)| (now - then) * u32::from(workload.is_charged(id)));
        Ok(Report {
            id,
            pace,
            began,
            ended: Instant::now(),
            cpu,
        })
    }
}

/// Binds the calling thread to the allowed CPU that has its index.
fn pin_thread(index: usize) -> io::Result<()> {
    let cpus = os::allowed_cpus()?;
    let own = cpus.get(index..=index);
    os::pin_to(own.ok_or_else(|| io::Error::other("there are too few CPUs"))?)
}

fn describe(panic: Box<dyn Any + Send>) -> Fault {
    format!("failed: {}", support::message_of(&*panic))
}
