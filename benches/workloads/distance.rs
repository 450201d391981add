//! How far apart two CPUs are: the time that a cache line takes from one to the other.
//!
//! On a virtual machine this can change severalfold from minute to minute, as the host moves its CPUs.
//! The ratios of contended locks change with it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::os;
use super::stats::median;

const BATCHES: u32 = 9;
const TRIPS_IN_A_BATCH: u32 = 100;

/// A thread that gets no CPU must not hold up the race for longer than this.
const PATIENCE: Duration = Duration::from_millis(20);

/// Passes the ball back each time that it comes, and returns how long each batch took.
fn play(ball: &AtomicU32, side: u32, cpu: usize) -> Option<Vec<Duration>> {
    os::pin_to(&[cpu]).ok()?;
    let (began, mut batches) = (Instant::now(), Vec::new());
    for batch in 0..BATCHES {
        let batch_began = Instant::now();
        for trip in batch * TRIPS_IN_A_BATCH..(batch + 1) * TRIPS_IN_A_BATCH {
            let mut looks: u32 = 0;
            // Nothing but the number itself is passed, so it needs no ordering.
            while ball.load(Relaxed) != 2 * trip + side {
                looks += 1;
                if looks.is_multiple_of(4096) && began.elapsed() > PATIENCE {
                    return None;
                }
            }
            ball.store(2 * trip + side + 1, Relaxed);
        }
        batches.push(batch_began.elapsed());
    }
    Some(batches)
}

/// The seconds for one move between the first two CPUs, if there are two and threads can be pinned.
pub fn line_transfer_time() -> Option<f64> {
    let cpus = os::allowed_cpus().ok()?;
    let &[first, second] = cpus.first_chunk()?;
    let ball = CachePadded::new(AtomicU32::new(0));
    let batches = thread::scope(|s| {
        s.spawn(|| play(&ball, 1, second));
        s.spawn(|| play(&ball, 0, first)).join().ok()?
    })?;
    Some(median(batches.iter().map(Duration::as_secs_f64))? / f64::from(2 * TRIPS_IN_A_BATCH))
}
