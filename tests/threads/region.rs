//! `Region`.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use proberen::{CancelToken, Mutex, Region};
use support::{crash, panic_message, until, watchdog};

use crate::stage::{
    BRIEF, Exit, Race, crashes, elsewhere, give_a_fault_time_to_show, line_up, misuse, together,
};

/// How long an offer lasts. If a woken waiter gets no CPU for so long, those behind it rightly go on.
const OFFER: Duration = Duration::from_millis(4);

/// As [`line_up`], and also waits until the waiter has left the region to wait for its condition.
#[track_caller]
fn wait_in<'scope, T, R: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    region: &Region<T>,
    waiter: impl FnOnce() -> R + Send + 'scope,
) -> ScopedJoinHandle<'scope, R> {
    let thread = line_up(scope, &region, waiter);
    drop(region.enter());
    thread
}

#[test]
fn the_condition_holds_on_entry_in_a_bounded_buffer() {
    watchdog(|| {
        let items = Region::new(0_u32);
        together(8, |id| {
            for _ in 0..300 {
                if id % 2 == 0 {
                    let mut items = items.enter_when(|items| *items < 2);
                    assert!(*items < 2, "overflow");
                    *items += 1;
                } else {
                    let mut items = items.enter();
                    items.resume_when(|items| *items > 0);
                    *items = items.checked_sub(1).expect("underflow");
                }
            }
        });
        assert_eq!(items.into_inner(), 0);
    });
}

#[test]
fn threads_take_turns_with_nobody_signalling() {
    watchdog(|| {
        let turn = Region::new(0);
        together(16, |id| {
            for lap in 0..20 {
                let mut turn = turn.enter_when(|turn| turn % 16 == id);
                assert_eq!(*turn, lap * 16 + id);
                *turn += 1;
            }
        });
    });
}

#[test]
fn try_enter_when_needs_the_region_free_and_the_condition_true() {
    watchdog(|| {
        let region = Region::new(1);
        assert!(region.try_enter_when(|n| *n == 2).is_none());
        let _guard = region.try_enter_when(|n| *n == 1).unwrap();
        assert!(elsewhere(|| region.try_enter_when(|_| true).is_none()));
    });
}

#[test]
fn whoever_leaves_evaluates_and_a_waiter_that_cannot_go_on_is_not_woken() {
    watchdog(|| {
        let (region, leaver) = (Region::new(0), thread::current().id());
        let (by_leaver, by_waiter) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let condition = |n: &u32| {
            let is_leaver = thread::current().id() == leaver;
            (if is_leaver { &by_leaver } else { &by_waiter }).fetch_add(1, Relaxed);
            *n > 100
        };
        thread::scope(|s| {
            line_up(s, &region, || drop(region.enter_when(condition)));
            let before = by_waiter.load(Relaxed);
            (0..100).for_each(|_| *region.enter() += 1);
            give_a_fault_time_to_show();
            assert_eq!(by_waiter.load(Relaxed), before);
            assert!(by_leaver.load(Relaxed) >= 100);
            *region.enter() += 1;
        });
    });
}

#[test]
fn waiters_that_can_go_on_enter_oldest_first_past_those_that_cannot() {
    watchdog(|| {
        let names = &Region::new(String::new());
        let opened = thread::scope(|s| {
            for (name, after) in [('d', 4), ('a', 1), ('e', 4), ('b', 1), ('c', 1)] {
                let waiter = move || names.enter_when(|names| names.len() >= after).push(name);
                wait_in(s, names, waiter);
            }
            let mut names = names.enter();
            names.push('>');
            Instant::now()
        });
        let names = names.enter().clone();
        assert!(names == ">abcde" || opened.elapsed() >= OFFER, "{names}");
    });
}

#[test]
fn newcomers_cannot_starve_a_waiter_whose_condition_stays_true() {
    watchdog(|| {
        let (open, served) = (Region::new(false), AtomicBool::new(false));
        thread::scope(|s| {
            // An older waiter that cannot go on must not use up the first place in line.
            let blocked = || drop(open.enter_when(|_| served.load(Relaxed)));
            wait_in(s, &open, blocked);
            let waiter = || {
                let _guard = open.enter_when(|open| *open);
                served.store(true, Relaxed);
            };
            wait_in(s, &open, waiter);
            let mut overtaken = 0;
            while !served.load(Relaxed) {
                let mut open = open.enter();
                *open = true;
                thread::sleep(BRIEF);
                overtaken += 1;
            }
            assert!(overtaken <= crate::fairness::OVERTAKES, "{overtaken} times");
        });
    });
}

#[test]
fn resume_when_lets_in_a_waiter_that_its_own_changes_have_enabled() {
    watchdog(|| {
        let step = Region::new(0);
        thread::scope(|s| {
            line_up(s, &step, || *step.enter_when(|step| *step == 1) = 2);
            let mut step = step.enter();
            *step = 1;
            step.resume_when(|step| *step == 2);
            assert_eq!(*step, 2);
        });
    });
}

#[test]
fn resume_when_is_back_inside_after_giving_up() {
    watchdog(|| {
        Exit::each_way(|exit| {
            let occupied = Region::new(false);
            thread::scope(|s| {
                let quitter = || {
                    let mut guard = occupied.enter();
                    let resumed = guard.resume_when_within(|_| false, exit.limit());
                    assert_eq!((resumed, *guard), (Err(exit.error()), false));
                    assert!(elsewhere(|| occupied.try_enter().is_none()));
                };
                exit.line_up(s, &occupied, quitter);
                let mut guard = occupied.enter();
                *guard = true;
                exit.take();
                thread::sleep(Duration::from_millis(30));
                *guard = false;
            });
        });
    });
}

#[test]
fn a_waiter_that_gives_up_as_it_is_woken_passes_its_turn_on() {
    watchdog(|| {
        Race::sweep(|race| {
            let open = Region::new(false);
            thread::scope(|s| {
                s.spawn(|| {
                    open.enter_when_within(|open| *open, race.limit())
                        .map(|open| assert!(*open))
                });
                s.spawn(|| assert!(*open.enter_when(|open| *open)));
                race.photo_finish();
                *open.enter() = true;
            });
            assert_eq!(open.waiting(), 0);
        });
    });
}

#[test]
fn a_waiter_that_gives_up_between_being_chosen_and_entering_passes_its_turn_on() {
    // Returns whether the stage was set. For that, this thread must get back in ahead of the
    // waiter that it has just woken, which the region allows and cannot promise.
    let chosen_waiter_gave_up = || {
        let (open, token) = (Region::new(false), CancelToken::new());
        thread::scope(|s| {
            let quitter = || open.enter_when_within(|open| *open, &token).is_err();
            let quitter = wait_in(s, &open, quitter);
            wait_in(s, &open, || drop(open.enter_when(|open| *open)));
            *open.enter() = true;
            let ahead = open.try_enter();
            token.cancel();
            // The scope ends only if the second waiter gets in.
            quitter.join().unwrap() && ahead.is_some()
        })
    };
    watchdog(move || until(chosen_waiter_gave_up));
}

#[test]
fn a_waiter_cancelled_while_its_condition_is_evaluated_passes_its_turn_on() {
    watchdog(|| {
        for verdict in [true, false] {
            let (open, token) = (Region::new(false), CancelToken::new());
            let returned = AtomicBool::new(false);
            let condition = |open: &bool| {
                if *open {
                    token.cancel();
                    give_a_fault_time_to_show();
                    assert!(!returned.load(Relaxed), "the condition outlived its call");
                }
                *open && verdict
            };
            thread::scope(|s| {
                let quitter = || {
                    let entered = open.enter_when_within(condition, &token).is_ok();
                    returned.store(true, Relaxed);
                    assert!(verdict || !entered);
                };
                wait_in(s, &open, quitter);
                wait_in(s, &open, || drop(open.enter_when(|open| *open)));
                *open.enter() = true;
            });
        }
    });
}

#[test]
fn a_panic_inside_lets_in_the_waiters_that_it_enabled() {
    watchdog(|| {
        let step = &Region::new(0);
        let step_and_crash = |from| {
            crashes(|| {
                let mut step = step.enter_when(|step| *step == from);
                *step += 1;
                crash()
            });
        };
        thread::scope(|s| {
            wait_in(s, step, move || step_and_crash(2));
            wait_in(s, step, move || step_and_crash(1));
            step_and_crash(0);
        });
        assert_eq!(*step.enter(), 3);
    });
}

#[test]
fn a_condition_panics_in_the_thread_that_passed_it_in() {
    watchdog(|| {
        for leaver_is_unwinding in [false, true] {
            let open = Region::new(false);
            thread::scope(|s| {
                let doomed = || crashes(|| open.enter_when(|open| *open && crash()));
                wait_in(s, &open, doomed);
                wait_in(s, &open, || drop(open.enter_when(|open| *open)));
                wait_in(s, &open, doomed);
                let mut guard = open.enter();
                *guard = true;
                if leaver_is_unwinding {
                    crashes(move || {
                        let _guard = guard;
                        crash()
                    });
                }
            });
            assert!(open.try_enter().is_some());
        }
    });
}

#[test]
fn a_condition_that_panics_at_its_first_evaluation_leaves_the_region_free() {
    watchdog(|| {
        let region = Region::new(());
        crashes(|| region.enter_when(|_| crash()));
        crashes(|| region.try_enter_when(|_| crash()));
        crashes(|| region.enter_when_within(|_| crash(), BRIEF));
        assert!(region.try_enter().is_some());
    });
}

#[test]
fn a_guard_still_holds_the_region_after_its_condition_panicked() {
    watchdog(|| {
        let step = Region::new(0);
        thread::scope(|s| {
            let survivor = || {
                let mut guard = step.enter();
                crashes(|| guard.resume_when(|_| crash()));
                crashes(|| guard.resume_when(|step| *step == 1 && crash()));
                assert!(elsewhere(|| step.try_enter().is_none()));
                misuse("already inside", || step.enter());
                *guard = 2;
            };
            wait_in(s, &step, survivor);
            *step.enter() = 1;
            drop(step.enter_when(|step| *step == 2));
        });
    });
}

#[test]
fn a_condition_may_wait_for_another_lock() {
    watchdog(|| {
        let (open, other) = (Region::new(false), Mutex::new(true));
        thread::scope(|s| {
            let waiter = || drop(open.enter_when(|open| *open && *other.lock()));
            wait_in(s, &open, waiter);
            let held = other.lock();
            // This thread sleeps for the mutex in the middle of leaving the region.
            line_up(s, &other, || *open.enter() = true);
            give_a_fault_time_to_show();
            drop(held);
        });
    });
}

#[test]
fn a_condition_may_wait_in_another_region_while_its_evaluator_starts_to_wait() {
    watchdog(|| {
        let (outer, inner) = (Region::new(0), Region::new(false));
        let condition = |step: &u32| *step == 1 && *inner.enter_when(|open| *open);
        thread::scope(|s| {
            wait_in(s, &outer, || *outer.enter_when(condition) = 2);
            s.spawn(|| {
                let mut step = outer.enter();
                *step = 1;
                step.resume_when(|step| *step == 2);
            });
            until(|| inner.waiting() == 1);
            give_a_fault_time_to_show();
            *inner.enter() = true;
        });
    });
}

#[test]
fn a_condition_that_enters_its_own_region_panics_in_its_owner() {
    watchdog(|| {
        let open = Region::new(false);
        misuse("already inside", || open.enter_when(|_| *open.enter()));
        thread::scope(|s| {
            let owner = || panic_message(|| open.enter_when(|now| *now && *open.enter()));
            let owner = wait_in(s, &open, owner);
            *open.enter() = true;
            assert!(owner.join().unwrap().contains("already inside"));
        });
        assert!(open.try_enter().is_some());
    });
}

#[test]
fn entering_twice_panics_and_changes_nothing() {
    watchdog(|| {
        let region = Region::new(());
        let guard = region.enter();
        misuse("already inside", || region.enter());
        misuse("already inside", || region.enter_when(|_| true));
        misuse("already inside", || {
            region.enter_when_within(|_| true, BRIEF)
        });
        assert!(region.try_enter().is_none() && region.try_enter_when(|_| true).is_none());
        assert!(elsewhere(|| region.try_enter().is_none()));
        drop(guard);
        drop(region.enter());
    });
}

#[test]
fn a_change_through_a_cell_is_noticed() {
    watchdog(|| {
        let open = Region::new(std::cell::Cell::new(false));
        thread::scope(|s| {
            line_up(s, &open, || drop(open.enter_when(|open| open.get())));
            open.enter().set(true);
        });
    });
}

#[test]
fn debug_runs_no_condition_and_so_never_blocks() {
    watchdog(|| {
        let (region, open) = (Region::new(()), Mutex::new(false));
        thread::scope(|s| {
            wait_in(s, &region, || drop(region.enter_when(|()| *open.lock())));
            let mut open = open.lock();
            assert!(format!("{region:?}").contains("waiting: 1"));
            *open = true;
            drop(open);
            drop(region.enter());
        });
    });
}

#[test]
fn a_condition_whose_destructor_panics_does_not_keep_the_region() {
    struct Bomb;

    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("the condition's destructor");
        }
    }

    fn holds() -> impl FnMut(&()) -> bool + Send {
        let bomb = Bomb;
        move |()| {
            let _captured = &bomb;
            true
        }
    }

    let entries: [fn(&Region<()>); 3] = [
        |region| drop(region.enter_when(holds())),
        |region| drop(region.try_enter_when(holds())),
        |region| drop(region.enter_when_within(holds(), BRIEF)),
    ];
    for enter in entries {
        let region = Region::new(());
        assert_eq!(
            panic_message(|| enter(&region)),
            "the condition's destructor"
        );
        assert!(region.try_enter().is_some());
    }
}

#[test]
fn a_waiter_goes_ahead_of_later_entrants_and_behind_earlier_ones() {
    watchdog(|| {
        let region = &Region::new(Vec::new());
        let (offered, passed) = (&OnceLock::new(), &OnceLock::new());
        let note = |time: &OnceLock<Instant>| _ = time.set(Instant::now());
        thread::scope(|s| {
            let mut inside = region.enter();
            line_up(s, &region, || {
                let mut order = region.enter();
                order.resume_when(|order| order.contains(&"opener"));
                order.push("waiter");
            });
            line_up(s, &region, move || {
                let mut order = region.enter();
                // Until the waiter has stopped spinning, anyone may overtake it.
                until(|| region.waiting() == 2);
                for _ in 0..2 {
                    line_up(s, &region, move || {
                        let mut order = region.enter();
                        note(passed);
                        order.push("later");
                    });
                }
                order.push("opener");
            });
            line_up(s, &region, || {
                let mut order = region.enter();
                note(offered);
                order.push("earlier");
            });
            inside.clear();
        });
        let order = region.enter().clone();
        assert_eq!(order[..2], ["opener", "earlier"]);
        let waited = *passed.get().unwrap() - *offered.get().unwrap();
        assert!(order[2] == "waiter" || waited >= OFFER, "{order:?}");
    });
}

#[test]
fn a_sleeping_waiter_goes_ahead_of_entrants_that_came_after_it() {
    watchdog(|| {
        let region = Region::new(Vec::new());
        let opened = thread::scope(|s| {
            let waiter = || region.enter_when(|order| !order.is_empty()).push("waiter");
            wait_in(s, &region, waiter);
            let mut order = region.enter();
            line_up(s, &region, || region.enter().push("later"));
            order.push("opener");
            Instant::now()
        });
        let order = region.into_inner();
        assert!(
            order[1] == "waiter" || opened.elapsed() >= OFFER,
            "{order:?}"
        );
    });
}
