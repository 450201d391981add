//! Tasks on tokio, with a worker for each CPU, take and release one primitive. A shape's `threads`
//! is the number of tasks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use crossbeam_utils::CachePadded;
use tokio::task::yield_now;

use super::os;
use super::race::{Contender, Shape};
use super::round::{Fault, PATIENCE, Round, Sample};
use super::work::{Counter, Guarded, work_alone};

/// A task that never has to wait would keep its worker for ever. tokio's own primitives make it
/// yield after 128 operations, and this does the same for all.
const YIELD_EVERY: u64 = 128;

const PERMITS: usize = 4;

pub trait AsyncLock: Send + Sync + 'static {
    /// A mutex is only ever made with one permit.
    fn new(permits: usize) -> Self;

    fn take(&self) -> impl Future<Output = impl Send> + Send;
}

/// One permit, which is released without a yield.
pub fn exclusive<L: AsyncLock>(name: &'static str) -> Contender {
    Contender::with_runner(name, run::<L, false>)
}

/// Four permits, each held across a yield.
pub fn yielding<L: AsyncLock>(name: &'static str) -> Contender {
    Contender::with_runner(name, run::<L, true>)
}

struct Shared<L> {
    lock: Guarded<L, Counter>,
    holders: AtomicUsize,
    is_measuring: CachePadded<AtomicBool>,
    is_over: CachePadded<AtomicBool>,
}

/// Returns how many operations it did: in the measured time, and in all.
async fn task<L: AsyncLock, const YIELDS: bool>(
    shared: Arc<Shared<L>>,
    shape: Shape,
) -> (u64, u64) {
    let (mut measured, mut total): (u64, u64) = (0, 0);
    while !shared.is_over.load(Relaxed) {
        let held = shared.lock.primitive.take().await;
        if YIELDS {
            assert!(
                shared.holders.fetch_add(1, Relaxed) < PERMITS,
                "too many had a permit"
            );
            yield_now().await;
            shared.holders.fetch_sub(1, Relaxed);
        } else {
            shared.lock.data.bump(shape.inside);
        }
        drop(held);
        work_alone(shape.outside);
        measured += u64::from(shared.is_measuring.load(Relaxed));
        total += 1;
        if !YIELDS && total.is_multiple_of(YIELD_EVERY) {
            yield_now().await;
        }
    }
    (measured, total)
}

fn run<L: AsyncLock, const YIELDS: bool>(shape: Shape, round: Round) -> Result<Sample, Fault> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.worker_threads(os::cpus()).enable_time().build();
    let runtime = runtime.map_err(|error| format!("could not get a runtime: {error}"))?;
    let shared = Arc::new(Shared {
        lock: Guarded::new(L::new(if YIELDS { PERMITS } else { 1 })),
        holders: AtomicUsize::new(0),
        is_measuring: CachePadded::default(),
        is_over: CachePadded::default(),
    });
    let spawn = |_| runtime.spawn(task::<L, YIELDS>(Arc::clone(&shared), shape));
    let handles: Vec<_> = (0..shape.threads).map(spawn).collect();

    thread::sleep(round.length / 5);
    let began: Instant = Instant::now();
    shared.is_measuring.store(true, Relaxed);
    thread::sleep(round.length);
    shared.is_measuring.store(false, Relaxed);
    let seconds: f64 = began.elapsed().as_secs_f64();
    shared.is_over.store(true, Relaxed);

    let join =
        |handle| match runtime.block_on(async { tokio::time::timeout(PATIENCE, handle).await }) {
            Ok(Ok(counts)) => Ok(counts),
            Ok(Err(error)) => Err(format!("failed: {error}")),
            Err(_) => Err(format!(
                "hung: a task still waits {PATIENCE:?} after the round"
            )),
        };
    let counts: Vec<(u64, u64)> = handles
        .into_iter()
        .map(join)
        .collect::<Result<_, Fault>>()?;
    if !YIELDS {
        shared
            .lock
            .data
            .check(counts.iter().map(|count| count.1).sum())?;
    }
    let operations: f64 = counts.iter().map(|count| count.0).sum::<u64>() as f64;
    let least = counts.iter().map(|count| count.0).min();
    Ok(Sample {
        rate: operations / seconds,
        least_share: (least.filter(|_| counts.len() > 1 && operations > 0.0))
            .map(|least| least as f64 * counts.len() as f64 / operations),
        cpu: None,
        cpu_per_operation: None,
        switches_per_operation: None,
        waits: None,
    })
}
