//! `Barrier` and `Exchanger`.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use proberen::{Barrier, CancelToken, Exchanger, WaitError};
use support::{crash, until, watchdog};

use crate::stage::{Exit, Race, crashes, give_a_fault_time_to_show, line_up, together};

#[test]
fn a_fast_thread_cannot_lap_a_slow_one_and_each_round_has_one_leader() {
    watchdog(|| {
        for parties in [2, 3, 8] {
            let barrier = Barrier::new(parties);
            let arrivals = AtomicUsize::new(0);
            let led = together(parties, |id| {
                let lead = |round: &usize| {
                    if id == 0 && round.is_multiple_of(32) {
                        thread::sleep(Duration::from_micros(200));
                    }
                    arrivals.fetch_add(1, Relaxed);
                    let result = barrier.wait();
                    assert_eq!(arrivals.load(Relaxed) / parties, round + 1);
                    result.is_leader()
                };
                (0..200).filter(lead).collect::<Vec<_>>()
            });
            let mut led = led.concat();
            led.sort_unstable();
            assert!(led.into_iter().eq(0..200));
        }
    });
}

#[test]
fn more_threads_than_parties_pass_in_whole_groups() {
    watchdog(|| {
        let barrier = Barrier::new(3);
        for _ in 0..20 {
            let led = together(12, |_| barrier.wait().is_leader());
            assert_eq!(led.into_iter().filter(|&led| led).count(), 4);
        }
    });
}

#[test]
fn giving_up_withdraws_the_arrival() {
    watchdog(|| {
        Exit::each_way(|exit| {
            let barrier = Barrier::new(3);
            thread::scope(|s| {
                let quitter = || barrier.wait_within(exit.limit()).err();
                let quitter = exit.line_up(s, &barrier, quitter);
                exit.take();
                assert_eq!(quitter.join().unwrap(), Some(exit.error()));
                let two = [(); 2].map(|()| line_up(s, &barrier, || barrier.wait()));
                give_a_fault_time_to_show();
                assert!(two.iter().all(|waiter| !waiter.is_finished()));
                assert!(barrier.wait().is_leader());
            });
        });
    });
}

#[test]
fn giving_up_as_the_last_arrives_counts_for_both_or_for_neither() {
    watchdog(|| {
        let barrier = Barrier::new(2);
        Race::sweep(|race| {
            let alone = CancelToken::new();
            thread::scope(|s| {
                let first = s.spawn(|| {
                    barrier
                        .wait_within(race.limit())
                        .map_err(|_| alone.cancel())
                });
                race.photo_finish();
                let last = barrier.wait_within(&alone);
                assert_eq!(first.join().unwrap().is_ok(), last.is_ok());
            });
            assert_eq!(barrier.waiting(), 0);
        });
    });
}

#[test]
fn the_last_to_arrive_runs_its_action_before_anyone_leaves() {
    watchdog(|| {
        let (barrier, actions) = (Barrier::new(4), AtomicUsize::new(0));
        together(4, |_| {
            for round in 1..=100 {
                let mut acted = false;
                let result = barrier.wait_then(|| {
                    thread::yield_now();
                    actions.fetch_add(1, Relaxed);
                    acted = true;
                });
                assert_eq!((actions.load(Relaxed), acted), (round, result.is_leader()));
            }
        });
    });
}

#[test]
fn a_waiter_cannot_give_up_while_the_action_runs() {
    watchdog(|| {
        let (barrier, token) = (Barrier::new(2), CancelToken::new());
        thread::scope(|s| {
            let waiter = line_up(s, &barrier, || barrier.wait_within(&token));
            barrier.wait_then(|| {
                token.cancel();
                give_a_fault_time_to_show();
                assert!(!waiter.is_finished());
            });
            assert!(waiter.join().unwrap().is_ok());
        });
    });
}

#[test]
fn an_action_that_panics_releases_the_others_and_the_barrier_goes_on() {
    watchdog(|| {
        let barrier = Barrier::new(3);
        for _ in 0..2 {
            thread::scope(|s| {
                for _ in 0..2 {
                    line_up(s, &barrier, || assert!(!barrier.wait().is_leader()));
                }
                crashes(|| barrier.wait_then(|| crash()));
            });
        }
    });
}

#[test]
fn a_barrier_of_none_or_one_behaves_as_stds_does() {
    watchdog(|| {
        for parties in [0, 1] {
            let (ours, stds) = (Barrier::new(parties), std::sync::Barrier::new(parties));
            for _ in 0..3 {
                assert_eq!(ours.wait().is_leader(), stds.wait().is_leader());
            }
            let mut acted = false;
            ours.wait_then(|| acted = true);
            assert!(acted);
        }
    });
}

#[test]
fn two_threads_swap_their_values_round_after_round() {
    watchdog(|| {
        let exchanger = Exchanger::new();
        together(2, |id| {
            for round in 0..500 {
                assert_eq!(*exchanger.exchange(Box::new((id, round))), (1 - id, round));
            }
        });
    });
}

#[test]
fn an_exchange_that_races_with_giving_up_happens_for_both_or_for_neither() {
    watchdog(|| {
        let exchanger = Exchanger::new();
        Race::sweep(|race| {
            let alone = CancelToken::new();
            thread::scope(|s| {
                let first = s.spawn(|| {
                    let result = exchanger.exchange_within("first", race.limit());
                    result.inspect_err(|_| alone.cancel())
                });
                race.photo_finish();
                let second = exchanger.exchange_within("second", &alone);
                match (first.join().unwrap(), second) {
                    (Ok("second"), Ok("first")) | (Err(("first", _)), Err(("second", _))) => {}
                    torn => panic!("{torn:?}"),
                }
            });
        });
    });
}

#[test]
fn a_cancelled_exchange_leaves_a_waiting_partner_alone_and_a_late_one_meets_it() {
    watchdog(|| {
        let (exchanger, token) = (Exchanger::new(), CancelToken::new());
        token.cancel();
        thread::scope(|s| {
            s.spawn(|| assert_eq!(exchanger.exchange(1), 3));
            until(|| exchanger.waiting() == 1);
            assert_eq!(
                exchanger.exchange_within(2, &token),
                Err((2, WaitError::Cancelled))
            );
            assert_eq!(exchanger.exchange_within(3, Duration::ZERO), Ok(1));
        });
    });
}

#[test]
fn an_odd_number_of_threads_conserve_their_values_and_drop_each_once() {
    struct Counted<'a>(usize, &'a AtomicUsize);
    impl Drop for Counted<'_> {
        fn drop(&mut self) {
            self.1.fetch_add(1, Relaxed);
        }
    }

    watchdog(|| {
        let drops = [const { AtomicUsize::new(0) }; 5 * 200];
        let exchanger = Exchanger::new();
        let trade = |own: usize| {
            let limit = Duration::from_micros(own as u64 % 100);
            match exchanger.exchange_within(Counted(own, &drops[own]), limit) {
                Ok(other) => (other.0 != own)
                    .then_some(other.0)
                    .expect("another's value"),
                Err((back, _)) => (back.0 == own).then_some(own).expect("its own value"),
            }
        };
        let got = together(5, |id| {
            (id * 200..(id + 1) * 200).map(trade).collect::<Vec<_>>()
        });
        let got = got.concat();
        assert!((0..got.len()).all(|own| got[got[own]] == own));
        assert!(drops.iter().all(|drops| drops.load(Relaxed) == 1));
    });
}

#[test]
fn a_try_succeeds_only_as_the_last_to_arrive_and_otherwise_leaves_no_trace() {
    watchdog(|| {
        let (barrier, exchanger) = (Barrier::new(3), Exchanger::new());
        thread::scope(|s| {
            for _ in 0..2 {
                assert!(barrier.try_wait().is_none());
                line_up(s, &barrier, || barrier.wait());
            }
            assert!(barrier.try_wait().unwrap().is_leader());
            assert_eq!(exchanger.try_exchange(1), Err(1));
            line_up(s, &exchanger, || assert_eq!(exchanger.exchange(2), 3));
            assert_eq!(exchanger.try_exchange(3), Ok(2));
        });
    });
}
