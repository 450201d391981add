//! A woken task has only an offer: it keeps its place for a moment, and then holds nobody up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use fixtures::by_hand::{Meanwhile, Task};
use proberen::{Lease, Pool, Region, Semaphore};
use support::{until, watchdog};

use crate::order::LATE;

#[test]
fn signals_that_overlap_in_a_slow_waker_wake_all_that_they_can_serve() {
    watchdog(|| {
        let (semaphore, meanwhile) = (Arc::new(Semaphore::new(0)), Meanwhile::default());
        let wait = |units: usize| {
            let mut task =
                Task::new(semaphore.request(units).acquire_async()).slowed_by(&meanwhile);
            assert!(task.poll().is_none());
            task
        };
        let tasks = [1, 1, 1, 1, 1, 1, 1, 1, 1, 4].map(wait);
        let other = Arc::clone(&semaphore);
        let slow = move || thread::spawn(move || other.signal_many(3)).join().unwrap();
        *meanwhile.lock().unwrap() = Some(Box::new(slow));
        semaphore.signal_many(10);
        tasks.into_iter().for_each(|task| task.finish().forget());
        assert_eq!(semaphore.available(), 0);
    });
}

/// One unit comes, and a thread of rank 5 has waited long for it when a task of rank −5 joins.
fn rank_beats_age<S: Sync>(
    make: impl Fn() -> S,
    waiting: impl Fn(&S) -> usize,
    block: impl Fn(&S) + Sync,
    wait: impl Fn(&S) -> Task<'_, ()>,
    give: impl Fn(&S),
) {
    // It shows something only if this thread polls before the offer can have expired.
    until(|| {
        let shared = make();
        thread::scope(|s| {
            s.spawn(|| block(&shared));
            until(|| waiting(&shared) == 1);
            thread::sleep(Duration::from_millis(30));
            let (mut task, began) = (wait(&shared), Instant::now());
            give(&shared);
            let is_first = task.is_woken() && task.poll().is_some();
            let is_prompt = began.elapsed() < LATE;
            drop(task);
            give(&shared);
            assert!(is_first || !is_prompt, "the thread went first");
            is_prompt
        })
    });
}

#[test]
fn a_task_of_a_better_rank_goes_ahead_of_an_overdue_thread() {
    watchdog(|| {
        rank_beats_age(
            Semaphore::default,
            Semaphore::waiting,
            |it| it.request(1).rank(5).acquire().forget(),
            |it| Task::waiting(async { it.request(1).rank(-5).acquire_async().await.forget() }),
            Semaphore::signal,
        );
        let empty_pool = || {
            let pool = Pool::new([()]);
            Lease::detach(pool.take());
            pool
        };
        rank_beats_age(
            empty_pool,
            Pool::waiting,
            |it| Lease::detach(it.take_ranked(5)),
            |it| Task::waiting(async { Lease::detach(it.take_ranked_async(-5).await) }),
            |it| it.add(()),
        );
    });
}

#[test]
fn blocking_entries_on_a_tasks_own_thread_do_not_deadlock_with_it() {
    watchdog(|| {
        let region: Region<u8> = Region::new(0);
        let mut task = Task::waiting(region.enter_when_async(|&n| n == 1));
        for _ in 0..10 {
            *region.enter() = 1;
            *region.enter() = 0;
            thread::sleep(LATE);
            assert!(task.poll().is_none());
        }
        *region.enter() = 1;
        drop(task.finish());
    });
}

/// Has a future lose races until a permit is kept for it, and returns it unpolled.
fn overdue(semaphore: &Semaphore) -> Task<'_, ()> {
    let mut task = Task::waiting(semaphore.wait_async());
    loop {
        semaphore.signal();
        if !semaphore.try_wait() {
            return task;
        }
        thread::sleep(LATE);
        assert!(task.poll().is_none());
    }
}

#[test]
fn an_overdue_future_that_is_set_aside_keeps_no_permit_from_later_comers() {
    let comers: [fn(&Semaphore); 3] = [
        Semaphore::wait,
        |it| until(|| it.try_wait()),
        |it| Task::new(it.wait_async()).run(),
    ];
    watchdog(move || {
        for (come, delay) in comers.into_iter().flat_map(|come| [(come, 0), (come, 3)]) {
            let semaphore = Semaphore::new(0);
            let aside = overdue(&semaphore);
            thread::sleep(LATE * delay);
            come(&semaphore);
            semaphore.signal();
            aside.finish();
        }
    });
}

#[test]
fn while_the_first_in_line_is_owed_its_turn_newcomers_pass_nobody_who_is_woken() {
    // The turn expires if this thread is descheduled, so one round in many need show it.
    let is_kept = |_| {
        let semaphore = Semaphore::new(0);
        let _first: Task<'_, ()> = overdue(&semaphore);
        let _second = Task::waiting(semaphore.request(2).acquire_async());
        semaphore.signal_many(2);
        Task::new(semaphore.wait_async()).poll().is_none()
    };
    watchdog(move || assert!((0..100).any(is_kept)));
}

#[test]
fn threads_go_on_behind_futures_that_are_set_aside() {
    watchdog(|| {
        for futures in [1, 3] {
            let semaphore = Semaphore::new(0);
            let wait = |_| Task::waiting(semaphore.request(5).acquire_async());
            let _aside: Vec<_> = (0..futures).map(wait).collect();
            thread::scope(|s| {
                (0..8).for_each(|_| _ = s.spawn(|| drop(semaphore.acquire())));
                until(|| semaphore.waiting() == futures + 8);
                semaphore.signal_many(5);
            });
        }
    });
}

#[test]
fn threads_go_on_behind_a_future_at_a_free_region() {
    watchdog(|| {
        for is_conditional in [false, true] {
            let region = Region::new(false);
            let mut held = region.enter();
            let _aside = Task::waiting(region.enter_async());
            thread::scope(|s| {
                for _ in 0..8 {
                    s.spawn(|| match is_conditional {
                        true => drop(region.enter_when(|&open| open)),
                        false => drop(region.enter()),
                    });
                }
                until(|| region.waiting() == 9);
                *held = true;
                drop(held);
            });
        }
    });
}

#[test]
fn tries_do_not_pass_a_thread_behind_a_woken_task_for_ever() {
    watchdog(|| {
        let (semaphore, is_served) = (Semaphore::new(0), AtomicBool::new(false));
        let _aside = Task::waiting(semaphore.wait_async());
        thread::scope(|s| {
            s.spawn(|| {
                (
                    semaphore.acquire_many(2).forget(),
                    is_served.store(true, SeqCst),
                )
            });
            until(|| semaphore.waiting() == 2);
            semaphore.signal_many(2);
            // One permit is out nearly all the time, so the thread gets two only if they are kept.
            while semaphore.try_wait() {
                thread::sleep(Duration::from_micros(200));
                semaphore.signal();
            }
            until(|| is_served.load(SeqCst));
        });
    });
}

#[test]
fn a_thread_behind_a_task_is_kept_what_the_task_leaves() {
    watchdog(|| {
        let semaphore = Semaphore::new(0);
        let mut task = Task::waiting(semaphore.wait_async());
        thread::scope(|s| {
            s.spawn(|| drop(semaphore.acquire_many(2)));
            until(|| semaphore.waiting() == 2);
            semaphore.signal_many(2);
            // If this thread is held up, the other may have been and gone.
            let has_passed = task.poll().is_some() && semaphore.try_wait();
            let is_waiting = semaphore.waiting() == 1;
            semaphore.signal_many(2);
            assert!(!has_passed || !is_waiting, "a try passed the first in line");
        });
    });
}

#[test]
fn drain_leaves_what_a_woken_task_was_offered() {
    let semaphore = Semaphore::new(0);
    let task = Task::waiting(semaphore.request(2).acquire_async());
    semaphore.signal_many(5);
    assert_eq!(semaphore.drain(), 3);
    assert_eq!(task.finish().count(), 2);
}

#[test]
fn the_next_release_wakes_the_task_behind_one_that_is_set_aside() {
    let semaphore = Semaphore::new(0);
    let [_aside, next] = [(); 2].map(|()| Task::waiting(semaphore.acquire_async()));
    semaphore.signal();
    assert!(!next.is_woken());
    drop(semaphore.try_acquire().unwrap());
    drop(next.finish());
}

#[test]
fn a_sleeper_is_woken_by_the_very_permit_that_completes_its_request() {
    for (claimed, wanted) in (0..10).flat_map(|claimed| (1..10).map(move |it| (claimed, it))) {
        let semaphore = Semaphore::new(0);
        let mut ahead = Task::new(semaphore.request(claimed).acquire_async());
        // After a lost race it is known to be polled, so nobody is woken as a backup.
        if ahead.poll().is_none() {
            semaphore.signal_many(claimed);
            semaphore.request(claimed).try_acquire().unwrap().forget();
            assert!(ahead.poll().is_none());
        }
        let sleeper = Task::waiting(semaphore.request(wanted).acquire_async());
        for _ in 0..claimed + wanted {
            assert!(!sleeper.is_woken());
            semaphore.signal();
        }
        assert!(sleeper.is_woken(), "for {wanted} behind {claimed}");
    }
}

#[test]
fn a_task_that_joins_behind_one_that_is_on_its_way_is_woken_by_the_next_permit() {
    let semaphore = Semaphore::new(0);
    let _woken = Task::waiting(semaphore.wait_async());
    semaphore.signal();
    assert!(semaphore.try_wait());
    let newcomer = Task::waiting(semaphore.wait_async());
    semaphore.signal_many(2);
    newcomer.finish();
}

#[test]
fn the_offers_of_any_number_that_are_set_aside_expire_while_others_come_and_go() {
    watchdog(|| {
        let semaphore = Semaphore::new(0);
        let tasks = [(); 8].map(|()| Task::waiting(semaphore.acquire_async()));
        semaphore.signal();
        until(|| (0..64).all(|_| semaphore.try_acquire().is_some()) && tasks[7].is_woken());
    });
}

#[test]
fn offers_of_every_permit_to_ever_better_ranks_do_not_overflow() {
    const ALL: usize = Semaphore::MAX_PERMITS;
    let semaphore = Semaphore::new(ALL);
    let offer = |rank: i64| {
        let held = semaphore.request(ALL).rank(-rank).try_acquire().unwrap();
        (
            Task::waiting(semaphore.request(ALL).rank(-rank).acquire_async()),
            held,
        )
            .0
    };
    let tasks: Vec<_> = (0..70_000).map(offer).collect();
    assert!(tasks.iter().all(Task::is_woken));
}

#[test]
fn each_release_wakes_another_task_past_futures_that_have_not_been_polled_again() {
    let region = Region::new(false);
    let held = region.enter();
    let tasks = [(); 4].map(|()| Task::waiting(region.enter_async()));
    drop(held);
    for task in &tasks[1..] {
        assert!(!task.is_woken());
        drop(region.try_enter().unwrap());
        assert!(task.is_woken());
    }
}

#[test]
fn offers_that_are_set_aside_together_expire_together() {
    const ASIDE: usize = 200;
    watchdog(|| {
        let semaphore = Semaphore::new(0);
        let wait = |_| Task::waiting(semaphore.acquire_async());
        let _aside: Vec<_> = (0..ASIDE).map(wait).collect();
        let last = wait(0);
        semaphore.signal_many(ASIDE);
        // Only the overtakers look at the clock, and each keeps its permit or nobody would need to.
        let overtake = || (0..40).for_each(|_| semaphore.try_acquire().unwrap().forget());
        overtake();
        thread::sleep(2 * LATE);
        overtake();
        assert!(last.is_woken());
    });
}

#[test]
fn a_newcomer_waits_for_one_offer_however_many_overdue_futures_are_set_aside() {
    const ASIDE: usize = 50;
    watchdog(|| {
        let semaphore = Semaphore::new(0);
        let wait = |_| Task::waiting(semaphore.request(2).acquire_async());
        let mut aside: Vec<_> = (0..ASIDE).map(wait).collect();
        for _ in 0..2 {
            semaphore.signal_many(2 * ASIDE);
            while semaphore.available() > 0 {
                _ = semaphore.try_wait();
            }
            (aside.iter_mut().rev()).for_each(|task| assert!(task.poll().is_none()));
            thread::sleep(LATE);
        }
        semaphore.signal_many(2);
        let mut late = Task::new(semaphore.wait_async());
        while late.poll().is_none() {
            assert!(late.is_woken());
        }
        assert!(
            semaphore.waiting() > ASIDE / 2,
            "it waited for each to expire"
        );
    });
}
