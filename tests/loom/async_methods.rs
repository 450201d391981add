//! A poll, a drop and a grant racing, with threads and tasks mixed.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};

use loom::future::block_on;
use proberen::{Barrier, CancelToken, Latch, Region, Semaphore};

use crate::support::{Data, SOON, join_all, model, set_scene, spawn, together};

/// Polls `future` once and drops it, and returns what it gave if that was enough.
pub fn poll_once<T>(future: impl Future<Output = T>) -> Option<T> {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        std::task::Poll::Ready(output) => Some(output),
        std::task::Poll::Pending => None,
    }
}

fn each_semaphore(permits: usize, program: fn(Arc<(Semaphore, Data)>)) {
    for make in [Semaphore::new, Semaphore::fair] {
        model(move || program(Arc::new((make(permits), Data::default()))));
    }
}

#[test]
fn a_task_and_a_thread_exclude_each_other_at_a_semaphore() {
    each_semaphore(1, |shared| {
        together(&shared, 2, |(semaphore, data), id| {
            for _ in 0..2 {
                let _permit = match id {
                    0 => semaphore.acquire(),
                    _ => block_on(semaphore.acquire_async()),
                };
                data.bump();
            }
        });
        assert_eq!(shared.1.get(), 4);
    });
}

#[test]
fn a_drop_that_races_with_a_grant_passes_it_to_the_next() {
    fn check(shared: Arc<(Semaphore, Data)>, wait: fn(&Semaphore)) {
        let first = set_aside(shared.0.acquire_async());
        let next = spawn(&shared, move |(semaphore, data)| {
            (wait(semaphore), data.get()).1
        });
        set_scene(|| shared.0.waiting() == 2);
        let giver = spawn(&shared, |(semaphore, data)| {
            (data.bump(), semaphore.signal())
        });
        drop(first);
        assert_eq!(next.join().unwrap(), 1);
        giver.join().unwrap();
        assert_eq!((shared.0.available(), shared.0.waiting()), (0, 0));
    }
    each_semaphore(0, |shared| check(shared, Semaphore::wait));
    each_semaphore(0, |shared| {
        check(shared, |semaphore| block_on(semaphore.wait_async()))
    });
}

#[test]
fn a_poll_and_a_drop_that_race_with_a_signal_lose_no_permit() {
    each_semaphore(0, |shared| {
        let task = spawn(&shared, |(semaphore, _)| {
            drop(poll_once(semaphore.acquire_async()))
        });
        shared.0.signal();
        shared.0.wait();
        task.join().unwrap();
        assert_eq!(shared.0.available(), 0);
    });
}

#[test]
fn a_signal_reaches_a_task_that_is_joining_behind_a_future_that_is_set_aside() {
    model(|| {
        let semaphore = Arc::new(Semaphore::new(0));
        let mut aside = pin!(semaphore.wait_async());
        assert!(poll_once(aside.as_mut()).is_none());
        semaphore.signal();
        assert!(semaphore.try_wait());
        let giver = spawn(&semaphore, Semaphore::signal);
        block_on(semaphore.wait_async());
        giver.join().unwrap();
    });
}

/// A release that does not complete a request leaves the head asleep.
#[test]
fn signals_that_race_with_a_lost_race_wake_every_task() {
    model(|| {
        let semaphore = Arc::new(Semaphore::new(0));
        let head = set_aside(semaphore.request(2).acquire_async());
        semaphore.signal_many(2);
        semaphore.request(2).try_acquire().unwrap().forget();
        let giver = spawn(&semaphore, |it| (0..3).for_each(|_| it.signal()));
        block_on(head).forget();
        block_on(semaphore.wait_async());
        giver.join().unwrap();
        assert_eq!((semaphore.available(), semaphore.waiting()), (0, 0));
    });
}

#[test]
fn a_thread_that_gives_up_lets_in_the_task_behind_it() {
    each_semaphore(1, |shared| {
        let large = spawn(&shared, |(semaphore, _)| {
            semaphore.request(2).acquire_within(SOON).is_err()
        });
        block_on(shared.0.wait_async());
        assert!(large.join().unwrap());
    });
}

#[test]
fn a_task_and_a_thread_take_turns_in_a_region() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let task = spawn(&region, |region| {
            let data = block_on(region.enter_when_async(|data| data.get() == 1));
            data.bump();
            drop(block_on(data.resume_when(|data| data.get() == 3)));
        });
        region.enter().bump();
        region.enter_when(|data| data.get() == 2).bump();
        task.join().unwrap();
    });
}

#[test]
fn a_future_that_is_dropped_as_its_condition_is_evaluated_strands_nobody() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let task = spawn(&region, |region| {
            drop(poll_once(region.enter_when_async(|data| data.get() == 1)))
        });
        region.enter().bump();
        region.enter().bump();
        task.join().unwrap();
        assert!(region.try_enter().is_some() && region.waiting() == 0);
    });
}

#[test]
fn a_task_sees_what_was_done_before_a_latch_opened_or_a_token_was_cancelled() {
    model(|| {
        let shared = Arc::new((
            Latch::new(1),
            CancelToken::new(),
            Data::default(),
            Data::default(),
        ));
        let task = spawn(&shared, |(latch, token, first, second)| {
            poll_once(latch.wait_async());
            block_on(latch.wait_async());
            assert_eq!(first.get(), 1);
            block_on(token.cancelled());
            assert_eq!(second.get(), 1);
        });
        shared.2.bump();
        shared.0.count_down();
        shared.3.bump();
        shared.1.cancel();
        task.join().unwrap();
    });
}

#[test]
fn a_barrier_orders_a_task_and_a_thread_both_ways() {
    model(|| {
        let shared = Arc::new((Barrier::new(2), [Data::default(), Data::default()]));
        let leaders = together(&shared, 2, |(barrier, data), id| {
            data[id].bump();
            let result = if id == 0 {
                barrier.wait()
            } else {
                block_on(barrier.wait_async())
            };
            assert_eq!(data[1 - id].get(), 1);
            result.is_leader()
        });
        assert_ne!(leaders[0], leaders[1]);
    });
}

#[test]
fn a_child_made_while_its_ancestor_is_cancelled_is_cancelled() {
    model(|| {
        let root: Arc<CancelToken> = Arc::default();
        let middle = root.child_owned();
        let waiter = spawn(&middle, |middle| block_on(middle.child().cancelled()));
        root.cancel();
        waiter.join().unwrap();
    });
}

#[test]
fn a_second_cancel_returns_only_once_every_descendant_is_cancelled() {
    model(|| {
        let root: Arc<CancelToken> = Arc::default();
        let leaf = root.child_owned().child_owned();
        let shared = Arc::new((root, leaf));
        let cancel = |(root, leaf): &(Arc<CancelToken>, Arc<CancelToken>)| {
            root.cancel();
            assert!(leaf.is_cancelled());
        };
        let other = spawn(&shared, cancel);
        cancel(&shared);
        join_all([other]);
    });
}

/// Polls `future` once, which leaves it in line, and returns it.
pub fn set_aside<F: Future>(future: F) -> std::pin::Pin<Box<F>> {
    let mut future = Box::pin(future);
    let poll = future
        .as_mut()
        .poll(&mut Context::from_waker(Waker::noop()));
    assert!(poll.is_pending());
    future
}

#[test]
fn a_thread_goes_on_behind_futures_that_are_set_aside() {
    model(|| {
        let shared = Arc::new((Semaphore::new(0), Data::default()));
        let _aside = [(); 2].map(|()| set_aside(shared.0.wait_async()));
        let thread = spawn(&shared, |(semaphore, data)| {
            (semaphore.wait(), data.get()).1
        });
        shared.1.bump();
        shared.0.signal();
        assert_eq!(thread.join().unwrap(), 1);
    });
}

#[test]
fn a_timed_waiter_that_gives_up_leaves_the_watch_to_another_thread() {
    model(|| {
        let shared = Arc::new((Semaphore::new(0), CancelToken::new()));
        let _aside = set_aside(shared.0.wait_async());
        let patient = spawn(&shared, |(semaphore, _)| semaphore.wait());
        set_scene(|| shared.0.waiting() == 2);
        let hasty = spawn(&shared, |(semaphore, token)| {
            drop(semaphore.acquire_within(token))
        });
        set_scene(|| shared.0.waiting() == 3);
        shared.0.signal();
        shared.1.cancel();
        join_all([patient, hasty]);
    });
}

#[test]
fn a_thread_goes_on_behind_a_future_that_is_set_aside_at_a_region() {
    model(|| {
        let region: Arc<Region<Data>> = Arc::default();
        let held = region.enter();
        let _aside = set_aside(region.enter_async());
        let thread = spawn(&region, |region| {
            region.enter_when(|data| data.get() == 1).bump()
        });
        held.bump();
        drop(held);
        assert_eq!(thread.join().unwrap(), 2);
    });
}
