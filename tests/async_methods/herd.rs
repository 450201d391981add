//! What one item costs a region at which a crowd waits.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread;

use fixtures::by_hand::Task;
use proberen::{AsyncRegionGuard, Region};
use support::{until, watchdog};

#[derive(Default)]
struct Jobs {
    queued: usize,
    is_closed: bool,
    evaluations: AtomicUsize,
    /// Those by a thread that has a name, which here is one that waits.
    evaluations_by_waiters: AtomicUsize,
}

const CONSUMER: &str = "consumer";

fn is_ready(jobs: &Jobs) -> bool {
    jobs.evaluations.fetch_add(1, Relaxed);
    let is_waiter = thread::current().name() == Some(CONSUMER);
    (jobs.evaluations_by_waiters).fetch_add(is_waiter.into(), Relaxed);
    jobs.queued > 0 || jobs.is_closed
}

/// Wake-ups and evaluations for each item, with so many tasks.
fn costs_with_tasks(consumers: usize) -> (f64, f64) {
    const ITEMS: usize = 3000;
    let region = Region::default();
    let consume = || Task::waiting(region.enter_when_async(is_ready));
    let mut tasks: Vec<_> = (0..consumers).map(|_| consume()).collect();
    let mut wake_ups: usize = 0;
    for _ in 0..ITEMS {
        region.enter().queued += 1;
        while tasks.iter().any(Task::is_woken) {
            for task in tasks.iter_mut().filter(|task| task.is_woken()) {
                wake_ups += 1;
                if task.poll().map(|mut jobs| jobs.queued -= 1).is_some() {
                    *task = consume();
                }
            }
        }
        assert_eq!(region.read().queued, 0);
    }
    let evaluations = region.read().evaluations.load(Relaxed);
    (
        wake_ups as f64 / ITEMS as f64,
        evaluations as f64 / ITEMS as f64,
    )
}

#[test]
fn an_item_wakes_few_tasks_and_costs_few_evaluations_however_many_wait() {
    watchdog(|| {
        let (few, many) = (costs_with_tasks(10), costs_with_tasks(1000));
        assert!(few.0 <= 3.0 && many.0 <= 3.0, "{few:?} {many:?}");
        // Each task is evaluated twice as it first joins the crowd.
        assert!(many.1 <= few.1 + 1.0 && few.1 <= 8.0, "{few:?} {many:?}");
    });
}

/// Evaluations for each item with so many threads: by those that were woken, and in all.
fn costs_with_threads(consumers: usize) -> (f64, f64) {
    const ITEMS: usize = 300;
    let region = Region::default();
    let consume = || {
        loop {
            let mut jobs = region.enter_when(is_ready);
            let Some(fewer) = jobs.queued.checked_sub(1) else {
                return;
            };
            jobs.queued = fewer;
        }
    };
    thread::scope(|s| {
        for _ in 0..consumers {
            let builder = thread::Builder::new().name(CONSUMER.into());
            builder
                .stack_size(128 << 10)
                .spawn_scoped(s, consume)
                .unwrap();
        }
        let is_quiet = || region.waiting() == consumers && region.read().queued == 0;
        until(is_quiet);
        *region.enter() = Jobs::default();
        for _ in 0..ITEMS {
            region.enter().queued += 1;
            until(is_quiet);
        }
        let mut jobs = region.enter();
        jobs.is_closed = true;
        let each = |count: &AtomicUsize| count.load(Relaxed) as f64 / ITEMS as f64;
        (each(&jobs.evaluations_by_waiters), each(&jobs.evaluations))
    })
}

#[test]
fn an_item_wakes_few_threads_and_costs_few_evaluations_however_many_wait() {
    watchdog(|| {
        // The consumer evaluates as it gets in, for the others as it leaves, and as it comes back.
        for costs in [10, 1000].map(costs_with_threads) {
            assert!(costs.0 <= 5.0 && costs.1 <= 6.0, "{costs:?}");
        }
    });
}

#[test]
fn futures_that_are_set_aside_keep_no_task_behind_them_asleep() {
    for has_lost_a_race in [false, true] {
        let region = Region::default();
        let mut task = Task::waiting(region.enter_when_async(is_ready));
        let wait = |_| Task::waiting(region.enter_when_async(is_ready));
        if has_lost_a_race {
            region.enter().queued = 1;
            region.enter().queued = 0;
            assert!(task.is_woken() && task.poll().is_none());
        }
        let _aside: Vec<_> = (0..100).map(wait).collect();
        let last = wait(0);
        region.enter().queued = 1;
        drop(task.finish());
        drop(last.finish());
    }
}

#[test]
fn futures_that_found_the_region_held_and_are_set_aside_keep_none_asleep_either() {
    let region = Region::default();
    let mut held = region.enter();
    let mut tasks: Vec<_> = (0..100)
        .map(|_| Task::waiting(region.enter_when_async(is_ready)))
        .collect();
    held.queued = 1;
    drop(held);
    drop(tasks.pop().unwrap().finish());
}

/// Tasks that have been woken for an item that somebody else took.
fn losers<const N: usize>(region: &Region<Jobs>) -> [Task<'_, AsyncRegionGuard<'_, Jobs>>; N] {
    let mut tasks = [(); N].map(|()| Task::waiting(region.enter_when_async(is_ready)));
    region.enter().queued = 1;
    region.enter().queued = 0;
    for task in &mut tasks {
        assert!(task.is_woken() && task.poll().is_none());
    }
    tasks
}

#[test]
fn an_item_wakes_only_the_oldest_task_if_that_is_known_to_be_polled() {
    let region = Region::default();
    let [oldest, next] = losers(&region);
    let newcomer = Task::waiting(region.enter_when_async(is_ready));
    region.enter().queued = 1;
    oldest.finish().queued = 0;
    assert!(!next.is_woken() && !newcomer.is_woken());
}

#[test]
fn a_future_that_is_set_aside_after_a_lost_race_holds_a_task_up_for_one_release() {
    let region = Region::default();
    let [_aside, next] = losers(&region);
    region.enter().queued = 1;
    drop(region.read());
    next.finish().queued = 0;

    let [_aside] = losers(&region);
    let newcomer = Task::waiting(region.enter_when_async(is_ready));
    region.enter().queued = 1;
    drop(region.read());
    drop(newcomer.finish());
}

#[test]
fn a_condition_that_stays_true_is_served_behind_a_future_that_is_set_aside() {
    watchdog(|| {
        let region = Region::default();
        let [_aside, mut next] = losers(&region);
        region.enter().queued = 1;
        while region.try_enter().is_none_or(|_held| next.poll().is_none()) {
            if region.try_enter().is_none() && next.poll().is_some() {
                break;
            }
        }
    });
}

#[test]
fn a_crowd_that_was_woken_in_vain_goes_back_ahead_of_newcomers_in_linear_time() {
    const CROWD: usize = 150_000;
    watchdog(|| {
        let region = Region::default();
        let wait = |_| Task::waiting(region.enter_when_async(is_ready));
        let mut crowd: Vec<_> = (0..CROWD).map(wait).collect();
        region.enter().queued = 1;
        region.enter().queued = 0;
        let _newcomers: Vec<_> = (0..CROWD).map(wait).collect();
        assert!(crowd.iter_mut().all(|task| task.poll().is_none()));
        region.enter().queued = 1;
        assert!(crowd[0].is_woken() && !crowd[1].is_woken());
    });
}

#[test]
fn tasks_that_were_woken_in_vain_evaluate_an_equal_condition_once() {
    let region = Region::default();
    let _tasks: [_; 100] = losers(&region);
    // Each evaluates as it first comes, and so do the first writer and the first to lose.
    assert_eq!(region.read().evaluations.load(Relaxed), 102);
}

#[test]
fn conditions_that_capture_something_are_not_taken_for_equal() {
    let region = Region::new(0);
    let wait = |goal: usize| Task::waiting(region.enter_when_async(move |&n| n == goal));
    let [first, second] = [1, 2].map(wait);
    *region.enter() = 2;
    assert!(!first.is_woken());
    drop(second.finish());
}

#[test]
fn an_equal_condition_that_panics_does_so_in_every_waiter() {
    let region = Region::new(false);
    let wait = |()| Task::waiting(region.enter_when_async(|&open| open && panic!("faulty")));
    let tasks = [(); 3].map(wait);
    *region.enter() = true;
    for mut task in tasks {
        assert!(task.is_woken());
        assert_eq!(support::panic_message(|| task.poll()), "faulty");
    }
}

#[test]
fn a_first_look_at_its_condition_is_no_race_that_a_future_has_lost() {
    let region = Region::default();
    let reading = region.read();
    let mut tasks = [(); 2].map(|()| Task::waiting(region.enter_when_async(is_ready)));
    drop(reading);
    tasks
        .iter_mut()
        .for_each(|task| assert!(task.poll().is_none()));
    region.enter().queued = 1;
    assert!(tasks.iter().all(Task::is_woken));
}

#[test]
fn a_condition_that_panics_as_its_waiter_requeues_shuts_nobody_in() {
    static REGION: Region<u8> = Region::new(0);
    static FIRST: Mutex<Option<Task<'static, ()>>> = Mutex::new(None);
    fn holds(step: &u8) -> bool {
        static HAS_PANICKED: AtomicBool = AtomicBool::new(false);
        if *step == 2 && !HAS_PANICKED.swap(true, Relaxed) {
            let mut first = FIRST.lock().unwrap();
            assert!(first.as_mut().unwrap().poll().is_none());
            drop(first);
            std::panic::resume_unwind(Box::new("faulty"));
        }
        *step % 2 == 1
    }
    let wait = || Task::waiting(async { drop(REGION.enter_when_async(holds).await) });
    let (mut first, mut second) = (wait(), wait());
    *REGION.enter() = 1;
    *REGION.enter() = 0;
    assert!(first.poll().is_none() && second.poll().is_none());
    *FIRST.lock().unwrap() = Some(first);
    *REGION.enter() = 1;
    // The first has an offer, and comes while the writer asks whether it can still use that.
    *REGION.enter() = 2;
    let mut first = FIRST.lock().unwrap().take().unwrap();
    assert!(first.is_woken());
    assert_eq!(support::panic_message(|| first.poll()), "faulty");
    *REGION.enter() = 3;
    second.finish();
}

#[test]
fn a_forgotten_condition_that_panics_in_a_region_that_has_moved_shuts_nobody_in() {
    fn holds(step: &u8) -> bool {
        static HAS_PANICKED: AtomicBool = AtomicBool::new(false);
        assert!(*step == 0 || HAS_PANICKED.swap(true, Relaxed), "faulty");
        *step == 2
    }
    let region: Box<Region<u8>> = Box::default();
    std::mem::forget(Task::waiting(region.enter_when_async(holds)));
    let moved = Box::new(*region);
    let task = Task::waiting(moved.enter_when_async(holds));
    *moved.enter() = 1;
    *moved.enter() = 2;
    drop(task.finish());
}
