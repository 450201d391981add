//! Primitives that are wrong on purpose. Each workload must refuse them a figure.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use proberen::Region;
use workloads::buffer::{self, Buffer, Ring};
use workloads::lock::{Lock, RwLock};
use workloads::race::{Contender, Shape};
use workloads::round::{Pace, Round, Workload};
use workloads::{barrier, exclusion, permits, ping_pong, readers, turns};

use super::run_with;

const NAME: &str = "Impostor";

/// Makes a contender with the given name.
type Entry = fn(&'static str) -> Contender;

/// Races one contender alone, and expects the run to fail with `cause`.
///
/// To be caught, threads must overlap, and on a busy machine or one CPU that is up to the
/// scheduler. So the round grows until they have.
pub fn assert_caught(workload: &str, threads: usize, entry: Entry, cause: &str) {
    let race = |duration| {
        let line =
            format!("-w {workload} -t {threads} --inside 100000 --outside 0 -r 1 -d {duration}");
        run_with(&line, |heats| {
            heats
                .iter_mut()
                .for_each(|heat| heat.field = vec![entry(NAME)])
        })
    };
    let mut runs = ["10ms", "100ms", "1s", "10s"].into_iter().map(race);
    let run = runs
        .find(|run| run.status != 0)
        .expect("the impostor posted a figure");
    assert_eq!(run.status, 1);
    assert!(
        run.errors.starts_with("error: Impostor ") && run.errors.contains(cause),
        "{}",
        run.errors
    );
    assert!(
        run.out
            .lines()
            .any(|line| line.contains(NAME) && line.contains("BROKEN")),
        "{}",
        run.out
    );
}

/// Never makes anyone wait.
#[derive(Default)]
struct OpenDoor;

/// Gives every thread data of its own.
pub struct NoLock<T>(PhantomData<fn() -> T>);

impl<T: Default + 'static> Lock for NoLock<T> {
    type Data = T;

    fn new(_data: T) -> Self {
        Self(PhantomData)
    }

    fn lock(&self) -> impl DerefMut<Target = T> {
        Box::default()
    }
}

#[test]
fn a_lock_that_lets_two_in_is_caught() {
    let entry = exclusion::entry::<NoLock<()>>;
    assert_caught("lock", 2, entry, "broke exclusion");
}

impl ping_pong::Signals for OpenDoor {
    fn new(_count: usize) -> Self {
        Self
    }

    fn wait(&self) {}

    fn signal(&self) {}
}

#[test]
fn a_semaphore_that_does_not_wait_is_caught() {
    let entry = ping_pong::entry::<OpenDoor>;
    assert_caught("ping-pong", 2, entry, "before its signal");
}

impl turns::Turns for OpenDoor {
    fn take(&self, _number: u64, action: impl FnOnce()) {
        action();
    }
}

#[test]
fn a_turn_out_of_order_is_caught() {
    assert_caught("turns", 2, turns::entry::<OpenDoor>, "out of turn");
}

impl barrier::Barrier for OpenDoor {
    fn new(_parties: usize) -> Self {
        Self
    }

    fn wait(&self, thread: usize) -> bool {
        thread == 0
    }
}

#[test]
fn a_barrier_that_does_not_wait_is_caught() {
    let entry = barrier::entry::<OpenDoor>;
    assert_caught("barrier", 2, entry, "passed the barrier");
}

struct OneTooMany(proberen::Semaphore);

impl permits::Permits for OneTooMany {
    fn new(permits: usize) -> Self {
        Self(proberen::Semaphore::new(permits + 1))
    }

    fn acquire(&self) -> impl Sized {
        self.0.acquire()
    }
}

#[test]
fn one_permit_too_many_is_caught() {
    let entry = permits::entry::<OneTooMany>;
    assert_caught("permits", 8, entry, "3 threads held 2 permits");
}

/// Keeps every thread's fault, where a round reports only the first to arrive.
struct AllFaults(Arc<dyn Workload>, Mutex<Vec<String>>);

impl Workload for AllFaults {
    fn work(&self, thread: usize, pace: &mut Pace) {
        if let Err(fault) = panic::catch_unwind(AssertUnwindSafe(|| self.0.work(thread, pace))) {
            self.1.lock().unwrap().push(*fault.downcast().unwrap());
        }
    }
}

#[test]
fn a_thread_that_reported_a_fault_is_not_counted_as_inside() {
    let faults_in = |milliseconds| {
        let shape = Shape::threads(8).work(100_000, 0);
        let workload = permits::workload::<OneTooMany>(shape);
        let all = Arc::new(AllFaults(workload, Mutex::default()));
        let round = Round {
            length: Duration::from_millis(milliseconds),
            time_waits: false,
        };
        round.run(all.clone(), shape).unwrap();
        all.1.lock().unwrap().clone()
    };
    // The fourth to report would count itself and the three before it.
    let mut rounds = [100, 1000, 10_000].into_iter().map(faults_in);
    let faults = rounds.find(|faults| faults.len() >= 4);
    for fault in faults.expect("the threads never overlapped") {
        assert_eq!(fault, "3 threads held 2 permits");
    }
}

/// Keeps writers apart, but not from readers.
struct CarelessReaders(Mutex<()>);

impl RwLock for CarelessReaders {
    type Data = ();

    fn new((): ()) -> Self {
        Self(Mutex::new(()))
    }

    fn read(&self) -> impl Deref<Target = ()> {
        &()
    }

    fn write(&self) -> impl DerefMut<Target = ()> {
        self.0.lock().unwrap()
    }
}

#[test]
fn a_reader_beside_a_writer_is_caught() {
    let entry = readers::entry::<CarelessReaders>;
    assert_caught("rwlock", 2, entry, "inside with a writer");
}

/// Drops the first item.
#[derive(Default)]
struct Leaky(Region<Ring>, AtomicU64);

impl Buffer for Leaky {
    fn put(&self, item: u64) {
        if self.1.fetch_add(1, Relaxed) > 0 {
            self.0.put(item);
        }
    }

    fn take(&self) -> u64 {
        self.0.take()
    }
}

#[test]
fn a_lost_item_is_caught() {
    let entry = buffer::entry::<Leaky>;
    assert_caught("monitor-buffer", 2, entry, "delivered");
}
