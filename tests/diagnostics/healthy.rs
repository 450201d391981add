//! Programs that only look stuck. Each stays in that state for longer than a suspicion needs.

use std::future;
use std::sync::Arc;
use std::time::Duration;

use futures_lite::future::block_on;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use proberen::{CancelToken, Event, Mutex, Region, Semaphore};
use support::until;

use crate::stage::*;

const AN_HOUR: Duration = Duration::from_secs(3600);

#[test]
fn holders_of_permits_that_wait_for_a_token_or_a_timer() {
    let start = line!();
    let (permits, runtime) = (leak(Semaphore::new(4)), runtime(2));
    let (token, changed) = (leak(CancelToken::new()), leak(Event::new()));
    for _ in 0..8 {
        runtime.spawn(async {
            let _permit = permits.acquire_async().await;
            tokio::select! {
                () = token.cancelled() => {}
                () = changed.wait_async() => {}
                () = tokio::time::sleep(AN_HOUR) => {}
            }
        });
    }
    Lines::since(start).assert_healthy(12);
    token.cancel();
}

#[test]
fn two_arms_of_a_join_at_one_lock() {
    let start = line!();
    let region = leak(Region::new(()));
    let first = async {
        let _inside = region.enter_async().await;
        tokio::time::sleep(AN_HOUR).await;
    };
    runtime(1).spawn(async { tokio::join!(biased; first, region.enter_async()) });
    Lines::since(start).assert_healthy(1);
}

#[test]
fn futures_of_a_set_that_take_turns_at_two_locks() {
    let start = line!();
    let (first, second) = (leak(Region::new(())), leak(Region::new(())));
    // One has the second lock, one has the first and waits for it, and one waits for the first.
    let turn = move |id: u32| async move {
        let _first = if id == 0 {
            None
        } else {
            Some(first.enter_async().await)
        };
        let _second = second.enter_async().await;
        tokio::time::sleep(AN_HOUR).await;
    };
    runtime(1).spawn((0..3).map(turn).collect::<FuturesUnordered<_>>().count());
    Lines::since(start).assert_healthy(2);
}

#[test]
fn a_new_future_at_an_old_wakers_address() {
    let start = line!();
    let region = leak(Region::new(()));
    runtime(1).spawn(async {
        let mut set = FuturesUnordered::new();
        set.push(region.enter_async());
        let _kept = set.next().await;
        set.push(region.enter_async());
        tokio::time::timeout(AN_HOUR, set.next()).await
    });
    Lines::since(start).assert_healthy(1);
}

#[test]
fn loops_that_hand_each_permit_on() {
    let start = line!();
    let (permits, runtime) = (Arc::new(Semaphore::new(0)), runtime(1));
    for _ in 0..2 {
        let permits = Arc::clone(&permits);
        runtime.spawn(async move {
            loop {
                let permit = permits.request_owned(1).acquire_async().await;
                tokio::spawn(async { (future::pending::<()>().await, permit) });
            }
        });
    }
    for _ in 0..4 {
        until(|| permits.available() == 0 && permits.waiting() == 2);
        permits.signal();
    }
    Lines::since(start).assert_healthy(2);
}

#[test]
fn a_chain_of_tasks_behind_a_slow_one() {
    let start = line!();
    let ([slow, busy], runtime) = (leak([(); 2].map(Region::new)), runtime(1));
    let _held = runtime.block_on(runtime.spawn(slow.enter_async()));
    runtime.spawn(async { (busy.enter_async().await, slow.enter_async().await) });
    until(|| slow.waiting() == 1);
    runtime.spawn(FuturesUnordered::from_iter([busy.enter_async()]).count());
    Lines::since(start).assert_healthy(2);
}

#[test]
fn futures_that_are_set_aside_and_in_nobodys_way() {
    let start = line!();
    let (permits, event) = (leak(Semaphore::new(1)), leak(Event::new()));
    let permit = permits.acquire();
    let _overtaken = pending(permits.acquire_async());
    drop(permit);
    let _holder = permits.acquire();
    let _for_the_holder = pending(permits.acquire_async());

    let _released = pending(event.wait_async());
    event.set();
    event.reset();
    named("executor", || block_on(event.wait_async()));
    Lines::since(start).assert_healthy(4);
}

#[test]
fn a_thread_that_pauses_with_a_lock() {
    let start = line!();
    let (mutex, token) = (leak(Mutex::new(())), leak(CancelToken::new()));
    named("pausing", || (mutex.lock(), token.sleep(AN_HOUR)));
    wait_of("pausing");
    named("after-the-pause", || mutex.lock());
    Lines::since(start).assert_healthy(2);
    token.cancel();
}
