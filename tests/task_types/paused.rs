//! With the `tokio` feature, a test on one thread and paused time does not depend on its host.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use fixtures::by_hand::Task;
use support::watchdog;
use tokio::task::{JoinSet, spawn_blocking, yield_now};
use tokio::time::sleep;

use crate::kinds::KINDS;
use crate::order::Take;

pub fn on_paused_time<T>(test: impl Future<Output = T>) -> T {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_time().start_paused(true).build().unwrap();
    runtime.block_on(test)
}

/// Returns the order in which the tasks had their turns, on a host that stalls as `host` says.
async fn order_of_turns(ways: Vec<Take>, host: u64) -> Vec<usize> {
    let order = Arc::new(Mutex::new(Vec::new()));
    let mut tasks = JoinSet::new();
    for id in 0..12 {
        let (way, order) = (ways[id % ways.len()].clone(), Arc::clone(&order));
        let mut stalls = Rng::with_seed(host * 100 + id as u64);
        tasks.spawn(async move {
            for turn in 0..20 {
                let _held = way().await;
                order.lock().unwrap().push(id);
                if host != 0 && stalls.u8(..40) == 0 {
                    thread::sleep(Duration::from_micros(stalls.u64(..6_000)));
                }
                match (id + turn) % 4 {
                    0 => sleep(Duration::from_millis(1)).await,
                    _ => yield_now().await,
                }
            }
        });
    }
    tasks.join_all().await;
    order.lock().unwrap().clone()
}

#[test]
fn the_order_is_the_same_however_slow_the_host_is() {
    watchdog(|| {
        for (name, make) in KINDS {
            let first = on_paused_time(order_of_turns(make(), 0));
            for host in 1..10 {
                let order = on_paused_time(order_of_turns(make(), host));
                assert!(order == first, "the order at a {name} depends on the host");
            }
        }
    });
}

#[test]
fn a_waiter_sits_through_no_more_long_holds_than_on_the_real_clock() {
    watchdog(|| {
        for (name, make) in KINDS {
            on_paused_time(async {
                let way = make().remove(0);
                let mut held = way().await;
                let waiter = tokio::spawn({
                    let way = way.clone();
                    async move { drop(way().await) }
                });
                let mut holds = 0;
                while !waiter.is_finished() {
                    sleep(Duration::from_secs(1)).await;
                    holds += 1;
                    drop(held);
                    held = way().await;
                }
                // The first lost race starts its patience, and the second finds it used up.
                assert!(holds <= 3, "it sat through {holds} holds at a {name}");
            });
        }
    });
}

/// Returns a future for which the free primitive is reserved.
async fn overdue(way: &Take) -> Task<'static, crate::order::Held> {
    let mut held = way().await;
    let mut aside = Task::waiting(way());
    loop {
        drop(held);
        match Task::new(way()).poll() {
            Some(again) => held = again,
            None => return aside,
        }
        sleep(Duration::from_millis(2)).await;
        assert!(aside.poll().is_none());
    }
}

#[test]
fn the_offer_to_a_future_that_is_set_aside_expires_although_the_clock_stands() {
    watchdog(|| {
        for (_, make) in KINDS {
            on_paused_time(async {
                let way = make().remove(0);
                let _aside = overdue(&way).await;
                drop(way().await);
            });
        }
    });
}

#[test]
fn a_thread_of_the_runtime_goes_on_behind_a_future_that_is_set_aside() {
    watchdog(|| {
        on_paused_time(async {
            let semaphore = Arc::new(proberen::Semaphore::new(1));
            let way = crate::order::take(Arc::clone(&semaphore), |it| {
                it.request_owned(1).acquire_async()
            });
            let _aside = overdue(&way).await;
            // It would need thousands of naps if the time that it slept did not count.
            let wait = move || semaphore.wait_within(Duration::from_secs(2)).is_ok();
            assert!(spawn_blocking(wait).await.unwrap());
        });
    });
}

/// The task that is kept out must let tokio's clock advance, or the late one's timer never fires.
#[test]
fn a_future_that_is_polled_only_when_a_timer_fires_is_served() {
    watchdog(|| {
        for (_, make) in KINDS {
            on_paused_time(async {
                let way = make().remove(0);
                let again = way.clone();
                tokio::spawn(async move {
                    loop {
                        let _held = again().await;
                        sleep(Duration::from_millis(3)).await;
                    }
                });
                yield_now().await;
                let mut late = Task::new(way());
                let mut polls = 0;
                while late.poll().is_none() {
                    polls += 1;
                    assert!(polls < 8, "it starves");
                    sleep(Duration::from_millis(10)).await;
                }
            });
        }
    });
}
