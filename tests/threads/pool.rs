//! `Pool`.

use std::sync::Arc;
use std::thread;

use proberen::{Lease, OwnedLease, Pool};
use support::{crash, until, watchdog};

use crate::stage::{BRIEF, Log, Race, crashes, elsewhere, line_up, misuse, together};

#[test]
fn each_item_is_with_one_thread_at_a_time_and_keeps_its_changes() {
    watchdog(|| {
        for pool in [Pool::new([0; 3]), Pool::fair([0; 3])] {
            together(6, |_| {
                for _ in 0..300 {
                    let mut uses = pool.take();
                    *uses = std::hint::black_box(*uses) + 1;
                }
            });
            let uses: u32 = pool.take_many(3).iter().map(|uses| **uses).sum();
            assert_eq!(uses, 6 * 300);
        }
    });
}

#[test]
fn a_lease_comes_back_from_a_panic_or_another_thread() {
    watchdog(|| {
        let pool = Pool::new(["page"]);
        crashes(|| {
            let _lease = pool.take();
            crash()
        });
        let lease = pool.try_take().unwrap();
        assert!(pool.try_take().is_none());
        assert_eq!((pool.available(), pool.capacity()), (0, 1));
        elsewhere(|| drop(lease));
        assert_eq!(*pool.take(), "page");
    });
}

#[test]
fn taking_more_than_the_pool_owns_panics_and_changes_nothing() {
    watchdog(|| {
        let pool = Pool::new(0..3);
        misuse("pool", || pool.take_many(4));
        misuse("pool", || pool.take_many(usize::MAX));
        assert!(pool.take_many(0).is_empty());
        let mut items: Vec<_> = pool.take_many(3).iter().map(|item| **item).collect();
        items.sort_unstable();
        assert_eq!(items, [0, 1, 2]);
    });
}

#[test]
fn two_threads_that_each_want_most_of_the_pool_do_not_deadlock() {
    watchdog(|| {
        let pool = Pool::new(0..5);
        let singles = pool.take_many(5);
        thread::scope(|s| {
            for _ in 0..2 {
                let greedy = || (0..500).for_each(|_| assert_eq!(pool.take_many(4).len(), 4));
                line_up(s, &pool, greedy);
            }
            // One at a time, which would split the pool between takers that kept what they got.
            drop(singles);
        });
        assert_eq!(pool.available(), 5);
    });
}

#[test]
fn single_takers_cannot_starve_a_taker_of_everything() {
    watchdog(|| {
        let pool = Pool::new(0..3);
        let mut held = pool.take();
        thread::scope(|s| {
            line_up(s, &pool, || drop(pool.take_many(3)));
            until(|| pool.try_take().map(|next| held = next).is_none());
            drop(held);
        });
    });
}

#[test]
fn takers_are_served_by_rank_and_then_by_arrival() {
    watchdog(|| {
        for pool in [&Pool::new([()]), &Pool::fair([()])] {
            let (log, lease) = (&Log::new(), pool.take());
            thread::scope(|s| {
                for (id, rank) in [2, 0, -7, 2, 0].into_iter().enumerate() {
                    let taker = move || {
                        let _lease = pool.take_ranked(rank);
                        log.push(id);
                    };
                    line_up(s, &pool, taker);
                }
                drop(lease);
            });
            assert_eq!(log.entries(), [2, 1, 4, 0, 3]);
        }
    });
}

#[test]
fn nothing_overtakes_in_a_fair_pool() {
    watchdog(|| {
        let pool = Pool::fair(0..2);
        let lease = pool.take();
        thread::scope(|s| {
            let taker = line_up(s, &pool, || pool.take_many(2));
            assert!(pool.try_take().is_none());
            drop(lease);
            assert!(pool.try_take().is_none());
            drop(taker.join().unwrap());
        });
    });
}

#[test]
fn an_item_whose_return_races_with_giving_up_is_not_lost() {
    watchdog(|| {
        let pool = Pool::new([()]);
        Race::sweep(|race| {
            let lease = pool.try_take().unwrap();
            thread::scope(|s| {
                s.spawn(|| drop(pool.take_within(race.limit())));
                s.spawn(|| drop(pool.take()));
                race.photo_finish();
                drop(lease);
            });
        });
    });
}

#[test]
fn a_forgotten_lease_keeps_its_item_and_the_pool_drops_the_rest_once() {
    let item = Arc::new(());
    let pool = Pool::new([item.clone(), item.clone(), item.clone()]);
    let lease = std::mem::ManuallyDrop::new(pool.take());
    assert_eq!(Arc::strong_count(&lease), 4);
    assert_eq!(pool.available(), 2);
    drop(pool);
    assert!(Arc::strong_count(&item) <= 2);
}

#[test]
fn a_refused_request_for_several_takes_none() {
    watchdog(|| {
        let pool = Pool::new(0..3);
        let lease = pool.take();
        assert!(pool.try_take_many(3).is_none() && pool.try_take_many(4).is_none());
        assert!(pool.take_many_within(3, BRIEF).is_err());
        assert_eq!(pool.try_take_many(2).unwrap().len(), 2);
        drop(lease);
        assert_eq!(pool.into_inner().len(), 3);
    });
}

#[test]
fn taking_from_a_pool_that_owns_nothing_panics() {
    watchdog(|| {
        let pool = Pool::<u8>::new([]);
        misuse("pool", || pool.take());
        misuse("pool", || pool.take_within(BRIEF));
        assert!(pool.try_take().is_none());
    });
}

#[test]
fn items_go_out_in_the_order_given_and_then_the_last_returned_first() {
    let pool = Pool::new(0..5);
    let [a, b, c] = [(); 3].map(|()| pool.take());
    assert_eq!([*a, *b, *c], [0, 1, 2]);
    drop((b, a, c));
    assert_eq!(*pool.take(), 2);
    assert_eq!(pool.into_inner(), [2, 0, 1, 3, 4]);
}

#[test]
fn items_may_borrow_what_is_dropped_before_the_pool() {
    let (pool, name);
    name = String::from("page");
    pool = Pool::new([&name]);
    assert_eq!(*pool.take(), "page");
}

#[cfg(target_os = "linux")]
#[test]
fn a_stalled_user_keeps_nobody_from_the_free_items() {
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

    watchdog(|| {
        for pool in [Pool::new(0..8), Pool::fair(0..8)] {
            let (done, rounds) = (AtomicBool::new(false), AtomicUsize::new(0));
            thread::scope(|s| {
                let user = fixtures::stall::Stallable::spawn(s, || {
                    while !done.load(Relaxed) {
                        drop(pool.take());
                        rounds.fetch_add(1, Relaxed);
                    }
                });
                // Each stall lands on another instruction.
                for _ in 0..100 {
                    let seen = rounds.load(Relaxed);
                    until(|| rounds.load(Relaxed) > seen);
                    let _stall = user.stall();
                    drop(pool.try_take().unwrap());
                    drop(pool.take_within(BRIEF).unwrap());
                    drop(pool.try_take_many(7).unwrap());
                }
                done.store(true, Relaxed);
            });
        }
    });
}

#[test]
fn a_detached_item_is_gone_and_an_added_one_serves_a_waiter() {
    watchdog(|| {
        let pool = Pool::new(["broken"]);
        assert_eq!(Lease::detach(pool.take()), "broken");
        assert_eq!((pool.capacity(), pool.available()), (0, 0));
        thread::scope(|s| {
            let taker = line_up(s, &pool, || *pool.take());
            pool.add("fresh");
            assert_eq!(taker.join().unwrap(), "fresh");
        });
        misuse("pool", || pool.take_many(2));
        assert_eq!((pool.capacity(), pool.into_inner()), (1, vec!["fresh"]));
    });
}

#[test]
fn a_pool_grows_from_nothing_and_lends_the_newest_first() {
    let pool = Pool::new([]);
    (0..1000).for_each(|item| pool.add(item));
    assert_eq!((pool.capacity(), pool.available()), (1000, 1000));
    let items = pool.take_many(1000).into_iter().map(Lease::detach);
    assert!(items.eq((0..1000).rev()));
}

#[test]
fn items_that_are_added_and_replaced_at_once_are_neither_lost_nor_doubled() {
    watchdog(|| {
        let pool = Pool::new([]);
        together(4, |id| {
            for item in 0..200 {
                pool.add(Box::new(id * 200 + item));
                drop(pool.take());
                pool.add(Lease::detach(pool.take()));
            }
        });
        assert_eq!(pool.capacity(), 800);
        let mut items = pool.into_inner();
        items.sort_unstable();
        assert!(items.into_iter().map(|item| *item).eq(0..800));
    });
}

#[test]
fn an_owned_lease_keeps_its_pool_alive_and_no_longer() {
    let pool = Arc::new(Pool::new([1, 2]));
    let (one, two) = (pool.take_owned(), pool.try_take_owned().unwrap());
    assert!(pool.try_take_owned().is_none() && pool.take_owned_within(BRIEF).is_err());
    assert_eq!((OwnedLease::detach(two), pool.capacity()), (2, 1));
    let weak = Arc::downgrade(&pool);
    drop(pool);
    assert_eq!((*one, weak.strong_count()), (1, 1));
    elsewhere(|| drop(one));
    assert_eq!(weak.strong_count(), 0);
}

static_assertions::assert_impl_all!(Pool<u8>: Unpin, std::panic::UnwindSafe);
static_assertions::assert_impl_all!(OwnedLease<std::cell::Cell<u8>>: Send);
static_assertions::assert_not_impl_any!(OwnedLease<std::cell::Cell<u8>>: Sync);
static_assertions::assert_not_impl_any!(OwnedLease<std::rc::Rc<u8>>: Send);
