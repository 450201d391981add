use std::sync::Arc;

use proberen::{CancelToken, Condition, Monitor, MonitorGuard};

use crate::support::{Data, SOON, model, set_scene, spawn, until};

type Shared = (Monitor<Data>, Condition);

/// Each way to wake one waiter and then leave. They return whether there was one.
const DISCIPLINES: [fn(&Condition, MonitorGuard<'_, Data>) -> bool; 3] = [
    |condition, mut guard| condition.signal(&mut guard),
    |condition, guard| condition.signal_and_leave(guard),
    |condition, guard| condition.notify_one(&guard),
];

/// Waits once, and returns its place among all who have changed the data.
fn wait_and_bump((monitor, condition): &Shared) -> usize {
    let mut data = monitor.enter();
    condition.wait(&mut data);
    data.bump()
}

#[test]
fn no_discipline_loses_a_wake_up() {
    for wake in DISCIPLINES {
        model(move || {
            let shared = Arc::<Shared>::default();
            let waiter = spawn(&shared, |(monitor, condition)| {
                let mut data = monitor.enter();
                if data.get() == 0 {
                    condition.wait(&mut data);
                }
                data.bump()
            });
            let data = shared.0.enter();
            data.bump();
            wake(&shared.1, data);
            assert_eq!(waiter.join().unwrap(), 2);
        });
    }
}

#[test]
fn a_signal_that_races_with_a_timeout_is_reported_by_both_or_neither() {
    for wake in DISCIPLINES {
        model(move || {
            let shared = Arc::<Shared>::default();
            let mut data = shared.0.enter();
            let signaller = spawn(&shared, move |(monitor, condition)| {
                let data = monitor.enter();
                data.bump();
                wake(condition, data)
            });
            let woken = shared.1.wait_within(&mut data, SOON).is_ok();
            data.bump();
            drop(data);
            assert_eq!(signaller.join().unwrap(), woken);
        });
    }
}

#[test]
fn a_signal_that_misses_a_cancelled_waiter_goes_to_the_next() {
    for wake in DISCIPLINES {
        model(move || {
            let shared = Arc::<Shared>::default();
            let token = Arc::new(CancelToken::new());
            let its_token = token.clone();
            let first = spawn(&shared, move |(monitor, condition)| {
                let mut data = monitor.enter();
                if condition.wait_within(&mut data, &*its_token).is_ok() {
                    assert!(condition.signal_and_leave(data));
                }
            });
            set_scene(|| shared.1.waiting() == 1);
            let second = spawn(&shared, wait_and_bump);
            set_scene(|| shared.1.waiting() == 2);
            token.cancel();
            assert!(wake(&shared.1, shared.0.enter()));
            first.join().unwrap();
            assert_eq!(second.join().unwrap(), 1);
        });
    }
}

#[test]
fn after_a_hoare_signal_come_the_waiter_the_signaller_and_the_entrant() {
    model(|| {
        let shared = Arc::<Shared>::default();
        let waiter = spawn(&shared, wait_and_bump);
        set_scene(|| shared.1.waiting() == 1);
        let mut data = shared.0.enter();
        let entrant = spawn(&shared, |(monitor, _)| monitor.enter().bump());
        assert!(shared.1.signal(&mut data));
        assert_eq!(data.bump(), 2);
        drop(data);
        assert_eq!(
            [waiter, entrant].map(|thread| thread.join().unwrap()),
            [1, 3]
        );
    });
}

#[test]
fn after_signal_and_leave_no_entrant_comes_before_the_waiter() {
    model(|| {
        let shared = Arc::<Shared>::default();
        let waiter = spawn(&shared, wait_and_bump);
        until(|| shared.1.waiting() == 1);
        assert!(shared.1.signal_and_leave(shared.0.enter()));
        assert_eq!(shared.0.enter().bump(), 2);
        assert_eq!(waiter.join().unwrap(), 1);
    });
}

#[test]
fn signal_all_runs_the_waiters_first_and_notify_all_runs_them_last() {
    for hoare in [true, false] {
        model(move || {
            let shared = Arc::<Shared>::default();
            let waiters = [1, 2].map(|count| {
                let waiter = spawn(&shared, wait_and_bump);
                set_scene(|| shared.1.waiting() == count);
                waiter
            });
            let mut data = shared.0.enter();
            let woken = match hoare {
                true => shared.1.signal_all(&mut data),
                false => shared.1.notify_all(&data),
            };
            let mine = data.bump();
            drop(data);
            let mut theirs = waiters.map(|waiter| waiter.join().unwrap());
            if !hoare {
                // Notified threads of one rank compete for the monitor.
                theirs.sort_unstable();
            }
            let expected = if hoare { (3, [1, 2]) } else { (1, [2, 3]) };
            assert_eq!((woken, (mine, theirs)), (2, expected));
        });
    }
}

#[test]
fn notified_waiters_of_two_ranks_enter_by_rank() {
    model(|| {
        let shared = Arc::<Shared>::default();
        let waiters = [2, 1].map(|rank: i64| {
            spawn(&shared, move |(monitor, condition)| {
                let mut data = monitor.enter();
                condition.wait_ranked(&mut data, rank);
                data.bump()
            })
        });
        set_scene(|| shared.1.waiting() == 2);
        assert_eq!(shared.1.notify_all(&shared.0.enter()), 2);
        assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [2, 1]);
    });
}
