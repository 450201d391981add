//! Peterson's algorithm on real threads.
//!
//! The search takes every write to be seen at once, unless it is given `--memory tso`.
//! A processor keeps a write in a buffer while it goes on to later reads, so each thread can find
//! the other's flag still down.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize, fence};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_utils::{Backoff, CachePadded};

#[derive(Default)]
struct Peterson<const FENCES: bool> {
    flag: [CachePadded<AtomicBool>; 2],
    turn: CachePadded<AtomicUsize>,
}

// Each acquiring load pairs with the other thread's releasing store to the same variable.
impl<const FENCES: bool> Peterson<FENCES> {
    fn lock(&self, me: usize) {
        let other = 1 - me;
        self.flag[me].store(true, Release);
        if FENCES {
            fence(SeqCst); // the flag is up before the turn is given away
        }
        self.turn.store(other, Release);
        if FENCES {
            fence(SeqCst); // both writes can be seen before anything is read
        }
        let backoff = Backoff::new();
        while self.flag[other].load(Acquire) && self.turn.load(Acquire) == other {
            backoff.snooze();
        }
    }

    fn unlock(&self, me: usize) {
        self.flag[me].store(false, Release);
    }
}

pub struct Tally {
    pub entries: u64,
    /// The entries that found the other thread inside.
    pub violations: u64,
}

/// Lets two threads go in and out for about `time`.
pub fn race<const FENCES: bool>(time: Duration) -> Tally {
    let lock = Peterson::<FENCES>::default();
    // Relaxed, so that the lock alone orders the threads.
    let inside = CachePadded::new(AtomicUsize::new(0));
    let end = Instant::now() + time;
    let contend = |me| {
        let (mut entries, mut violations) = (0, 0);
        while entries == 0 || Instant::now() < end {
            // The race needs both threads to arrive at a free lock together. A pause of changing
            // length keeps them from settling into taking turns.
            for pause in 0..32 {
                lock.lock(me);
                violations += u64::from(inside.fetch_add(1, Relaxed) != 0);
                inside.fetch_sub(1, Relaxed);
                lock.unlock(me);
                entries += 1;
                (0..pause).for_each(|_| std::hint::spin_loop());
            }
            support::progress();
        }
        (entries, violations)
    };
    thread::scope(|scope| {
        let other = scope.spawn(|| contend(1));
        let (mine, theirs) = (contend(0), other.join().unwrap());
        Tally {
            entries: mine.0 + theirs.0,
            violations: mine.1 + theirs.1,
        }
    })
}
