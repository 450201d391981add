// A small job queue in parking_lot's idiom. The module that includes it supplies the lock types.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::thread;
use std::time::{Duration, Instant};

#[derive(Debug, Default)]
struct Jobs {
    pending: VecDeque<u64>,
    unfinished: usize,
    closed: bool,
}

#[derive(Debug, Default)]
struct Office {
    jobs: Mutex<Jobs>,
    posted: Condvar,
    finished: Condvar,
    squares: RwLock<BTreeMap<u64, u64>>,
}

static REPORT: ReentrantMutex<RefCell<Vec<String>>> = ReentrantMutex::new(RefCell::new(Vec::new()));

fn report(line: String) {
    REPORT.lock().borrow_mut().push(line);
}

impl Office {
    fn pending(&self) -> MappedMutexGuard<'_, VecDeque<u64>> {
        MutexGuard::map(self.jobs.lock(), |jobs| &mut jobs.pending)
    }

    fn post(&self, job: u64) {
        let mut jobs = self.jobs.lock();
        jobs.pending.push_back(job);
        jobs.unfinished += 1;
        MutexGuard::unlock_fair(jobs);
        self.posted.notify_one();
    }

    fn work(&self) {
        let mut jobs = self.jobs.lock();
        loop {
            let idle = |jobs: &mut Jobs| jobs.pending.is_empty() && !jobs.closed;
            self.posted.wait_while(&mut jobs, idle);
            let Some(job) = jobs.pending.pop_front() else {
                return;
            };
            MutexGuard::unlocked(&mut jobs, || self.square(job));
            jobs.unfinished -= 1;
            self.finished.notify_all();
            MutexGuard::bump(&mut jobs);
        }
    }

    fn square(&self, job: u64) {
        let mut squares = self.squares.write();
        squares.insert(job, job * job);
        let squares = RwLockWriteGuard::downgrade(squares);
        assert_eq!(*RwLockReadGuard::map(squares, |all| &all[&job]), job * job);
    }

    fn close(&self) {
        let mut jobs = self.jobs.try_lock_for(Duration::from_secs(3600)).unwrap();
        while jobs.unfinished > 0 {
            let tick = Instant::now() + Duration::from_millis(1);
            self.finished.wait_until(&mut jobs, tick);
        }
        let more: WaitTimeoutResult = self.finished.wait_for(&mut jobs, Duration::from_millis(1));
        report(format!("timed out: {}", more.timed_out()));
        jobs.closed = true;
        self.posted.notify_all();
    }
}

pub fn run() -> Vec<String> {
    let office = Office::default();
    thread::scope(|s| {
        for _ in 0..4 {
            s.spawn(|| office.work());
        }
        (1..=100).for_each(|job| office.post(job));
        office.close();
    });

    // Holding the report keeps these lines together, and `report` locks it again.
    let lines = REPORT.lock();
    report(format!("left {:?}", office.pending()));
    report(format!("{:?}", office.jobs));
    let total: u64 = office.squares.into_inner().values().sum();
    report(format!("total {total}"));
    lines.take()
}
