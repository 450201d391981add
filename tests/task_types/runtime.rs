//! On a real executor: tasks that are aborted, threads beside tasks, and the cooperative budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use proberen::task::{Barrier, Mutex, RwLock};
use support::watchdog;
use tokio::task::{JoinSet, spawn_blocking, yield_now};

use crate::order::each_lock;

fn run(test: impl Future<Output = ()> + Send + 'static) {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    watchdog(move || builder.worker_threads(2).build().unwrap().block_on(test));
}

#[test]
fn tasks_that_are_aborted_while_they_wait_or_hold_strand_nobody() {
    run(async {
        for take in [false, true].into_iter().flat_map(each_lock) {
            let (mut tasks, inside) = (JoinSet::new(), Arc::new(AtomicUsize::new(0)));
            let mut spawn = |rounds: usize| {
                let (take, inside) = (Arc::clone(&take), Arc::clone(&inside));
                tasks.spawn(async move {
                    for _ in 0..rounds {
                        let _held = take().await;
                        let mine = inside.fetch_add(1, SeqCst) + 1;
                        yield_now().await;
                        assert_eq!(inside.load(SeqCst), mine, "another got in");
                    }
                })
            };
            let doomed: Vec<_> = (0..40).map(|_| (spawn(20), spawn(usize::MAX)).1).collect();
            for task in doomed {
                drop(take().await);
                task.abort();
            }
            let mut finished: usize = 0;
            while let Some(outcome) = tasks.join_next().await {
                finished +=
                    outcome.map_or_else(|error| (assert!(error.is_cancelled()), 0).1, |()| 1);
            }
            assert_eq!(finished, 40);
            take().await;
        }
    });
}

#[test]
fn threads_and_tasks_share_a_lock() {
    run(async {
        let shared = Arc::new((Mutex::new(0), RwLock::new([0, 0])));
        let theirs = Arc::clone(&shared);
        let thread = spawn_blocking(move || {
            for _ in 0..500 {
                *theirs.0.blocking_lock() += 1;
                let [a, b] = *theirs.1.blocking_read();
                assert_eq!(a, b);
                theirs.1.blocking_write().iter_mut().for_each(|it| *it += 1);
            }
        });
        for _ in 0..500 {
            let (mut count, mut pair) = (shared.0.lock().await, shared.1.write().await);
            pair[0] += 1;
            yield_now().await;
            pair[1] += 1;
            *count += 1;
        }
        thread.await.unwrap();
        assert_eq!(
            (*shared.0.lock().await, *shared.1.read().await),
            (1000, [1000; 2])
        );
    });
}

#[test]
fn each_round_of_a_barrier_has_one_leader_and_an_aborted_task_does_not_count() {
    run(async {
        let barrier = Arc::new(Barrier::new(3));
        let meet = |barrier: Arc<Barrier>| async move {
            let mut led = 0;
            for _ in 0..50 {
                led += usize::from(barrier.wait().await.is_leader());
            }
            led
        };
        let aborted = tokio::spawn(meet(Arc::clone(&barrier)));
        while !format!("{barrier:?}").contains("waiting: 1") {
            yield_now().await;
        }
        aborted.abort();
        aborted.await.unwrap_err();
        let tasks: JoinSet<usize> = (0..3).map(|_| meet(Arc::clone(&barrier))).collect();
        assert_eq!(tasks.join_all().await.iter().sum::<usize>(), 50);
    });
}

#[test]
#[cfg(feature = "tokio")]
fn a_loop_of_waits_that_never_block_runs_out_of_budget_and_loses_nothing() {
    use futures_lite::future::poll_once;
    use proberen::task::{Notify, PollSemaphore, Semaphore};

    async fn yields(mut wait: impl AsyncFnMut()) -> bool {
        yield_now().await;
        let many = async {
            for _ in 0..1000 {
                wait().await;
            }
        };
        poll_once(many).await.is_none()
    }

    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    runtime.block_on(async {
        let (mutex, notify) = (Mutex::new(()), Notify::new());
        let mut polled = PollSemaphore::new(Arc::new(Semaphore::new(1)));
        assert!(yields(async || drop(mutex.lock().await)).await);
        assert!(
            yields(async || drop(std::future::poll_fn(|it| polled.poll_acquire(it)).await)).await
        );
        assert!(yields(async || (notify.notify_one(), notify.notified()).1.await).await);
        assert!(std::pin::pin!(notify.notified()).enable());
        assert!(mutex.try_lock().is_ok() && polled.available_permits() == 1);
    });
}
