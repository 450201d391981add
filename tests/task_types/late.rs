//! On a real runtime, a task is served although the executor reaches it late every time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use fixtures::by_hand::Task;
use futures_lite::future::yield_now;
use proberen::task::RwLock;
use support::{until, watchdog};
use tokio::runtime::{Builder, Runtime};
use tokio::time::sleep;

use crate::kinds::KINDS;
use crate::order::Take;

fn runtimes() -> [Runtime; 2] {
    let one_thread = Builder::new_current_thread().enable_time().build();
    let two_workers = Builder::new_multi_thread()
        .worker_threads(2)
        .enable_time()
        .build();
    [one_thread.unwrap(), two_workers.unwrap()]
}

fn compute(time: Duration) {
    let began = Instant::now();
    while began.elapsed() < time {}
}

/// Spawns a task that takes one turn, and returns the flag that it then raises.
fn ask_once(way: &Take) -> Arc<AtomicBool> {
    let (way, is_served) = (way.clone(), Arc::new(AtomicBool::new(false)));
    let flag = Arc::clone(&is_served);
    tokio::spawn(async move {
        let _held = way().await;
        flag.store(true, Relaxed);
    });
    is_served
}

/// Takes turns with `pause` of computing between them, until another task has had one.
async fn hog(name: &'static str, way: Take, pause: Duration) {
    let mut held = way().await;
    let is_served = ask_once(&way);
    for _ in 0..300 {
        sleep(Duration::from_millis(1)).await;
        drop(held);
        compute(pause);
        held = way().await;
        if is_served.load(Relaxed) {
            return;
        }
    }
    panic!("a task starves at a {name}");
}

#[test]
fn beside_a_task_that_computes_between_its_turns() {
    watchdog(|| {
        for runtime in runtimes() {
            for (name, make) in KINDS {
                let hog = hog(name, make().remove(0), Duration::from_millis(5));
                runtime.block_on(runtime.spawn(hog)).unwrap();
            }
        }
    });
}

/// The thread takes the primitive whenever it can, and holds it for longer than the task is late.
#[test]
fn beside_a_greedy_thread() {
    watchdog(|| {
        for (_, make) in KINDS {
            let (way, is_served) = (make().remove(0), AtomicBool::new(false));
            let mut held = Task::new(way()).poll();
            let mut task = Task::waiting(way());
            thread::scope(|scope| {
                scope.spawn(|| {
                    while !is_served.load(Relaxed) {
                        if let Some(held) = held.take() {
                            thread::sleep(Duration::from_millis(60));
                            drop(held);
                        }
                        held = Task::new(way()).poll();
                    }
                });
                while task.poll().is_none() {
                    until(|| task.is_woken());
                    thread::sleep(Duration::from_millis(25));
                }
                is_served.store(true, Relaxed);
            });
        }
    });
}

#[test]
fn a_writer_behind_a_long_run_queue_of_readers() {
    watchdog(|| {
        for runtime in runtimes() {
            let lock = Arc::new(RwLock::new(()));
            for _ in 0..100 {
                let lock = Arc::clone(&lock);
                runtime.spawn(async move {
                    loop {
                        compute(Duration::from_micros(100));
                        let _reading = lock.try_read();
                        yield_now().await;
                    }
                });
            }
            let writer = runtime.spawn(async move {
                for _ in 0..3 {
                    sleep(Duration::from_millis(20)).await;
                    drop(lock.write().await);
                }
            });
            runtime.block_on(writer).unwrap();
        }
    });
}
