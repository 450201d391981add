//! Whole programs, on real executors and with threads beside them.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use fixtures::async_doors::{Passing, each_door};
use futures_lite::future::{block_on, or, yield_now};
use proberen::{Barrier, Region, Semaphore};
use support::watchdog;

/// Runs the tasks to their ends.
type Executor = fn(Vec<Passing<'static>>);

fn runtime() -> tokio::runtime::Runtime {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(3).enable_time().build().unwrap()
}

fn on_tokio(tasks: Vec<Passing<'static>>) {
    let runtime = runtime();
    let handles: Vec<_> = tasks.into_iter().map(|task| runtime.spawn(task)).collect();
    handles
        .into_iter()
        .for_each(|handle| runtime.block_on(handle).unwrap());
}

/// Each pair of tasks shares a thread, and so a waker.
fn on_futures_lite(mut tasks: Vec<Passing<'static>>) {
    thread::scope(|s| {
        while let Some(first) = tasks.pop() {
            let second: Passing<'static> = tasks.pop().unwrap_or_else(|| Box::pin(async {}));
            s.spawn(|| block_on(futures_lite::future::zip(first, second)));
        }
    });
}

fn on_each_executor(program: fn(Executor)) {
    watchdog(move || [on_tokio, on_futures_lite].map(program));
}

fn tasks<S, F>(
    count: usize,
    shared: &Arc<S>,
    task: impl Fn(Arc<S>, usize) -> F,
) -> Vec<Passing<'static>>
where
    S: ?Sized,
    F: Future<Output = ()> + Send + 'static,
{
    (0..count)
        .map(|id| Box::pin(task(Arc::clone(shared), id)) as Passing<'static>)
        .collect()
}

#[test]
fn every_door_opens_while_some_futures_are_dropped() {
    on_each_executor(|run| {
        each_door(|make| {
            for _ in 0..20 {
                run(tasks(9, &make(), |door, id| async move {
                    match id % 3 {
                        _ if id == 4 => door.open(),
                        0 => or(door.pass(), yield_now()).await,
                        _ => door.pass().await,
                    }
                }));
            }
        });
    });
}

#[test]
fn a_guard_is_held_across_an_await() {
    on_each_executor(|run| {
        let region: Arc<Region<usize>> = Arc::default();
        run(tasks(8, &region, |region, _| async move {
            for _ in 0..500 {
                let mut count = region.enter_async().await;
                let seen = *count;
                yield_now().await;
                *count = seen + 1;
            }
        }));
        assert_eq!(*region.enter(), 8 * 500);
    });
}

#[test]
fn tasks_and_threads_share_a_bounded_buffer() {
    on_each_executor(|run| {
        let shared: Arc<(Region<VecDeque<usize>>, AtomicUsize)> = Arc::default();
        thread::scope(|s| {
            s.spawn(|| (1..=2000).for_each(|n| shared.0.enter_when(|b| b.len() < 2).push_back(n)));
            run(tasks(5, &shared, |shared, _| async move {
                for _ in 0..400 {
                    let item = shared
                        .0
                        .enter_when_async(|b| !b.is_empty())
                        .await
                        .pop_front();
                    shared.1.fetch_add(item.unwrap(), SeqCst);
                }
            }));
        });
        assert_eq!(shared.1.load(SeqCst), 2000 * 2001 / 2);
    });
}

#[test]
fn tasks_and_a_thread_keep_step_at_a_barrier() {
    on_each_executor(|run| {
        let shared = Arc::new((Barrier::new(5), AtomicUsize::new(0)));
        let arrive =
            |count: &AtomicUsize, round: usize| assert_eq!(count.fetch_add(1, SeqCst) / 5, round);
        thread::scope(|s| {
            s.spawn(|| {
                for round in 0..200 {
                    arrive(&shared.1, round);
                    shared.0.wait();
                }
            });
            run(tasks(4, &shared, |shared, _| async move {
                for round in 0..200 {
                    arrive(&shared.1, round);
                    shared.0.wait_async().await;
                }
            }));
        });
    });
}

#[test]
fn a_storm_of_aborts_and_timeouts_leaves_every_permit_in_place() {
    watchdog(|| {
        for semaphore in [Semaphore::new(3), Semaphore::fair(3)].map(Arc::new) {
            let (runtime, mut rng) = (runtime(), fastrand::Rng::with_seed(1965));
            let request = |semaphore: Arc<Semaphore>, count: usize| async move {
                let _permit = semaphore.request(count).acquire_async().await;
                yield_now().await;
            };
            thread::scope(|s| {
                for _ in 0..2 {
                    let limits = (0..1000).map(|n| Duration::from_micros(n % 50));
                    s.spawn(|| limits.for_each(|limit| drop(semaphore.acquire_within(limit))));
                }
                for _ in 0..200 {
                    let spawn =
                        |_| runtime.spawn(request(Arc::clone(&semaphore), rng.usize(1..=3)));
                    let handles: Vec<_> = (0..40).map(spawn).collect();
                    thread::yield_now();
                    handles
                        .iter()
                        .filter(|_| rng.bool())
                        .for_each(|handle| handle.abort());
                    handles
                        .into_iter()
                        .for_each(|handle| _ = runtime.block_on(handle));
                }
            });
            assert_eq!((semaphore.available(), semaphore.waiting()), (3, 0));
        }
    });
}
