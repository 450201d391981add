use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use proberen::deadlock::{Banker, BankerError, Client, Snapshot};
use proberen::{CancelToken, WaitError};
use proptest::collection::vec;
use proptest::prelude::*;
use support::{panic_message, until, watchdog};

use crate::{BRIEFLY, seeded};

static_assertions::assert_impl_all!(Banker: Send, Sync);
static_assertions::assert_impl_all!(Client<'static>: Send);

/// A client of a banker with one resource.
fn holding(banker: &Banker, claim: u64, units: u64) -> Client<'_> {
    let mut client = banker.admit(&[claim]).unwrap();
    assert_eq!(client.try_request(&[units]), Ok(true));
    client
}

/// Has a new client ask for `units`, and returns once it is waiting.
fn waiter<'s>(
    scope: &'s Scope<'s, '_>,
    banker: &'s Banker,
    claim: u64,
    units: u64,
) -> ScopedJoinHandle<'s, Client<'s>> {
    let (mut client, before) = (holding(banker, claim, 0), banker.waiting());
    let thread = scope.spawn(move || {
        client.request(&[units]).unwrap();
        client
    });
    until(|| banker.waiting() == before + 1);
    thread
}

#[test]
fn a_holder_gets_its_second_unit_however_long_another_has_waited() {
    watchdog(|| {
        let banker = Banker::new(&[2]);
        thread::scope(|scope| {
            let mut a = holding(&banker, 2, 1);
            let b = waiter(scope, &banker, 2, 1);
            // Far longer than the other primitives let the first in line be overtaken.
            thread::sleep(Duration::from_millis(20));
            a.request(&[1]).unwrap();
            a.release(&[1]).unwrap();
            assert_eq!(banker.waiting(), 1, "a free unit is not yet a safe one");
            a.release(&[1]).unwrap();
            assert_eq!(b.join().unwrap().held(), [1]);
        });
    });
}

#[test]
fn requests_are_served_oldest_first_and_are_not_overtaken() {
    watchdog(|| {
        let banker = Banker::new(&[1]);
        thread::scope(|scope| {
            let mut holder = holding(&banker, 1, 1);
            let line: Vec<_> = (0..4).map(|_| waiter(scope, &banker, 1, 1)).collect();
            for next in line {
                holder.release(&[1]).unwrap();
                assert_eq!(holder.try_request(&[1]), Ok(false));
                holder = next.join().unwrap();
            }
        });
    });
}

#[test]
fn a_request_that_cannot_be_granted_holds_back_nobody() {
    watchdog(|| {
        let banker = Banker::new(&[3]);
        thread::scope(|scope| {
            let mut holder = holding(&banker, 3, 3);
            let large = waiter(scope, &banker, 3, 3);
            let small = [waiter(scope, &banker, 1, 1), waiter(scope, &banker, 1, 1)];
            holder.release(&[2]).unwrap();
            let small = small.map(|thread| thread.join().unwrap());
            assert_eq!(banker.waiting(), 1);
            drop((holder, small));
            assert_eq!(large.join().unwrap().held(), [3]);
        });
    });
}

#[test]
fn a_client_that_panics_returns_what_it_holds() {
    watchdog(|| {
        let banker = Banker::new(&[2]);
        thread::scope(|scope| {
            let holder = holding(&banker, 2, 2);
            let next = waiter(scope, &banker, 2, 2);
            panic_message(move || panic!("{holder:?} fails"));
            assert_eq!(next.join().unwrap().held(), [2]);
        });
        assert_eq!(banker.available(), [2]);
    });
}

#[test]
fn a_forgotten_client_keeps_its_units() {
    let banker = Banker::new(&[2]);
    std::mem::forget(holding(&banker, 1, 1));
    assert_eq!(holding(&banker, 2, 1).try_request(&[1]), Ok(false));
    assert_eq!(
        format!("{banker:?}"),
        "Banker { total: [2], available: [1], waiting: 0, .. }"
    );
}

#[test]
fn bad_amounts_name_the_cause_and_change_nothing() {
    let banker = Banker::new(&[5, 5]);
    let mut client = banker.admit(&[3, 3]).unwrap();
    client.request(&[1, 2]).unwrap();
    let before = banker.snapshot();
    let refusals = [
        (banker.admit(&[1]).err(), "each resource: 2, not 1"),
        (client.request(&[]).err(), "each resource: 2, not 0"),
        (client.release(&[0, 0, 0]).err(), "each resource: 2, not 3"),
        (
            banker.admit(&[5, 6]).err(),
            "claim of 6 on resource 1 is above the total of 5",
        ),
        (
            client.request(&[1, 2]).err(),
            "2 of resource 1 is above the 1 left of the claim",
        ),
        (
            client.try_request(&[u64::MAX, 0]).err(),
            "above the 2 left of the claim",
        ),
        (
            client.release(&[1, 3]).err(),
            "release of 3 of resource 1 is above the 2 held",
        ),
    ];
    for (error, cause) in refusals {
        let message = error.expect(cause).to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(banker.snapshot(), before);
}

#[test]
fn the_largest_counts_and_no_resources_at_all_work() {
    const MAX: u64 = u64::MAX;
    let banker = Banker::new(&[MAX]);
    let (mut a, mut b) = (holding(&banker, MAX, MAX - 1), holding(&banker, MAX, 0));
    assert_eq!(b.try_request(&[1]), Ok(false));
    assert_eq!(a.try_request(&[1]), Ok(true));
    drop(a);
    assert_eq!(b.try_request(&[MAX]), Ok(true));

    assert_eq!(Banker::new(&[]).admit(&[]).unwrap().request(&[]), Ok(()));
}

#[test]
fn giving_up_keeps_what_was_held_and_leaves_no_request() {
    watchdog(|| {
        let (banker, token) = (Banker::new(&[3]), CancelToken::new());
        let (other, mut client) = (holding(&banker, 2, 2), holding(&banker, 2, 1));
        let timed_out = client.request_within(&[1], BRIEFLY);
        assert_eq!(timed_out, Err(BankerError::Wait(WaitError::TimedOut)));
        thread::scope(|scope| {
            let wait = scope.spawn(|| client.request_within(&[1], &token));
            until(|| banker.waiting() == 1);
            token.cancel();
            assert_eq!(wait.join().unwrap(), Err(WaitError::Cancelled.into()));
        });
        drop(other);
        assert_eq!((client.held(), banker.waiting()), (vec![1], 0));

        // With the unit free, a cancelled token still fails and a past deadline still succeeds.
        assert_eq!(
            client.request_within(&[1], &token),
            Err(WaitError::Cancelled.into())
        );
        assert_eq!(client.request_within(&[1], Duration::ZERO), Ok(()));
    });
}

#[test]
fn numbers_are_reused_and_clients_that_left_take_no_room() {
    let banker = Banker::new(&[4]);
    let [a, b, c] = [1, 2, 3].map(|claim| holding(&banker, claim, 1));
    drop(b);
    assert_eq!(banker.snapshot().wanted(1), [0]);
    let d = holding(&banker, 4, 0);
    assert_eq!((d.id(), d.held(), d.remaining()), (1, vec![0], vec![4]));
    drop((d, c));
    assert_eq!(banker.snapshot().processes(), a.id() + 1);
}

#[test]
fn clients_that_come_and_go_and_borrow_piecemeal_all_finish() {
    watchdog(|| {
        let banker = Banker::new(&[3, 3]);
        let in_use = [AtomicU64::new(0), AtomicU64::new(0)];
        let job = |first: usize| {
            let mut client = banker.admit(&[2, 2]).unwrap();
            for resource in [first, 1 - first, first, 1 - first] {
                client.request(&[[1, 0], [0, 1]][resource]).unwrap();
                assert!(in_use[resource].fetch_add(1, SeqCst) < 3);
                thread::yield_now();
            }
            for count in &in_use {
                count.fetch_sub(2, SeqCst);
            }
        };
        thread::scope(|scope| {
            for worker in 0..8 {
                scope.spawn(move || (0..40).for_each(|_| job(worker % 2)));
            }
        });
        assert_eq!(banker.available(), [3, 3]);
    });
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_request_is_granted_exactly_when_the_state_after_it_is_safe(
        claims in vec([0..=5u64, 0..=5u64], 4),
        steps in vec((0..4usize, [0..3u64, 0..3u64], 0..4), 0..40),
    ) {
        let banker = Banker::new(&[5, 5]);
        let mut clients: Vec<_> = claims.iter().map(|claim| banker.admit(claim).unwrap()).collect();
        let mut held = vec![vec![0, 0]; 4];
        let state = |held: &Vec<Vec<u64>>| {
            let free = (0..2).map(|r| 5u64.checked_sub(held.iter().map(|row| row[r]).sum()));
            let wanted = (0..4).map(|c| (0..2).map(|r| claims[c][r] - held[c][r]).collect());
            Snapshot::new(free.collect::<Option<_>>()?, held.clone(), wanted.collect()).ok()
        };
        for (c, units, kind) in steps {
            if kind == 0 {
                clients[c].release(&held[c]).unwrap();
                held[c].fill(0);
            } else {
                let units = [0, 1].map(|r| units[r].min(claims[c][r] - held[c][r]));
                let mut after = held.clone();
                (0..2).for_each(|r| after[c][r] += units[r]);
                let safe = state(&after).is_some_and(|state| state.deadlocked().is_empty());
                prop_assert_eq!(clients[c].try_request(&units), Ok(safe));
                if safe {
                    held = after;
                }
            }
            prop_assert_eq!(Some(banker.snapshot()), state(&held));
        }
    }
}
