//! Long lines of waiters, with and without ranks.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};

use proberen::{Condition, EventCount, Monitor, Semaphore};

use crate::queue::{Queue, entry, ranked};
use crate::race::{Contender, Shape};
use crate::turns;

/// The short queue and the long one whose costs are compared.
pub const LENGTHS: [Shape; 2] = [Shape::threads(100), Shape::threads(1000)];

/// An event count's ranks are the values awaited.
pub fn all() -> Vec<Contender> {
    vec![
        entry::<SemaphoreQueue>("proberen::Semaphore"),
        ranked::<SemaphoreQueue>("proberen::Semaphore/ranked"),
        entry::<MonitorQueue>("proberen::Monitor"),
        ranked::<MonitorQueue>("proberen::Monitor/ranked"),
        turns::entry::<EventCount>("proberen::EventCount"),
        turns::shuffled::<EventCount>("proberen::EventCount/ranked"),
        entry::<ParkQueue>("std::thread::park"),
    ]
}

/// A strict semaphore, because under the default order a running thread would skip the queue.
struct SemaphoreQueue {
    semaphore: Semaphore,
    absent: AtomicUsize,
}

impl Queue for SemaphoreQueue {
    fn new(threads: usize) -> Self {
        Self {
            semaphore: Semaphore::fair(0),
            absent: AtomicUsize::new(threads),
        }
    }

    #[inline]
    fn wait(&self, newcomer: bool, rank: Option<i64>, action: impl FnOnce()) {
        if newcomer && self.absent.fetch_sub(1, Relaxed) == 1 {
            self.semaphore.signal();
        }
        let _permit = match rank {
            Some(rank) => self.semaphore.request(1).rank(rank).acquire(),
            None => self.semaphore.acquire(),
        };
        action();
    }
}

/// Each thread notifies one waiter and takes its place on the condition.
struct MonitorQueue {
    absent: Monitor<usize>,
    served: Condition,
}

impl Queue for MonitorQueue {
    fn new(threads: usize) -> Self {
        Self {
            absent: Monitor::new(threads),
            served: Condition::new(),
        }
    }

    #[inline]
    fn wait(&self, newcomer: bool, rank: Option<i64>, action: impl FnOnce()) {
        let mut absent = self.absent.enter();
        *absent -= usize::from(newcomer);
        if *absent == 0 {
            self.served.notify_one(&absent);
        }
        match rank {
            Some(rank) => self.served.wait_ranked(&mut absent, rank),
            None => self.served.wait(&mut absent),
        }
        action();
    }

    fn leave(&self) {
        self.served.notify_one(&self.absent.enter());
    }
}

/// A constant-time queue of parked threads. How its cost grows with the number of threads is the
/// part that the scheduler and the caches add to everyone's.
struct ParkQueue {
    threads: usize,
    line: Mutex<VecDeque<Arc<Sleeper>>>,
}

struct Sleeper {
    thread: Thread,
    served: AtomicBool,
}

impl Sleeper {
    fn wake(&self) {
        // Pairs with the acquire in `wait`.
        self.served.store(true, Release);
        self.thread.unpark();
    }
}

impl Queue for ParkQueue {
    fn new(threads: usize) -> Self {
        Self {
            threads,
            line: Mutex::default(),
        }
    }

    fn wait(&self, _newcomer: bool, _rank: Option<i64>, action: impl FnOnce()) {
        let me = Arc::new(Sleeper {
            thread: thread::current(),
            served: AtomicBool::new(false),
        });
        let mut line = self.line.lock().unwrap();
        line.push_back(me.clone());
        let next = if line.len() == self.threads {
            line.pop_front()
        } else {
            None
        };
        drop(line);
        next.inspect(|next| next.wake());
        while !me.served.load(Acquire) {
            thread::park();
        }
        action();
    }

    fn leave(&self) {
        let next = self.line.lock().unwrap().pop_front();
        next.inspect(|next| next.wake());
    }
}
