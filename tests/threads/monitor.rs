//! `Monitor` and `Condition`, under each of the three signalling disciplines.

use std::collections::VecDeque;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Scope};
use std::time::Duration;

use proberen::{CancelToken, Condition, Monitor, MonitorGuard, WaitError};
use support::{crash, until, watchdog};

use crate::stage::{
    BRIEF, Exit, Race, crashes, elsewhere, give_a_fault_time_to_show, line_up, misuse, together,
};

/// A monitor that guards the names of those who have run in it.
struct Room {
    monitor: Monitor<String>,
    called: Condition,
}

impl Room {
    fn new() -> Room {
        Room {
            monitor: Monitor::new(String::new()),
            called: Condition::new(),
        }
    }

    /// Lines up a thread that waits to be called, then signs.
    #[track_caller]
    fn waiter<'s>(&'s self, s: &'s Scope<'s, '_>, name: char) {
        let waiter = move || {
            let mut names = self.monitor.enter();
            self.called.wait(&mut names);
            names.push(name);
        };
        line_up(s, &self.called, waiter);
    }

    /// Lines up a thread that waits to enter, then signs. The caller is inside.
    #[track_caller]
    fn entrant<'s>(&'s self, s: &'s Scope<'s, '_>, name: char) {
        line_up(s, &self.monitor, move || self.monitor.enter().push(name));
    }

    /// Lines up waiters `a` and `b` and entrant `e`, runs `call` inside, and returns who ran when.
    fn order_after(call: impl FnOnce(&Condition, MonitorGuard<'_, String>)) -> String {
        let room = Room::new();
        thread::scope(|s| {
            room.waiter(s, 'a');
            room.waiter(s, 'b');
            let names = room.monitor.enter();
            room.entrant(s, 'e');
            // By now the entrant is overdue, which must not put it ahead of a signal.
            thread::sleep(BRIEF);
            call(&room.called, names);
            let mut names = room.monitor.enter();
            names.push('|');
            room.called.signal_all(&mut names);
        });
        room.monitor.into_inner()
    }
}

/// Runs a bounded buffer whose waits are written with `if`, beside threads that only barge in.
fn buffer_with_if(signal: fn(&Condition, MonitorGuard<'_, VecDeque<usize>>)) {
    const SIZE: usize = 2;
    const ITEMS: usize = 200;
    let buffer = Monitor::new(VecDeque::new());
    let (not_full, not_empty) = (Condition::new(), Condition::new());
    let working = AtomicUsize::new(8);
    let produce = |item| {
        let mut queue = buffer.enter();
        if queue.len() == SIZE {
            not_full.wait(&mut queue);
        }
        assert!(queue.len() < SIZE, "overflow");
        queue.push_back(item);
        signal(&not_empty, queue);
        0
    };
    let consume = |_| {
        let mut queue = buffer.enter();
        if queue.is_empty() {
            not_empty.wait(&mut queue);
        }
        let item = queue.pop_front().expect("underflow");
        signal(&not_full, queue);
        item
    };
    let sums = together(10, |id| {
        let sum = match id {
            0..4 => (0..ITEMS).map(produce).sum(),
            4..8 => (0..ITEMS).map(consume).sum(),
            _ => {
                while working.load(Relaxed) > 0 {
                    let queue = buffer.try_enter().unwrap_or_else(|| buffer.enter());
                    assert!(queue.len() <= SIZE);
                }
                return 0;
            }
        };
        working.fetch_sub(1, Relaxed);
        sum
    });
    assert_eq!(sums.iter().sum::<usize>(), 4 * (0..ITEMS).sum::<usize>());
}

#[test]
fn if_is_enough_with_hoare_signals() {
    watchdog(|| buffer_with_if(|condition, mut queue| _ = condition.signal(&mut queue)));
}

#[test]
fn if_is_enough_with_signal_and_leave() {
    watchdog(|| buffer_with_if(|condition, queue| _ = condition.signal_and_leave(queue)));
}

#[test]
fn signal_runs_the_waiter_then_the_signaller_then_entrants() {
    let order = watchdog(|| {
        Room::order_after(|called, mut names| {
            assert!(called.signal(&mut names));
            names.push('S');
        })
    });
    assert_eq!(order, "aSe|b");
}

#[test]
fn signal_all_runs_every_waiter_then_the_signaller_then_entrants() {
    let order = watchdog(|| {
        Room::order_after(|called, mut names| {
            assert_eq!(called.signal_all(&mut names), 2);
            names.push('S');
        })
    });
    assert_eq!(order, "abSe|");
}

#[test]
fn signal_and_leave_runs_the_waiter_before_entrants() {
    let order =
        watchdog(|| Room::order_after(|called, names| assert!(called.signal_and_leave(names))));
    assert_eq!(order, "ae|b");
}

#[test]
fn notified_waiters_compete_with_entrants_after_the_notifier_has_gone_on() {
    watchdog(|| {
        let room = Room::new();
        thread::scope(|s| {
            "abc".chars().for_each(|name| room.waiter(s, name));
            let mut names = room.monitor.enter();
            room.entrant(s, 'e');
            assert!(room.called.notify_one(&names));
            assert_eq!(room.called.waiting(), 2);
            assert_eq!(room.called.notify_all(&names), 2);
            assert_eq!(room.called.waiting(), 0);
            until(|| room.monitor.waiting() == 4);
            names.push('N');
        });
        let mut names: Vec<char> = room.monitor.into_inner().chars().collect();
        names[1..].sort_unstable();
        assert_eq!(String::from_iter(names), "Nabce");
    });
}

#[test]
fn notified_waiters_of_different_ranks_enter_by_rank() {
    watchdog(|| {
        for _ in 0..20 {
            let (order, called) = (&Monitor::new(Vec::new()), &Condition::new());
            thread::scope(|s| {
                for rank in [3, 1, 2, 1, 3, 0] {
                    let waiter = move || {
                        let mut order = order.enter();
                        called.wait_ranked(&mut order, rank);
                        order.push(rank);
                    };
                    line_up(s, &called, waiter);
                }
                let inside = order.enter();
                assert!(called.notify_one(&inside));
                assert_eq!(called.notify_all(&inside), 5);
            });
            assert_eq!(*order.enter(), [0, 1, 1, 2, 3, 3]);
        }
    });
}

#[test]
fn the_urgent_queue_is_first_in_first_out_and_ahead_of_entrants() {
    watchdog(|| {
        let (room, b_called) = (Room::new(), Condition::new());
        thread::scope(|s| {
            room.waiter(s, 'C');
            let b = || {
                let mut names = room.monitor.enter();
                b_called.wait(&mut names);
                assert!(room.called.signal(&mut names));
                names.push('B');
            };
            line_up(s, &b_called, b);
            let mut names = room.monitor.enter();
            room.entrant(s, 'e');
            assert!(b_called.signal(&mut names));
            names.push('A');
        });
        assert_eq!(room.monitor.into_inner(), "CABe");
    });
}

#[test]
fn signal_all_does_not_call_a_waiter_twice() {
    watchdog(|| {
        let (monitor, called) = (Monitor::new(0), Condition::new());
        thread::scope(|s| {
            for _ in 0..3 {
                let twice = || {
                    let mut runs = monitor.enter();
                    for _ in 0..2 {
                        called.wait(&mut runs);
                        *runs += 1;
                    }
                };
                line_up(s, &called, twice);
            }
            let mut runs = monitor.enter();
            assert_eq!((called.signal_all(&mut runs), *runs), (3, 3));
            assert_eq!((called.signal_all(&mut runs), *runs), (3, 6));
        });
    });
}

#[test]
fn a_signal_with_no_waiter_is_lost() {
    watchdog(|| {
        let (monitor, called) = (Monitor::new(()), Condition::new());
        assert!(!called.signal_and_leave(monitor.enter()));
        let mut guard = monitor.enter();
        assert!(!called.signal(&mut guard) && !called.notify_one(&guard));
        assert_eq!(
            (called.signal_all(&mut guard), called.notify_all(&guard)),
            (0, 0)
        );
        assert_eq!(
            called.wait_within(&mut guard, BRIEF),
            Err(WaitError::TimedOut)
        );
    });
}

#[test]
fn waiters_are_called_by_rank_and_then_by_arrival() {
    watchdog(|| {
        let room = &Room::new();
        thread::scope(|s| {
            room.waiter(s, 'c');
            for (name, rank) in [('f', i64::MAX), ('d', 0), ('a', -3), ('e', 9), ('b', -3)] {
                let waiter = move || {
                    let mut names = room.monitor.enter();
                    room.called.wait_ranked(&mut names, rank);
                    names.push(name);
                };
                line_up(s, &room.called, waiter);
            }
            let mut names = room.monitor.enter();
            for rank in [-3, -3, 0, 0, 9, i64::MAX] {
                assert_eq!(room.called.min_rank(), Some(rank));
                room.called.signal(&mut names);
            }
            assert_eq!((room.called.min_rank(), names.as_str()), (None, "abcdef"));
        });
    });
}

#[test]
fn wait_while_goes_back_to_waiting_until_its_condition_is_false() {
    watchdog(|| {
        let (monitor, changed) = (Monitor::new(2), Condition::new());
        changed.wait_while(&mut monitor.enter(), |_| false);
        thread::scope(|s| {
            let waiter = || changed.wait_while(&mut monitor.enter(), |left| *left > 0);
            line_up(s, &changed, waiter);
            let mut left = monitor.enter();
            for still_waiting in [1, 0] {
                *left -= 1;
                assert!(changed.signal(&mut left));
                assert_eq!(changed.waiting(), still_waiting);
            }
        });
    });
}

/// Races `signal` with the first waiter's giving up, while a second waits for ever.
fn signal_races_with_giving_up(signal: fn(&Condition, MonitorGuard<'_, bool>) -> bool) {
    Race::sweep(|race| {
        let (arrived, called) = (Monitor::new(false), Condition::new());
        thread::scope(|s| {
            // Its rank puts it behind the quitter.
            line_up(s, &called, || called.wait_ranked(&mut arrived.enter(), 1));
            let quitter = s.spawn(|| {
                let mut guard = arrived.enter();
                *guard = true;
                called.wait_within(&mut guard, race.limit())
            });
            until(|| *arrived.enter());
            race.photo_finish();
            assert!(signal(&called, arrived.enter()));
            let quitter_was_called = quitter.join().unwrap().is_ok();
            assert_eq!(
                called.notify_all(&arrived.enter()),
                usize::from(quitter_was_called)
            );
        });
    });
}

#[test]
fn a_signal_that_races_with_giving_up_reaches_exactly_one_waiter() {
    watchdog(|| signal_races_with_giving_up(|called, mut guard| called.signal(&mut guard)));
}

#[test]
fn a_parting_signal_that_races_with_giving_up_reaches_exactly_one_waiter() {
    watchdog(|| signal_races_with_giving_up(|called, guard| called.signal_and_leave(guard)));
}

#[test]
fn a_notification_that_races_with_giving_up_reaches_exactly_one_waiter() {
    watchdog(|| signal_races_with_giving_up(|called, guard| called.notify_one(&guard)));
}

#[test]
fn a_waiter_that_gives_up_returns_only_once_it_is_back_inside() {
    watchdog(|| {
        Exit::each_way(|exit| {
            let room = Room::new();
            thread::scope(|s| {
                let quitter = || {
                    let mut names = room.monitor.enter();
                    assert_eq!(
                        room.called.wait_within(&mut names, exit.limit()),
                        Err(exit.error())
                    );
                    assert!(names.len() != 1, "it ran while another thread was inside");
                };
                let quitter = exit.line_up(s, &room.called, quitter);
                let mut names = room.monitor.enter();
                names.push('(');
                exit.take();
                until(|| room.monitor.waiting() == 1 || quitter.is_finished());
                assert!(!room.called.signal(&mut names));
                names.push(')');
            });
        });
    });
}

#[test]
fn a_waiter_that_was_notified_in_time_succeeds_however_late_it_gets_back_in() {
    watchdog(|| {
        let (room, token) = (Room::new(), CancelToken::new());
        thread::scope(|s| {
            let waiter = || room.called.wait_within(&mut room.monitor.enter(), &token);
            let waiter = line_up(s, &room.called, waiter);
            let names = room.monitor.enter();
            assert!(room.called.notify_one(&names));
            token.cancel();
            give_a_fault_time_to_show();
            assert!(!waiter.is_finished());
            drop(names);
            assert_eq!(waiter.join().unwrap(), Ok(()));
        });
    });
}

#[test]
fn a_panic_just_after_being_signalled_lets_the_others_go_on() {
    watchdog(|| {
        let room = Room::new();
        thread::scope(|s| {
            let doomed = || {
                let mut names = room.monitor.enter();
                room.called.wait(&mut names);
                names.push('!');
                crash()
            };
            line_up(s, &room.called, move || crashes(doomed));
            room.waiter(s, 'b');
            let mut names = room.monitor.enter();
            room.entrant(s, 'e');
            assert_eq!(room.called.signal_all(&mut names), 2);
            names.push('S');
        });
        assert_eq!(room.monitor.into_inner(), "!bSe");
    });
}

#[test]
fn a_panic_in_the_condition_of_wait_while_leaves_its_caller_inside() {
    watchdog(|| {
        let room = Room::new();
        let mut names = room.monitor.enter();
        crashes(|| room.called.wait_while(&mut names, |_| crash()));
        assert!(elsewhere(|| room.monitor.try_enter().is_none()));
    });
}

#[test]
fn entering_twice_panics_and_changes_nothing() {
    watchdog(|| {
        let monitor = Monitor::new(());
        let guard = monitor.enter();
        misuse("already inside", || monitor.enter());
        misuse("already inside", || monitor.enter_within(Duration::MAX));
        assert!(monitor.try_enter().is_none());
        assert!(elsewhere(|| monitor.try_enter().is_none()));
        drop(guard);
        drop(monitor.enter());
    });
}

#[test]
fn a_thread_that_was_handed_the_monitor_is_known_to_be_inside() {
    watchdog(|| {
        let room = Room::new();
        thread::scope(|s| {
            let waiter = || {
                let mut names = room.monitor.enter();
                room.called.wait(&mut names);
                misuse("already inside", || room.monitor.enter());
            };
            line_up(s, &room.called, waiter);
            let mut names = room.monitor.enter();
            room.called.signal(&mut names);
            misuse("already inside", || room.monitor.enter());
        });
    });
}

#[test]
fn a_condition_serves_one_monitor_at_a_time() {
    watchdog(|| {
        let (room, other) = (Room::new(), Monitor::new(()));
        let called = &room.called;
        thread::scope(|s| {
            room.waiter(s, 'a');
            let mut guard = other.enter();
            misuse("different Monitor", || called.wait(&mut guard));
            misuse("different Monitor", || called.wait_ranked(&mut guard, 1));
            misuse("different Monitor", || {
                called.wait_while(&mut guard, |_| true)
            });
            misuse("different Monitor", || {
                called.wait_within(&mut guard, BRIEF)
            });
            misuse("different Monitor", || called.signal(&mut guard));
            misuse("different Monitor", || called.signal_all(&mut guard));
            misuse("different Monitor", || called.notify_one(&guard));
            misuse("different Monitor", || called.notify_all(&guard));
            assert!(elsewhere(|| other.try_enter().is_none()));
            misuse("different Monitor", || called.signal_and_leave(guard));
            assert!(called.signal(&mut room.monitor.enter()));
        });
        // With no waiters left, it is free to serve the other.
        let waited = called.wait_within(&mut other.enter(), BRIEF);
        assert_eq!(waited, Err(WaitError::TimedOut));
    });
}

#[test]
fn threads_that_share_a_guard_may_notify_at_once() {
    watchdog(|| {
        let room = Room::new();
        thread::scope(|s| {
            ('a'..='l').for_each(|name| room.waiter(s, name));
            let names = room.monitor.enter();
            let notified = together(4, |_| {
                std::iter::from_fn(|| room.called.notify_one(&names).then_some(())).count()
            });
            assert_eq!(notified.iter().sum::<usize>(), 12);
        });
        assert_eq!(room.monitor.into_inner().len(), 12);
    });
}

#[test]
fn swapped_guards_wait_in_and_leave_their_own_monitors() {
    watchdog(|| {
        let (one, two, called) = (Monitor::new(1), Monitor::new(2), Condition::new());
        let (mut first, mut second) = (one.enter(), two.enter());
        std::mem::swap(&mut first, &mut second);
        thread::scope(|s| {
            line_up(s, &two, || assert!(called.signal(&mut two.enter())));
            called.wait(&mut first);
            assert_eq!(*first, 2);
            drop(first);
        });
        assert!(elsewhere(
            || one.try_enter().is_none() && two.try_enter().is_some()
        ));
    });
}

#[test]
fn signals_do_not_restart_the_limit_of_wait_while_within() {
    watchdog(|| {
        let (monitor, changed) = (Monitor::new(()), Condition::new());
        thread::scope(|s| {
            let wait = || changed.wait_while_within(&mut monitor.enter(), |_| true, 10 * BRIEF);
            let waiter = s.spawn(wait);
            until(|| {
                changed.notify_all(&monitor.enter());
                waiter.is_finished()
            });
            assert_eq!(waiter.join().unwrap(), Err(WaitError::TimedOut));
        });
    });
}
