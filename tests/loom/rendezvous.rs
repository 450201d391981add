use std::sync::Arc;

use proberen::{Barrier, Exchanger};

use crate::support::{Data, SOON, model, spawn, together};

fn barrier_and_data() -> Arc<(Barrier, [Data; 2])> {
    Arc::new((Barrier::new(2), Default::default()))
}

#[test]
fn each_round_has_one_leader_and_publishes_both_ways() {
    model(|| {
        let led = together(&barrier_and_data(), 2, |(barrier, data), me| {
            data[me].bump();
            let first = barrier.wait().is_leader();
            assert_eq!(data[1 - me].bump(), 2);
            let second = barrier.wait().is_leader();
            assert_eq!(data[me].get(), 2);
            [first, second]
        });
        assert_eq!(led[0], led[1].map(|leader| !leader));
    });
}

#[test]
fn the_action_runs_before_any_of_three_leaves() {
    model(|| {
        let shared = Arc::new((Barrier::new(3), Data::default()));
        together(&shared, 3, |(barrier, data), _| {
            barrier.wait_then(|| _ = data.bump());
            assert_eq!(data.get(), 1);
        });
    });
}

#[test]
fn the_actions_of_two_rounds_do_not_overlap() {
    model(|| {
        let shared = Arc::new((Barrier::new(1), Data::default()));
        together(&shared, 2, |(barrier, data), _| {
            barrier.wait_then(|| _ = data.bump())
        });
        assert_eq!(shared.1.get(), 2);
    });
}

#[test]
fn a_timeout_that_races_with_the_last_arrival_lets_both_pass_or_neither() {
    model(|| {
        let barrier = Arc::new(Barrier::new(2));
        let passed = together(&barrier, 2, |barrier, _| barrier.wait_within(SOON).is_ok());
        assert_eq!((passed[0], barrier.waiting()), (passed[1], 0));
    });
}

#[test]
fn a_try_that_fills_the_round_sees_the_others_work() {
    model(|| {
        let shared = barrier_and_data();
        let other = spawn(&shared, |(barrier, data)| {
            data[1].bump();
            barrier.wait();
        });
        shared.0.try_wait().unwrap_or_else(|| shared.0.wait());
        assert_eq!(shared.1[1].get(), 1);
        other.join().unwrap();
    });
}

#[test]
fn an_exchange_publishes_both_ways() {
    model(|| {
        let shared = Arc::new((Exchanger::new(), [Data::default(), Data::default()]));
        together(&shared, 2, |(exchanger, data), me| {
            data[me].bump();
            let partner = exchanger.exchange(me);
            assert_eq!((partner, data[partner].bump()), (1 - me, 2));
        });
    });
}

#[test]
fn three_threads_that_may_time_out_conserve_their_values() {
    model(|| {
        let results = together(&Arc::new(Exchanger::new()), 3, |exchanger, me| {
            (exchanger.exchange_within(me, SOON)).map_err(|(value, _)| value)
        });
        for (me, &result) in results.iter().enumerate() {
            match result {
                Ok(partner) => assert!(partner != me && results[partner] == Ok(me)),
                Err(value) => assert_eq!(value, me),
            }
        }
    });
}
