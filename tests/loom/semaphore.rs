use std::sync::Arc;

use proberen::{BinarySemaphore, CancelToken, Lease, Pool, Semaphore, WaitError};

use crate::support::{Data, SOON, join_all, model, set_scene, spawn, together, until};

/// Checks `program` on an empty semaphore of each kind.
fn either_order(program: fn(Semaphore)) {
    model(move || program(Semaphore::new(0)));
    model(move || program(Semaphore::fair(0)));
}

#[test]
fn a_signal_publishes_to_its_waiter() {
    either_order(|semaphore| {
        let shared = Arc::new((semaphore, Data::default()));
        let waiter = spawn(&shared, |(semaphore, data)| {
            semaphore.wait();
            assert_eq!(data.get(), 1);
        });
        shared.1.bump();
        shared.0.signal();
        waiter.join().unwrap();
    });
}

#[test]
fn a_signal_that_races_with_a_timeout_is_kept() {
    either_order(|semaphore| {
        let semaphore = Arc::new(semaphore);
        let waiter = spawn(&semaphore, |semaphore| semaphore.wait_within(SOON).is_ok());
        semaphore.signal();
        let taken = usize::from(waiter.join().unwrap());
        assert_eq!((taken + semaphore.available(), semaphore.waiting()), (1, 0));
    });
}

#[test]
fn a_signal_that_races_with_cancellation_is_kept() {
    either_order(|semaphore| {
        let shared = Arc::new((semaphore, CancelToken::new()));
        let waiter = spawn(&shared, |(semaphore, token)| semaphore.wait_within(token));
        set_scene(|| shared.0.waiting() == 1);
        let canceller = spawn(&shared, |(_, token)| token.cancel());
        shared.0.signal();
        canceller.join().unwrap();
        let taken = usize::from(waiter.join().unwrap().is_ok());
        assert_eq!((taken + shared.0.available(), shared.0.waiting()), (1, 0));
    });
}

#[test]
fn a_thread_that_counts_a_waiter_sees_all_that_it_did_and_cannot_overtake_it() {
    model(|| {
        let shared = Arc::new((Semaphore::fair(1), Data::default()));
        let waiter = spawn(&shared, |(semaphore, data)| {
            data.bump();
            semaphore.acquire_many(2).forget();
        });
        until(|| shared.0.waiting() == 1);
        assert_eq!(shared.1.get(), 1);
        assert!(!shared.0.try_wait());
        shared.0.signal();
        waiter.join().unwrap();
    });
}

#[test]
fn two_signals_wake_two_waiters() {
    either_order(|semaphore| {
        let semaphore = Arc::new(semaphore);
        let waiters = [(); 2].map(|()| spawn(&semaphore, Semaphore::wait));
        semaphore.signal();
        semaphore.signal();
        join_all(waiters);
        assert_eq!(semaphore.available(), 0);
    });
}

#[test]
fn a_large_request_that_gives_up_lets_in_the_small_one_behind_it() {
    either_order(|semaphore| {
        semaphore.signal_many(2);
        let shared = Arc::new((semaphore, CancelToken::new()));
        let large = spawn(&shared, |(semaphore, token)| {
            semaphore.request(3).acquire_within(token).map(drop)
        });
        set_scene(|| shared.0.waiting() == 1);
        let small = spawn(&shared, |(semaphore, _)| semaphore.wait());
        shared.1.cancel();
        assert_eq!(large.join().unwrap(), Err(WaitError::Cancelled));
        small.join().unwrap();
        assert_eq!(shared.0.available(), 1);
    });
}

#[test]
fn a_lower_rank_that_arrives_during_a_wake_up_strands_nobody() {
    either_order(|semaphore| {
        let semaphore = Arc::new(semaphore);
        let first = spawn(&semaphore, |semaphore| drop(semaphore.acquire()));
        until(|| semaphore.waiting() == 1);
        semaphore.signal();
        drop(semaphore.request(1).rank(-1).try_acquire());
        drop(semaphore.request(1).rank(-1).acquire());
        first.join().unwrap();
        assert_eq!(semaphore.available(), 1);
    });
}

#[test]
fn a_drain_that_races_with_a_signal_robs_no_waiter() {
    either_order(|semaphore| {
        let semaphore = Arc::new(semaphore);
        let waiter = spawn(&semaphore, Semaphore::wait);
        set_scene(|| semaphore.waiting() == 1);
        let signaller = spawn(&semaphore, |semaphore| semaphore.signal_many(2));
        let drained = semaphore.drain();
        signaller.join().unwrap();
        waiter.join().unwrap();
        assert_eq!(drained + semaphore.available(), 1);
    });
}

#[test]
fn two_binary_signals_release_two_sleepers() {
    model(|| {
        let semaphore = Arc::new(BinarySemaphore::new(false));
        let waiters = [(); 2].map(|()| spawn(&semaphore, BinarySemaphore::wait));
        set_scene(|| semaphore.waiting() == 2);
        assert!(semaphore.signal() && semaphore.signal());
        join_all(waiters);
        assert!(!semaphore.is_open());
    });
}

#[test]
fn a_binary_signal_that_races_with_a_timeout_is_kept() {
    model(|| {
        let semaphore = Arc::new(BinarySemaphore::new(false));
        let waiter = spawn(&semaphore, |semaphore| semaphore.wait_within(SOON).is_ok());
        assert!(semaphore.signal());
        assert_ne!(waiter.join().unwrap(), semaphore.is_open());
    });
}

#[test]
fn a_binary_signal_publishes_even_when_it_finds_the_semaphore_open() {
    use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};

    model(|| {
        let shared = Arc::new((BinarySemaphore::new(true), AtomicBool::new(false)));
        let worker = spawn(&shared, |(wake, work)| {
            wake.wait();
            while !work.load(Relaxed) {
                wake.wait();
            }
        });
        shared.1.store(true, Relaxed);
        shared.0.signal();
        worker.join().unwrap();
    });
}

#[test]
fn a_pool_lends_an_item_to_one_thread_at_a_time() {
    model(|| {
        let pool = Arc::new(Pool::new([Data::default()]));
        together(&pool, 2, |pool, _| pool.take().bump());
        assert_eq!(pool.take().get(), 2);
    });
}

#[test]
fn two_threads_that_each_want_most_of_a_pool_both_get_it() {
    model(|| {
        let pool = Arc::new(Pool::new(0..3));
        let taken = together(&pool, 2, |pool, _| pool.take_many(2).len());
        assert_eq!((taken, pool.available()), (vec![2, 2], 3));
    });
}

#[test]
fn a_pool_item_that_leaves_and_comes_back_during_a_take_is_not_lent_twice() {
    model(|| {
        let pool = Arc::new(Pool::new(0..3));
        let kept = together(&pool, 2, |pool, side| {
            if side == 0 {
                return [Lease::detach(pool.take()), Lease::detach(pool.take())]
                    .iter()
                    .sum();
            }
            // Puts the same item on top again, with another below it.
            let Some(mut pair) = pool.try_take_many(2) else {
                return 0;
            };
            Lease::detach(pair.remove(1))
        });
        let left = Arc::into_inner(pool).unwrap().into_inner();
        assert_eq!(kept.iter().chain(&left).sum::<i32>(), 3);
    });
}

#[test]
fn a_pool_item_that_is_added_while_another_is_returned_reaches_a_taker() {
    model(|| {
        let pool = Arc::new(Pool::new([Data::default()]));
        together(&pool, 2, |pool, side| {
            if side == 0 {
                pool.add(Data::default());
            }
            pool.take().bump();
        });
        let uses: usize = pool.take_many(2).iter().map(|item| item.get()).sum();
        assert_eq!((uses, pool.capacity()), (2, 2));
    });
}

#[test]
fn a_pool_place_that_one_thread_vacates_can_be_filled_by_another() {
    model(|| {
        let pool = Arc::new(Pool::new([0]));
        together(&pool, 2, |pool, side| match side {
            0 => _ = Lease::detach(pool.take()),
            _ => pool.add(1),
        });
        assert_eq!((pool.capacity(), pool.available()), (1, 1));
        assert_eq!(Arc::into_inner(pool).unwrap().into_inner().len(), 1);
    });
}
