//! Threads meet at a barrier again and again. An operation is one meeting of them all.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam_utils::CachePadded;

use super::race::Contender;
use super::round::{Fault, Pace, Workload};
use super::work::Word;

pub trait Barrier: Send + Sync + 'static {
    fn new(parties: usize) -> Self;

    /// Waits for all the parties, and returns true to one of them.
    fn wait(&self, thread: usize) -> bool;
}

pub fn entry<B: Barrier>(name: &'static str) -> Contender {
    Contender::new(name, |shape| {
        Arc::new(Meetings {
            barrier: CachePadded::new(B::new(shape.threads)),
            arrivals: (0..shape.threads).map(|_| CachePadded::default()).collect(),
            last: AtomicU64::new(u64::MAX),
            leaders: AtomicU64::new(0),
        })
    })
}

struct Meetings<B> {
    barrier: CachePadded<B>,
    /// The latest meeting at which each thread has arrived.
    arrivals: Vec<CachePadded<Word>>,
    /// The last meeting. The first thread names it before arriving, so the barrier publishes it.
    last: AtomicU64,
    leaders: AtomicU64,
}

impl<B: Barrier> Workload for Meetings<B> {
    fn work(&self, thread: usize, pace: &mut Pace) {
        let mine = &self.arrivals[thread];
        let neighbours = &self.arrivals[(thread + 1) % self.arrivals.len()];
        let (mut meeting, mut led, mut in_step) = (0, 0, true);
        let mut meet = |ending: bool| {
            meeting += 1;
            if ending {
                self.last.store(meeting, Relaxed);
            }
            mine.set(meeting);
            led += u64::from(self.barrier.wait(thread));
            in_step &= (meeting..=meeting + 1).contains(&neighbours.get());
            meeting < self.last.load(Relaxed)
        };
        if thread == 0 {
            pace.repeat_while(|watch| {
                let ending = watch.round_is_over();
                watch.time(|| meet(ending))
            });
        } else {
            while meet(false) {}
        }
        assert!(
            in_step,
            "a thread passed the barrier before another had arrived"
        );
        self.leaders.fetch_add(led, Relaxed);
    }

    fn check(&self, meetings: u64) -> Result<(), Fault> {
        match self.leaders.load(Relaxed) {
            leaders if leaders == meetings => Ok(()),
            leaders => Err(format!("chose {leaders} leaders in {meetings} meetings")),
        }
    }
}
