//! All threads but one wait in one queue. An operation wakes one waiter and adds another.

use std::sync::Arc;

use super::race::{Contender, Shape};
use super::round::{Fault, Pace, Workload};
use super::work::{Dice, Guarded};

/// A queue that serves one thread at a time and lets nobody skip it.
pub trait Queue: Send + Sync + 'static {
    /// A queue that serves nobody until all `threads` have come.
    fn new(threads: usize) -> Self;

    /// Joins the queue, and runs `action` when served. Only the first call is `newcomer`.
    fn wait(&self, newcomer: bool, rank: Option<i64>, action: impl FnOnce());

    /// Called by a thread that will not wait again.
    fn leave(&self) {}
}

/// Waiters are served as they came.
pub fn entry<Q: Queue>(name: &'static str) -> Contender {
    Contender::new(name, |shape| Line::<Q>::build(shape, false))
}

/// Each waiter's rank is the number served so far plus a random delay, as in a timer queue, so
/// waiters land all over the queue. With purely random ranks the high ones would settle at the
/// back, and a few threads would take turns at the front.
pub fn ranked<Q: Queue>(name: &'static str) -> Contender {
    Contender::new(name, |shape| Line::<Q>::build(shape, true))
}

struct Line<Q> {
    queue: Guarded<Q>,
    longest_delay: Option<u32>,
}

impl<Q: Queue> Line<Q> {
    fn build(shape: Shape, ranked: bool) -> Arc<dyn Workload> {
        let longest_delay = ranked.then_some(2 * shape.threads as u32);
        Arc::new(Self {
            queue: Guarded::new(Q::new(shape.threads)),
            longest_delay,
        })
    }
}

impl<Q: Queue> Workload for Line<Q> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let Guarded {
            primitive: queue,
            data: served,
        } = &self.queue;
        let mut dice = Dice::new(thread);
        let mut now = 0;
        pace.repeat(|watch| {
            let rank = self
                .longest_delay
                .map(|delay| now as i64 + i64::from(dice.roll(delay)));
            watch.begin();
            queue.wait(now == 0, rank, || {
                watch.end();
                served.bump(0);
                now = served.get();
            });
        });
        queue.leave();
    }

    fn check(&self, operations: u64) -> Result<(), Fault> {
        self.queue.data.check(operations)
    }
}
