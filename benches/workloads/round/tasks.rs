//! A round whose work is done by tasks on tokio.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};
use tokio::task::{JoinSet, yield_now};

use super::{Control, Fault, MEASURING, OVER, PATIENCE, Pace, Round, Sample, Watch, describe};
use crate::os;

/// Work for several tasks that checks its own result.
pub trait TaskWorkload: Send + Sync + 'static {
    fn tasks(&self) -> usize;

    /// The whole life of one task. It may report a fault by panicking.
    fn work(&self, task: usize, pace: &mut Pace) -> impl Future<Output = ()> + Send;

    /// Checks the final state, given how many operations [`Pace`] counted on all tasks.
    fn check(&self, _operations: u64) -> Result<(), Fault> {
        Ok(())
    }
}

/// A task awaits in the middle of an operation, so it writes its own loop around these.
impl Pace {
    #[inline(always)]
    pub fn watch(&mut self) -> Watch<'_> {
        Watch {
            phase: &self.control.phase,
            recorder: self.recorder.as_mut(),
        }
    }

    /// Counts an operation that has ended, and says whether the round goes on.
    #[inline(always)]
    pub fn count(&mut self) -> bool {
        let phase = self.control.phase.load(Relaxed);
        *self.measured.get_or_insert(0) += u64::from(phase == MEASURING);
        self.total += 1;
        if let Some(recorder) = &mut self.recorder {
            recorder.file(phase);
        }
        phase != OVER
    }
}

/// The CPU time of each thread of a runtime that has ended.
type CpuTimes = Arc<Mutex<Vec<Option<Duration>>>>;

impl Round {
    /// Runs `workload` on a new runtime. One worker means tokio's runtime for one thread, and none
    /// means a worker for each CPU. After a hang, the runtime is left behind.
    pub fn run_tasks(self, workload: impl TaskWorkload, workers: usize) -> Result<Sample, Fault> {
        let (workload, control) = (Arc::new(workload), Arc::new(Control::default()));
        let cpu_times = CpuTimes::default();
        let runtime = runtime(workers, cpu_times.clone())
            .map_err(|error| format!("could not get a runtime: {error}"))?;
        let all_tasks = self.join_tasks(workload.clone(), control.clone());
        let (sender, receiver) = mpsc::channel();
        let began = Instant::now();
        // The runtime gets a thread of its own, so that this one keeps time whatever the tasks do.
        let drive = move || {
            let paces = runtime.block_on(all_tasks);
            drop(runtime);
            // Nobody listens after a hang.
            let _ = sender.send((paces, os::thread_cpu_time()));
        };
        (thread::Builder::new().spawn(drive))
            .map_err(|error| format!("could not get a thread: {error}"))?;

        let (elapsed, switches) = self.keep_time(&control, workload.tasks());
        let (paces, driver_cpu) = (receiver.recv_timeout(PATIENCE))
            .map_err(|_| format!("hung: a task still waits {PATIENCE:?} after the round"))?;
        let (paces, span) = (paces?, began.elapsed());
        workload.check(paces.iter().map(|pace| pace.total).sum())?;
        let cpu_times = cpu_times.lock().unwrap();
        let cpu = cpu_times.iter().copied().chain([driver_cpu]).sum();
        Ok(Sample::new(&paces, cpu, span, elapsed, switches))
    }

    /// Runs all the tasks, until they have ended or one has failed.
    async fn join_tasks(
        self,
        workload: Arc<impl TaskWorkload>,
        control: Arc<Control>,
    ) -> Result<Vec<Pace>, Fault> {
        let mut running = JoinSet::new();
        for task in 0..workload.tasks() {
            let (workload, mut pace) = (workload.clone(), self.pace(control.clone()));
            running.spawn(async move {
                // Without this, the first tasks would keep the workers from fetching the others.
                pace.control.running.fetch_add(1, Relaxed);
                while pace.control.running.load(Relaxed) < workload.tasks() {
                    yield_now().await;
                }
                workload.work(task, &mut pace).await;
                (task, pace)
            });
        }
        let mut paces = Vec::new();
        while let Some(ended) = running.join_next().await {
            paces.push(ended.map_err(|error| describe(error.into_panic()))?);
        }
        paces.sort_by_key(|&(task, _)| task);
        Ok(paces.into_iter().map(|(_, pace)| pace).collect())
    }
}

fn runtime(workers: usize, cpu_times: CpuTimes) -> io::Result<Runtime> {
    if workers == 1 {
        return Builder::new_current_thread().build();
    }
    Builder::new_multi_thread()
        .worker_threads(if workers == 0 { os::cpus() } else { workers })
        .on_thread_stop(move || cpu_times.lock().unwrap().push(os::thread_cpu_time()))
        .build()
}
