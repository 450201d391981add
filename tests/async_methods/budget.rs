//! The `tokio` feature: every future spends the task's budget, and loses nothing when it runs out.

use std::future::{pending, poll_fn, ready};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fixtures::async_doors::{AsyncDoor, each_door, each_variant};
use fixtures::by_hand::Task;
use proberen::task::{Notify, PollSemaphore};
use proberen::{Barrier, CancelToken, Event, Region, Semaphore};
use support::watchdog;
use tokio::task::coop::{consume_budget, has_budget_remaining};
use tokio::task::yield_now;

/// On one thread, so that the timer gets no turn unless the task yields.
fn run(task: impl Future<Output = ()>) {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().build().unwrap().block_on(task);
}

fn at_every_door(test: impl AsyncFn(Arc<AsyncDoor>) + Send + 'static) {
    watchdog(move || {
        each_door(|make| run(test(make())));
        each_variant(|make| run(test(make())));
    });
}

async fn a_loop_times_out(mut step: impl AsyncFnMut()) {
    let for_ever = async {
        loop {
            step().await;
        }
    };
    let outcome = tokio::time::timeout(Duration::from_millis(1), for_ever).await;
    assert!(outcome.is_err());
}

async fn use_up_the_budget() {
    while has_budget_remaining() {
        consume_budget().await;
    }
}

#[test]
fn a_loop_through_an_open_door_times_out() {
    at_every_door(async |door| {
        door.open();
        a_loop_times_out(async || door.pass().await).await;
    });
}

#[test]
fn a_loop_of_any_other_wait_that_never_blocks_times_out() {
    watchdog(|| {
        run(async {
            let (region, barrier) = (Arc::new(Region::new(())), Barrier::new(1));
            a_loop_times_out(async || drop(region.enter_async().await)).await;
            a_loop_times_out(async || drop(region.read_async().await)).await;
            a_loop_times_out(async || drop(region.enter_owned_async().await)).await;
            a_loop_times_out(async || {
                drop(
                    region
                        .try_enter_owned()
                        .unwrap()
                        .resume_when(|()| true)
                        .await,
                );
            })
            .await;
            a_loop_times_out(async || _ = barrier.wait_async().await).await;

            let (empty, token, event) = (Semaphore::new(0), CancelToken::new(), Event::new());
            a_loop_times_out(async || drop(empty.request(0).acquire_async().await)).await;
            a_loop_times_out(async || token.run_until_cancelled(ready(())).await.unwrap()).await;
            event.set();
            let mut same_future = pin!(event.wait_async());
            a_loop_times_out(async || same_future.as_mut().await).await;
        });
    });
}

#[test]
fn a_future_that_finds_no_budget_takes_nothing_and_is_woken() {
    at_every_door(async |door| {
        door.open();
        use_up_the_budget().await;
        let (dropped, kept) = (Task::waiting(door.pass()), Task::waiting(door.pass()));
        drop(dropped);
        yield_now().await;
        kept.finish();
    });
}

#[test]
fn a_wake_up_that_finds_no_budget_is_kept_or_passed_on() {
    for is_dropped in [false, true] {
        let finished_at_once = Arc::new(AtomicUsize::new(0));
        let count = Arc::clone(&finished_at_once);
        at_every_door(async move |door| {
            let [mut first, second] = [(); 2].map(|()| Task::waiting(door.pass()));
            door.open();
            use_up_the_budget().await;
            assert!(first.is_woken());
            let is_over = first.poll().is_some();
            count.fetch_add(is_over.into(), Relaxed);
            let first = (!is_over && !is_dropped).then_some(first);
            yield_now().await;
            first.map(Task::finish);
            second.finish();
            assert!(door.waiting().is_none_or(|count| count == 0));
        });
        // Only `run_until_cancelled`, which needs no budget to see that it is cancelled.
        assert_eq!(finished_at_once.load(Relaxed), 1);
    }
}

#[test]
fn a_permit_that_was_handed_over_comes_back_just_once() {
    run(async {
        let semaphore = Semaphore::fair(0);
        let mut task = Task::waiting(semaphore.wait_async());
        semaphore.signal();
        use_up_the_budget().await;
        assert_eq!((task.poll(), semaphore.available()), (None, 0));
        drop(task);
        assert_eq!(semaphore.available(), 1);
    });
}

#[test]
fn resuming_that_finds_no_budget_and_is_dropped_shows_others_the_change() {
    run(async {
        let region = Region::new(0);
        let other = Task::waiting(region.read_when_async(|&n| n == 1));
        let mut guard = region.enter_async().await;
        *guard = 1;
        use_up_the_budget().await;
        drop(Task::waiting(guard.resume_when(|_| true)));
        yield_now().await;
        assert_eq!(*other.finish(), 1);
    });
}

#[test]
fn a_barrier_counts_no_arrival_without_budget_and_keeps_a_release() {
    run(async {
        let barrier = Barrier::new(2);
        let mut first = Task::waiting(barrier.wait_async());
        use_up_the_budget().await;
        drop(Task::waiting(barrier.wait_async()));
        assert!(!first.is_woken() && barrier.wait().is_leader());
        assert!(first.poll().is_none());
        yield_now().await;
        assert!(!first.finish().is_leader());
    });
}

#[test]
fn waiting_spends_no_budget() {
    run(async {
        let (semaphore, token) = (Semaphore::new(0), CancelToken::new());
        let mut task = Task::waiting(token.run_until_cancelled(semaphore.wait_async()));
        assert!((0..1000).all(|_| task.poll().is_none()) && has_budget_remaining());
    });
}

#[test]
fn work_that_always_uses_up_the_budget_can_be_cancelled() {
    watchdog(|| {
        run(async {
            let token = CancelToken::new();
            let busy = async {
                token.cancel();
                while !token.run_until_cancelled(pending()).await.unwrap_or(false) {}
            };
            assert_eq!(token.run_until_cancelled(busy).await, None);
        });
    });
}

#[test]
fn a_task_with_no_budget_left_still_takes_its_place_in_line() {
    run(async {
        let semaphore = Semaphore::fair(0);
        use_up_the_budget().await;
        let first = Task::waiting(semaphore.wait_async());
        yield_now().await;
        let mut second = Task::waiting(semaphore.wait_async());
        semaphore.signal();
        assert!(second.poll().is_none());
        first.finish();
    });
}

#[test]
fn a_notified_that_finds_no_budget_is_in_the_queue() {
    for is_stored in [false, true] {
        run(async {
            let notify = Notify::new();
            if is_stored {
                notify.notify_one();
            }
            use_up_the_budget().await;
            let both = [(); 2].map(|()| Task::waiting(notify.notified()));
            if !is_stored {
                notify.notify_one();
            }
            notify.notify_one();
            yield_now().await;
            for task in both {
                task.finish();
            }
        });
    }
}

#[test]
fn a_notified_that_finds_no_budget_and_is_dropped_leaves_a_stored_notification() {
    run(async {
        let notify = Notify::new();
        notify.notify_one();
        use_up_the_budget().await;
        drop(Task::waiting(notify.notified()));
        assert!(pin!(notify.notified()).enable());
    });
}

#[test]
fn a_poll_semaphore_with_no_budget_left_still_takes_its_place_in_line() {
    run(async {
        let semaphore = Arc::new(proberen::task::Semaphore::fair(0));
        let mut polled = PollSemaphore::new(Arc::clone(&semaphore));
        use_up_the_budget().await;
        let first = Task::waiting(poll_fn(|context| polled.poll_acquire(context)));
        yield_now().await;
        let mut second = Task::waiting(semaphore.acquire());
        semaphore.add_permits(1);
        assert!(second.poll().is_none());
        assert!(first.finish().is_some());
    });
}
